"""Results from files and typed values."""

from daq import budgets, documents, registry
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath
from daq.files.recording import FileOptions, Recording, read_recording
from daq.settings import Layer, Settings, combine
from procedures import Inputs, Procedure, ProcedureError, Record
from procedures.uncertainty import Evaluation


def analyse(
    procedure: str,
    file: FilePath | None = None,
    *,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    budget: FilePath | None = None,
    trials: int | None = None,
    seed: int = 0,
) -> Document:
    """Compute a result from a data file, from typed inputs, or from both. Touches no store.

    `settings` override the TOML file `inputs`, which overrides what the data file states.
    """
    declared = registry.procedure(procedure)
    evaluation = budgets.evaluation(declared, budgets.budget_file(declared, budget), trials, seed)
    layers = [
        layer.split("file") for layer in (Layer.from_file(inputs), Layer.from_settings(settings))
    ]
    options = combine(FileOptions, *(for_file for for_file, _ in layers))
    typed = [rest for _, rest in layers]
    recording = None
    if file is not None:
        if not declared.channels:
            raise InputError(f"{procedure} reads no data file; give its values with --inputs")
        recording = read_recording(file, declared, options, {k for t in typed for k in t.values})
        typed.insert(0, _stated_in(recording, file))
    elif declared.needs_file:
        raise InputError(f"{procedure} needs a data file: daq analyse {procedure} FILE")
    values = combine(declared.inputs, *typed)
    document = compute(
        declared, values, recording.record if recording else None, evaluation, file or inputs
    )
    if recording is not None:
        document["scans"] = len(recording.record.time_s)
        document["notes"] += recording.notes + _defaults_taken(declared, values.model_fields_set)
    return document


def compute(
    procedure: Procedure,
    values: Inputs,
    record: Record | None,
    evaluation: Evaluation,
    source: FilePath | None,
) -> Document:
    try:
        outcome = procedure.analyse(values, record, evaluation)
    except ProcedureError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    document = documents.blank(
        procedure.name, procedure.title, values.model_dump(mode="json"), "completed"
    )
    documents.add_outcome(document, procedure, outcome)
    return document


def _stated_in(recording: Recording, file: FilePath) -> Layer:
    stated = recording.stated
    return Layer(
        {name: value for name, (_, value) in stated.items()},
        lambda key: f"{file}, line {stated[str(key[0])][0]}: {key[0]}",
    )


def _defaults_taken(procedure: Procedure, given: set[str]) -> list[str]:
    """A label that was not recognised must not pass unseen."""
    fields = procedure.inputs.model_fields
    return [
        f"The file states no {label.input}; the default, {fields[label.input].default}, is used."
        for label in procedure.labels
        if label.input not in given and fields[label.input].default
    ]
