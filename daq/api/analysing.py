"""Results from files and typed values."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq import budgets, documents, registry
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath
from daq.files.recording import FileOptions, Recording, read_recording
from daq.settings import Layer, Settings, combine
from daq.validation import Key, validate
from procedures import Attachment, Inputs, Outcome, Procedure, ProcedureError, Record
from procedures.uncertainty import Evaluation

if TYPE_CHECKING:
    from daq.calibration import Calibration


def analyse(
    procedure: str,
    file: FilePath | None = None,
    *,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    budget: FilePath | None = None,
    trials: int | None = None,
    seed: int = 0,
    calibrated: bool = False,
    keep: bool = False,
    db: str | None = None,
) -> Document:
    """Compute a result from a data file, from typed inputs, or from both.

    `settings` override the TOML file `inputs`, which overrides what the data file states. The
    store is touched only to read the current calibration, if `calibrated`, or to `keep` the
    result as one.
    """
    declared = registry.procedure(procedure)
    if keep and declared.gives is None:
        raise InputError(f"{procedure} is no calibration, so there is nothing to --keep")
    evaluation = budgets.evaluation(declared, budgets.budget_file(declared, budget), trials, seed)
    layers = [
        layer.split("file") for layer in (Layer.from_file(inputs), Layer.from_settings(settings))
    ]
    options = combine(FileOptions, *(for_file for for_file, _ in layers))
    typed, notes = [rest for _, rest in layers], list[str]()
    if declared.attachment is not None:
        folders = (Path(inputs or "").parent, Path())
        typed = [
            _with_attachments(layer, declared.attachment, folder, options, notes)
            for layer, folder in zip(typed, folders, strict=True)
        ]
    records: list[Calibration] = []
    if calibrated:
        from daq.api._keeping import current_for

        records, stored, evaluation = current_for(declared, typed, evaluation, db)
        typed = [*stored, *typed]
        notes += filter(None, (record.overdue() for record in records))
    recording = None
    if file is not None:
        if not any(channel.needed_in_file for channel in declared.channels):
            raise InputError(f"{procedure} reads no data file; give its values with --inputs")
        recording = read_recording(file, declared, options, {k for t in typed for k in t.values})
        typed.insert(0, _stated_in(recording, file))
    elif declared.needs_file:
        raise InputError(f"{procedure} needs a data file: daq analyse {procedure} FILE")
    values = combine(declared.inputs, *typed)
    record = recording.record if recording else None
    document, outcome = compute(declared, values, record, evaluation, file or inputs)
    document["notes"] += notes
    if recording is not None:
        document["scans"], document["simulated"] = len(recording.record.time_s), recording.simulated
        document["notes"] += recording.notes + _defaults_taken(declared, values.model_fields_set)
    if records:
        document["calibrations"] = [record.summary() for record in records]
    if keep and declared.gives is not None:
        from daq.api._keeping import keep_as

        keep_as(declared.gives, document, outcome, [file, inputs], db)
    return document


def compute(
    procedure: Procedure,
    values: Inputs,
    record: Record | None,
    evaluation: Evaluation,
    source: FilePath | None,
) -> tuple[Document, Outcome]:
    try:
        outcome = procedure.analyse(values, record, evaluation)
    except ProcedureError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    document = documents.blank(
        procedure.name, procedure.title, values.model_dump(mode="json"), "completed"
    )
    documents.add_outcome(document, procedure, outcome)
    return document, outcome


def _with_attachments(
    layer: Layer, attachment: Attachment, folder: Path, options: FileOptions, notes: list[str]
) -> Layer:
    """Each item that names a data file, replaced by what the procedure makes of that file."""

    def reduced(number: int, item: Any) -> Any:
        if not isinstance(item, Mapping) or not isinstance(item.get("file"), str):
            return item
        path, known = folder / item["file"], attachment.inputs.model_fields
        unwanted = {label.input for label in attachment.read_as.labels} - known.keys()
        recording = read_recording(path, attachment.read_as, options, {*item, *unwanted})

        def place(key: Key) -> str:
            return layer.place((attachment.input, number, *key))

        stated = {name: value for name, (_, value) in recording.stated.items()}
        values = validate(attachment.inputs, {**stated, **item}, place)
        notes.extend(f"{item['file']}: {note}" for note in recording.notes)
        try:
            return attachment.reduce(values, recording.record)
        except ProcedureError as error:
            raise InputError(f"{place(())}: {path}: {error}") from None

    if not isinstance(items := layer.values.get(attachment.input), list):
        return layer
    changed = {attachment.input: [reduced(number, item) for number, item in enumerate(items)]}
    return Layer({**layer.values, **changed}, layer.place)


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
