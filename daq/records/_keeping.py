"""Series and analyses that are kept. Each is a run with no scans, and can be computed again."""

import json
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from daq import registry
from daq.amending import Computed, Corrections, budget_of, kept_files, kept_layers
from daq.analysis import Typed
from daq.calibration import Calibration, record_of
from daq.combining import series_of, series_of_files
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath, TomlFile, read_bytes, sha256_of
from daq.settings import Layer, Settings
from daq.store import (
    ABOUT,
    AMENDMENT,
    RECORDS,
    STANDS_ON,
    Entry,
    Part,
    RunRow,
    Store,
    file_parts,
    footing,
    joint_details,
    new_header,
    new_id,
    require_first_hand,
    require_name,
    revision_of,
    split_details,
    stored_document,
    write_record,
)
from daq.validation import dotted
from procedures import Outcome


class Recipe(NamedTuple):
    """How a result was computed. `files` are data files, which are kept whole, and `sources` are
    other files, which are named by their hashes.
    """

    budget: TomlFile | None
    trials: int | None
    seed: int
    typed: Mapping[str, Any] = {}
    settings: Mapping[str, Any] = {}
    files: Sequence[FilePath] = ()
    sources: Sequence[FilePath | None] = ()
    calibrations: Sequence[Calibration] = ()
    notes: Sequence[str] = ()
    options: Mapping[str, Any] = {}
    is_series: bool = False


def keep(
    store: Store,
    document: Document,
    recipe: Recipe,
    details: Mapping[str, str],
    by: str,
    made: Calibration | None = None,
) -> Document:
    """Returns it as stored. `made` is the calibration record that it gives."""
    row = RunRow.new(new_id(), document["procedure"], "", document["simulated"])
    for run in document.get("runs", ()):
        require_first_hand(store, store.find(run))
    typed = _with_whole_ids(store, recipe.typed) if "runs" in document else recipe.typed
    kept: dict[str, Any] = {"typed": typed, "settings": recipe.settings, "notes": recipe.notes}
    kept |= {"options": recipe.options, "is_series": recipe.is_series}
    named = filter(None, (*recipe.files, *recipe.sources))
    header = new_header(
        row.procedure,
        document["title"],
        time.time(),
        operator=require_name(by),
        interval_s=0,
        channels={},
        bench=None,
        instruments={},
        inputs=document["inputs"],
        calibrations=[record.model_dump(mode="json") for record in recipe.calibrations],
        budget=recipe.budget and {"file": recipe.budget.name, "text": recipe.budget.text},
        trials=recipe.trials,
        seed=recipe.seed,
        details=dict(details),
        kept=json.loads(json.dumps(kept, default=str)),
        files=[(Path(path).name, sha256_of(path)) for path in named],
        stands_on=specimen_footings(store, document),
    )
    document = as_kept(store, document, row, header)
    document["details"] = with_specimens_details(store, document, details)
    write_record(store, row, header, [*_file_parts(recipe.files), *result_parts(document, made)])
    return stored_document(store, store.find(row.id), curves=True)


def keep_analysis(
    db: str | None,
    document: Document,
    outcome: Outcome,
    typed: Typed,
    recipe: Recipe,
    details: Mapping[str, str],
    by: str,
) -> Document:
    """A calibration also gives its record, which names each file by its hash."""
    made = None
    if kind := registry.procedure(document["procedure"]).gives:
        if not document["inputs"][kind.item]:
            raise InputError(f"say what was calibrated with --set {kind.item}=NAME")
        paths = filter(None, (*recipe.files, typed.file))
        files = [f"{Path(path).name} (SHA-256 {sha256_of(path)[:16]})" for path in paths]
        source = f"an analysis of {' and '.join(files) or 'typed values'}"
        made = record_of(kind, document, outcome, source)
    from_file, settings = (layer.values for layer in typed.layers)
    options = typed.options.model_dump(mode="json", exclude_unset=True)
    recipe = recipe._replace(typed=from_file, settings=settings, options=options, notes=typed.notes)
    with Store(db, create=True) as store:
        return keep(store, document, recipe, details, by, made)


def details_among(settings: Settings | None, db: str | None) -> tuple[dict[str, str], Settings]:
    """Those that are given as report.KEY, and the other settings."""
    details, rest = split_details(Layer.from_settings(settings), db)
    return details, rest.values


def as_kept(store: Store, document: Document, row: RunRow, header: Mapping[str, Any]) -> Document:
    document = document.copy()
    document["run"], document["started_utc"] = row.id, header["started_utc"]
    if "runs" in document:
        document["revisions"] = {run: revision_of(store, run) for run in document["runs"]}
    return document


def with_specimens_details(
    store: Store, document: Document, own: Mapping[str, str]
) -> dict[str, str]:
    specimens = [stored_document(store, store.find(run)) for run in document.get("runs", ())]
    return {key: text for key, text in (joint_details(specimens) | dict(own)).items() if text}


def latest_end(store: Store, run: str) -> Entry:
    """That of its latest amendment, which stands on the one before, or else its own."""
    ident = [run, *(row.id for row in store.linked(run, ABOUT, AMENDMENT))][-1]
    return store.last(ident) or store.first(ident)


def specimen_footings(store: Store, document: Document) -> list[dict[str, Any]]:
    runs = document.get("runs", ())
    ends = [end for run in runs for end in (store.last(run), latest_end(store, run)) if end]
    return [footing(end) for end in dict.fromkeys(ends)]


def result_parts(document: Document, made: Calibration | None) -> Iterator[Part]:
    """As a run's journal ends. What is worked out on showing it is not stored."""
    if made is not None:
        yield "calibration", 0, made.model_dump(mode="json")
    if curves := document.get("curves"):
        yield "curves", 0, curves
    left = ("curves", "attachments", "outdated", "affected")
    yield "end", 0, {key: value for key, value in document.items() if key not in left}


def is_series(header: Mapping[str, Any]) -> bool:
    """Of stored runs, or of several data files."""
    return bool(header.get("kept", {}).get("is_series"))


def recombined(store: Store, row: RunRow, corrections: Corrections, trials: int | None) -> Computed:
    """A kept series, from the latest revision of each of its runs."""
    header = store.first(row.id).data
    trials, seed = trials or header["trials"], header["seed"]
    for key in corrections.inputs:
        if {"runs", "specimen"} & set(key.split(".")):
            raise InputError(f"--set {key}: amend the specimen's own run, or keep a new series")
    typed, settings = kept_layers(header, corrections)
    budget = header["budget"] and budget_of(header)
    with kept_files(store, row) as files:
        if files:
            written = Path(files[0]).parent.with_name("budget.toml") if budget else None
            if written is not None:
                written.write_text(header["budget"]["text"], encoding="utf-8")
            document = series_of_files(files, None, typed | settings, written, trials, seed)
        else:
            document = series_of(store, Layer(typed, dotted), settings, budget, trials, seed)
    planned = {"inputs": document["inputs"], "calibrations": []}
    return Computed(as_kept(store, document, row, header), None, planned)


def series_on(store: Store, run: str) -> list[RunRow]:
    """The kept series that have this run as a specimen."""
    return [row for row in store.linked(run, STANDS_ON) if row.procedure not in RECORDS]


def kept_series(store: Store, runs: Sequence[str], by: str, trials: int | None = None) -> RunRow:
    """The series of just these runs, with no input of its own. It is kept now if it was not."""
    typed = {"runs": [store.find(run).id for run in runs]}
    if not runs:
        raise InputError("name the run, or the runs of the series")
    for row in reversed(series_on(store, typed["runs"][0])):
        header = store.first(row.id).data
        named = header["kept"]["typed"]
        is_plain = named.keys() == {"runs"} and not (header["kept"]["settings"] or header["budget"])
        if is_plain and sorted(named["runs"]) == sorted(typed["runs"]):
            return row
    document = series_of(store, Layer(typed, dotted), trials=trials)
    return store.find(
        keep(store, document, Recipe(None, trials, 0, typed, is_series=True), {}, by)["run"] or ""
    )


def _with_whole_ids(store: Store, table: Any) -> Any:
    """In place of "last" and of parts of ids, which would later mean other runs."""
    if isinstance(table, list | tuple):
        return [_with_whole_ids(store, item) for item in table]
    if not isinstance(table, Mapping):
        return table
    whole = {key: _with_whole_ids(store, value) for key, value in table.items()}
    if named := whole.get("runs"):
        whole["runs"] = [
            store.find(str(r)).id for r in (named if isinstance(named, list) else [named])
        ]
    return whole


def _file_parts(files: Iterable[FilePath]) -> Iterator[Part]:
    for path in files:
        yield "name", 0, {"name": Path(path).name}
        yield from file_parts(read_bytes(path))
