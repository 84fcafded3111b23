"""A kept analysis, computed again from the files and the typed values that its journal holds."""

import base64
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any

from daq import budgets, registry
from daq.amending._calibrations import recalibrated
from daq.amending._corrections import Computed, Corrections, with_values
from daq.analysis import Typed, analysed
from daq.calibration import Calibration, apply_calibrations
from daq.files import TomlFile
from daq.files.recording import FileOptions
from daq.settings import Layer, combine
from daq.store import RunRow, Store, intact_entries
from daq.validation import dotted


@contextmanager
def kept_files(store: Store, row: RunRow) -> Iterator[list[str]]:
    """Its data files, under their own names, for as long as the block lasts."""
    with tempfile.TemporaryDirectory() as folder:
        paths: list[Path] = []
        for entry in intact_entries(store, row):
            if entry.kind == "name":
                # An imported journal could name any path.
                name = PureWindowsPath(entry.data["name"]).name.lstrip(".") or "data"
                paths.append(Path(folder, str(len(paths)), name))
                paths[-1].parent.mkdir()
            elif entry.kind == "file":
                with paths[-1].open("ab") as file:
                    file.write(base64.b64decode(entry.data["base64"]))
        yield list(map(str, paths))


def budget_of(header: Mapping[str, Any]) -> TomlFile:
    return TomlFile.parse(header["budget"]["text"], header["budget"]["file"])


def kept_layers(
    header: Mapping[str, Any], corrections: Corrections
) -> tuple[dict[str, Any], dict[str, Any]]:
    """What its inputs file and its settings would have held, had they been right."""
    from_file, settings = header["kept"]["typed"], header["kept"]["settings"]
    for key, value in corrections.inputs.items():
        name, is_within, _ = key.partition(".")
        if is_within and name in from_file and name not in settings:
            from_file = with_values(from_file, {key: value})
        else:
            whole = {name: header["inputs"].get(name)} if is_within else {}
            settings = with_values(whole | settings, {key: value})
    return from_file, settings


def reanalysed(store: Store, row: RunRow, corrections: Corrections, trials: int | None) -> Computed:
    header, procedure = store.first(row.id).data, registry.procedure(row.procedure)
    kept, used = header["kept"], list(map(Calibration.model_validate, header["calibrations"]))
    records, _ = recalibrated(store, procedure, used, corrections.inputs, {})
    from_file, settings = kept_layers(header, corrections)
    options = combine(FileOptions, Layer(kept["options"], dotted))
    typed = Typed(
        [Layer(from_file, dotted), Layer.from_settings(settings)], options, [*kept["notes"]], None
    )
    stated = budgets.evaluation(
        procedure, budget_of(header), trials or header["trials"], header["seed"]
    )
    stored = [Layer(record.values, dotted) for record in records]
    with kept_files(store, row) as files:
        file = files[0] if files else None
        document, outcome = analysed(
            procedure, file, typed, apply_calibrations(records, stated), stored
        )
    document["calibrations"] = [record.summary() for record in records]
    document["run"], document["started_utc"] = row.id, header["started_utc"]
    planned = {
        "inputs": document["inputs"],
        "calibrations": [record.model_dump(mode="json") for record in records],
    }
    return Computed(document, outcome, planned)
