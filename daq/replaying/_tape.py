"""What there is to replay: the entries of a stored run, of an archive, or made from a data file."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from daq import units
from daq.bench import Bench, bench_of
from daq.documents import Document
from daq.errors import InputError
from daq.exchange.archive import Archive
from daq.exchange.importing import require_intact
from daq.files import FilePath
from daq.running import Plan
from daq.store import Entry, Store, scan_body
from drivers import Quality, Reading
from procedures import Record

_UNRECORDED = Reading.without_value(Quality.MISSING, "the file has no value")


@dataclass(frozen=True)
class Tape:
    """`bench` is what the channels were wired as, and `units` what they were recorded in.

    A data file has no `header`, and no commands to compare with; its `analysed` result stands
    for the original's.
    """

    name: str
    bench: Bench | None
    units: Mapping[str, str]
    entries: Callable[[], Iterator[Entry]]
    header: Mapping[str, Any] | None = None
    analysed: Document | None = None
    length: int | None = None
    """About how many entries it has."""


def _tape(name: str, entries: Callable[[], Iterator[Entry]], first: Entry, length: int) -> Tape:
    header = first.data
    bench = header["bench"] and bench_of(header["bench"])
    return Tape(name, bench, header["channels"], entries, header, length=length)


def tape_of_run(store: Store, reference: str) -> Tape:
    run = store.find(reference).id
    first = store.first(run)
    return _tape(run, partial(store.entries, run), first, (store.last(run) or first).seq + 1)


def tape_of_archive(path: FilePath) -> Tape:
    archive = Archive(path)
    require_intact(archive)
    return _tape(archive.row.id, archive.entries, next(archive.entries()), archive.count)


def tape_of_file(path: FilePath, record: Record, plan: Plan, analysed: Document) -> Tape:
    """The file begins with its test, so the operator has said "ready" before its first scan."""
    bench, steps = plan.bench, (record.time_s - record.time_s[0]) / plan.interval_s
    if abs(steps - steps.round()).max() > 0.1:
        raise InputError(f"{path}: its scans must be {plan.interval_s:g} s apart to be replayed")
    rows = {round(step): row for row, step in enumerate(steps.tolist())}
    columns = {
        name: units.converter(c.unit, bench.units[name])(record.channels[c.name]).tolist()
        for c in plan.procedure.channels
        if (name := plan.channels.get(c.name)) and c.name in record.channels
    }

    def entries() -> Iterator[Entry]:
        ready = {"name": "ready", "values": {}, "by": Path(path).name, "at_s": 0.0}
        yield Entry.after(None, "", "entry", 0, 0, ready)
        for step in range(max(rows) + 1):
            readings = dict.fromkeys(bench.channels, _UNRECORDED)
            for name, values in columns.items() if step in rows else ():
                if not math.isnan(value := values[rows[step]]):
                    readings[name] = Reading(value, bench.units[name])
            body = scan_body(list(bench.channels), readings, 0)
            yield Entry.after(None, "", "scan", step * plan.interval_s, 0, body)

    return Tape(
        Path(path).name, bench, bench.units, entries, analysed=analysed, length=max(rows) + 2
    )
