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
from daq.analysis import analysed, typed_inputs
from daq.calibration import Calibration, apply_calibrations
from daq.files import TomlFile
from daq.settings import Layer
from daq.store import RunRow, Store, intact_entries
from daq.validation import dotted


@contextmanager
def kept_files(store: Store, row: RunRow) -> Iterator[list[str]]:
    """Its data files, under their own names, for as long as the block lasts."""
    with tempfile.TemporaryDirectory() as folder:
        paths = []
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


def reanalysed(store: Store, row: RunRow, corrections: Corrections, trials: int | None) -> Computed:
    header, procedure = store.first(row.id).data, registry.procedure(row.procedure)
    kept, used = header["kept"], list(map(Calibration.model_validate, header["calibrations"]))
    records, _ = recalibrated(store, procedure, used, corrections.inputs, {})
    # A list is changed item by item, so the whole of it is needed.
    lists = {key.partition(".")[0] for key in corrections.inputs if "." in key}
    values = {key: header["inputs"].get(key) for key in lists} | kept["typed"]
    typed = typed_inputs(procedure, None, with_values(values, corrections.inputs))
    typed.notes.extend(kept["notes"])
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
