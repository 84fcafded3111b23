"""A result from a data file and typed values."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from daq import documents
from daq.analysis._overrides import state_overrides, typed_specimens
from daq.analysis._use import warnings_of, watching
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath
from daq.files.recording import FileOptions, Recording, read_recording
from daq.settings import Layer, Settings, combine
from daq.validation import Key, validate
from procedures import Attachment, Inputs, Outcome, Procedure, ProcedureError, Record
from procedures.uncertainty import Evaluation


class Typed(NamedTuple):
    """What the user gave. `layers` are those of --inputs, which is `file`, and of --set."""

    layers: list[Layer]
    options: FileOptions
    notes: list[str]
    file: FilePath | None


def typed_inputs(procedure: Procedure, inputs: FilePath | None, settings: Settings | None) -> Typed:
    split = [
        layer.split("file") for layer in (Layer.from_file(inputs), Layer.from_settings(settings))
    ]
    options = combine(FileOptions, *(for_file for for_file, _ in split))
    layers, notes = [rest for _, rest in split], list[str]()
    if procedure.attachment is not None:
        folders = (Path(inputs or "").parent, Path())
        layers = [
            _with_attachments(layer, procedure.attachment, folder, options, notes)
            for layer, folder in zip(layers, folders, strict=True)
        ]
    return Typed(layers, options, notes, inputs)


def analysed(
    procedure: Procedure,
    file: FilePath | None,
    typed: Typed,
    evaluation: Evaluation,
    stored: Sequence[Layer] = (),
) -> tuple[Document, Outcome]:
    """Typed values override `stored` ones, which override what the data file states."""
    from_file, settings = typed.layers
    from_file, overridden = typed_specimens(from_file, settings)
    found, recording = list(stored), None
    if file is not None:
        if not any(channel.needed_in_file for channel in procedure.channels):
            raise InputError(f"{procedure.name} reads no data file; give its values with --inputs")
        given = {key for layer in (*stored, *typed.layers) for key in layer.values}
        recording = read_recording(file, procedure, typed.options, given)
        found.insert(0, _stated_in(recording, file))
    elif procedure.needs_file:
        raise InputError(f"{procedure.name} needs a data file: daq analyse {procedure.name} FILE")
    record = recording.record if recording else None
    document, outcome = compute_typed(
        procedure, found, [from_file, settings], record, evaluation, file or typed.file
    )
    document["notes"] += typed.notes
    state_overrides(document, overridden(document))
    if recording is not None:
        document["scans"], document["simulated"] = len(recording.record.time_s), recording.simulated
        given |= recording.stated.keys()
        document["notes"] += recording.notes + _defaults_taken(procedure, given, document)
    elif procedure.attachment is None:
        document["notes"] += (
            f"WARNING: file.{key} is not used; it applies only with a data file."
            for key in sorted(typed.options.model_fields_set)
        )
    return document, outcome


def compute_typed(
    procedure: Procedure,
    found: Sequence[Layer],
    typed: Sequence[Layer],
    record: Record | None,
    evaluation: Evaluation,
    source: FilePath | None,
    used_elsewhere: Collection[str] = (),
) -> tuple[Document, Outcome]:
    """`typed` values override those `found`, and get a warning if they have no part."""
    values = combine(procedure.inputs, *found, *typed)
    document, outcome = compute(procedure, values, record, evaluation, source)
    given = {k: v for layer in typed for k, v in layer.values.items() if k not in used_elsewhere}
    document["notes"] += warnings_of(procedure.inputs, dict(values), given, document["unused"])
    return document, outcome


def compute(
    procedure: Procedure,
    values: Inputs,
    record: Record | None,
    evaluation: Evaluation,
    source: FilePath | None,
) -> tuple[Document, Outcome]:
    try:
        with watching(values) as (watched, unused):
            outcome = procedure.analyse(watched, record, evaluation)
    except ProcedureError as error:
        raise InputError(f"{source}: {error}" if source else str(error)) from None
    document = documents.blank(
        procedure.name, procedure.title, values.model_dump(mode="json"), "completed"
    )
    documents.add_outcome(document, procedure, outcome)
    document["unused"] = unused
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


def _defaults_taken(procedure: Procedure, given: set[str], document: Document) -> list[str]:
    """A label that was not recognised must not pass unseen."""
    fields = procedure.inputs.model_fields
    return [
        f"The file states no {label.input}; the default, {fields[label.input].default}, is used."
        for label in procedure.labels
        if label.input not in (*given, *document["unused"]) and fields[label.input].default
    ]
