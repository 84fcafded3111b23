"""The SBI data file: labels and values in two columns, and beside them the scans from 0 s."""

from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from daq import units
from daq.amending import amended_evidence
from daq.documents import Document
from daq.errors import InputError
from daq.exchange.tables import SIMULATED, write_rows
from daq.running import plan_of, relive
from daq.store import Store

_ABSENT = -1
_COLUMNS = {
    "propane": ("Gas MFM", "mg/s"),
    "dp": ("DPT", "Pa"),
    "light": ("Transmission", "%"),
    "o2": ("O2", "%"),
    "co2": ("CO2", "%"),
    "t_ambient": ("T0", "K"),
    "t_duct_1": ("T1", "K"),
    "t_duct_2": ("T2", "K"),
    "t_duct_3": ("T3", "K"),
}
# Other programs take these from the labels, so a channel's mean stands there.
_MEANS = {"pressure_pa": "pressure", "relative_humidity_pct": "humidity"}


def write_sbi_file(store: Store, document: Document, path: Path, decimal_comma: bool) -> None:
    run = document["run"] or ""
    if document["procedure"] != "sbi" or not document.get("bench"):
        raise InputError(f"run {run} is of {document['procedure']}, and not an SBI test's record")
    plan = plan_of(store.first(run).data)
    is_amended = bool(document.get("revision"))
    evidence = (
        amended_evidence(store, run) if is_amended else relive(store, run, plan)[0].evidence()
    )
    if (record := evidence.record) is None or len(record.time_s) < 2:
        raise InputError(f"run {run} ended before its test began; export it as plain CSV")

    inputs = evidence.inputs.model_dump()
    for key, name in _MEANS.items():
        if inputs[key] is None and np.isfinite(record.channels.get(name, np.nan)).any():
            inputs[key] = float(np.nanmean(record.channels[name]))
    labels: list[tuple[str, Any]] = [
        ("Standard used", plan.procedure.method),
        ("Run", run),
        *[("Revision", document.get("revision"))] * is_amended,
        ("Date of test", document["started_utc"][:10]),
        *([("Origin", SIMULATED)] if document["simulated"] else []),
    ]
    for label in plan.procedure.labels:
        if (value := inputs[label.input]) not in (None, ""):
            unit = "" if isinstance(value, str) else f" ({label.unit or '-'})"
            labels.append((label.spellings[0] + unit, value))

    declared = {channel.name: channel.unit for channel in plan.procedure.channels}
    columns = [record.time_s.tolist()]
    for name, (_, unit) in _COLUMNS.items():
        absent = [_ABSENT] * len(record.time_s)
        values = units.converter(declared[name], unit)(record.channels.get(name, np.array(np.nan)))
        good = np.isfinite(values).any()
        columns.append(
            [None if np.isnan(v) else float(f"{v:.10g}") for v in values] if good else absent
        )
    headings = ["General information", None, "time (s)"]
    headings += [f"{heading} ({unit})" for heading, unit in _COLUMNS.values()]
    rows = (
        [*(label or (None, None)), *(scan or ())]
        for label, scan in zip_longest(labels, zip(*columns, strict=True))
    )
    write_rows(path, [headings, *rows], decimal_comma)
