"""A stored run as a document, whether or not it has ended."""

import math
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, cast

from daq import documents
from daq.documents import Document
from daq.errors import InputError, StoreError
from daq.store._entries import has_missing
from daq.store._left_on import left_on
from daq.store._recorder import count_bad_readings
from daq.store._rows import ABOUT, AMENDMENT, ATTACHMENT, RUNNING, RunRow
from daq.store._run_clock import run_clock
from daq.store._standing import changed_since
from daq.store._store import Store

LOG = "log"
"""In place of a procedure's name, for a run that has none."""


def new_header(procedure: str, title: str, utc_s: float, **facts: Any) -> dict[str, Any]:
    """A run's first entry. `facts` hold its operator, interval_s, channels and the like."""
    return {
        "software": f"calorbench {version('calorbench')}",
        "procedure": procedure,
        "title": title,
        "started_utc": documents.iso(utc_s),
        "position": None,
        "inputs": {},
        "calibrations": [],
        "outlined": True,
    } | facts


def calibration_summary(record: Mapping[str, Any]) -> dict[str, Any]:
    """A stored calibration record, with a label, and each value with its standard uncertainty."""
    found = {
        key: (value, math.sqrt(sum(part["covariance"][i][i] for part in record["parts"])))
        for i, (key, value) in enumerate(record["values"].items())
    }
    values = {key: {"value": v, "u": u} for key, (v, u) in (found | record["noted"]).items()}
    label = "the {}{kind} calibration of {item}, dated {date}"
    simulated = "simulated " * record["simulated"]
    return {**record, "label": label.format(simulated, **record), "values": values}


def opening_document(row: RunRow, header: Mapping[str, Any]) -> Document:
    document = documents.blank(row.procedure, header["title"], header["inputs"], RUNNING)
    document["run"], document["simulated"], document["bench"] = row.id, row.simulated, row.bench
    document["started_utc"], document["missing_scans"] = header["started_utc"], 0
    document["gaps"] = []
    document["calibrations"] = list(map(calibration_summary, header["calibrations"]))
    document["details"] = dict(header.get("details", {}))
    document["revision"], document["amendments"], document["attachments"] = 0, [], []
    if header["position"] is not None:
        document["position"] = header["position"]
    return document


def document_so_far(store: Store, row: RunRow) -> Document:
    """As it stood at the last entry, had the run not ended."""
    document, run = opening_document(row, store.first(row.id).data), row.id
    document["scans"] = store.count_scans(run)
    if row.procedure != LOG:
        documents.add_clock(document, *run_clock(store, run))
    checkpoint = store.last(run, "checkpoint")
    later = store.entries(run, checkpoint.seq if checkpoint else -1, "scan")
    counts = checkpoint.data if checkpoint else {}
    document["missing_scans"] = counts.get("missing_scans", 0)
    document["bad_readings"] = counts.get("bad_readings", {})
    for data in (scan.data for scan in later if '"faults"' in scan.body):
        document["missing_scans"] += has_missing(data)
        count_bad_readings(document, data)
    for entry in store.events(run):
        data = entry.data
        if entry.kind == "note":
            document["notes"].append("{by}: {text}".format_map(data))
        elif entry.kind == "gap":
            document["gaps"].append({"to_s": entry.time_s, "length_s": data["length_s"]})
        elif data.get("level") == "alarm":
            document["alarms"].append(data["words"])
    return document


def stored_document(
    store: Store, row: RunRow, curves: bool = False, revision: int | None = None
) -> Document:
    """Its latest revision, or the one that is named; 0 is the original."""
    records = store.linked(row.id, ABOUT)
    revisions = [row, *(record for record in records if record.procedure == AMENDMENT)]
    if revision is not None and not 0 <= revision < len(revisions):
        raise InputError(
            f"run {row.id} has no revision {revision}; its latest is {len(revisions) - 1}"
        )
    document = _document_of(store, revisions[-1 if revision is None else revision], curves)
    # An earlier version stored none of these.
    document.setdefault("details", {})
    document.setdefault("revision", 0)
    document.setdefault("amendments", [])
    if "clock" not in document and row.procedure != LOG and row.bench:
        documents.add_clock(document, *run_clock(store, row.id))
    document["attachments"] = [
        {"id": record.id} | store.first(record.id).data["file"]
        for record in records
        if record.procedure == ATTACHMENT and record.id not in document.get("detached", ())
    ]
    used = document.get("calibrations", ())
    if outdated := changed_since(store, document.get("revisions", {}), used):
        document["outdated"] = outdated
    return document


def _document_of(store: Store, row: RunRow, curves: bool) -> Document:
    abandoned = store.is_abandoned(row)
    # A run that was resumed after an abort has an end that no longer holds.
    if (end := store.last(row.id)) is not None and end.kind == "end":
        document = cast(Document, end.data)
        if curves and document["state"] == "completed":
            drawn = store.last(row.id, "curves")
            document["curves"] = drawn.data if drawn else {}
        return document
    if row.procedure == AMENDMENT:
        raise StoreError(f"amendment {row.id} in {store.name} has lost its end; restore a backup")
    document = document_so_far(store, row)
    if abandoned:
        remedy = "`daq log` goes on with it" if row.procedure == LOG else "see `daq resume`"
        document["state"] = "interrupted"
        document["reason"] = f"the program or the computer stopped; {remedy}"
        unsafe, words = left_on(store, row.id)
        if unsafe:
            document["unsafe_outputs"] = unsafe
        if words is not None and words not in document["alarms"]:
            document["alarms"].append(words)
        # A service that is stopped leaves its runs to go on, and says why it stopped.
        stop, gap = store.last(row.id, "safe"), store.last(row.id, "gap")
        if stop is not None and (gap is None or gap.seq < stop.seq):
            document["reason"] = stop.data.get("left_for", document["reason"])
    return document


def gap_until(store: Store, run: str, utc_s: float) -> tuple[float, float, float]:
    """The time of the next scan, the gap's length, and by how much the clock has gone back.

    The wall clock is all that outlives a crash, so it measures the gap.
    """
    first = store.first(run)
    since, last = store.before_gap(run), store.last(run) or first
    interval_s, length_s = first.data["interval_s"], utc_s - since.utc_us / 1e6
    steps = max(round(length_s / interval_s), 1)
    # A clock that is a little slow must not put this gap before an earlier one.
    time_s = max(round(since.time_s + steps * interval_s, 6), last.time_s)
    return time_s, round(time_s - since.time_s, 6), max(-length_s - interval_s, 0)
