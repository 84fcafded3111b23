"""The calibration records with their standing, and one list of all that is due."""

import datetime
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from daq import registry
from daq.bench import Bench, bench_of
from daq.calibration import Calibration, current, stored_calibrations, today
from daq.errors import InputError
from daq.quality._benches import fitting, prepares
from daq.reports import Words
from daq.reports.details import Laboratory
from daq.store import Store, withdrawal_of
from procedures import CalibrationKind

SOON_DAYS = 30

Row = dict[str, Any]


def calibration_list(store: Store) -> list[Row]:
    """Oldest first. A record's `status` is current, overdue, replaced or withdrawn."""
    records = stored_calibrations(store)
    kinds = {kind.name: kind for p in registry.procedures() for kind in (*p.uses, p.gives) if kind}

    def listed(record: Calibration) -> Row:
        if record is not current(records, record.kind, record.item, record.simulated):
            return record.summary() | {"status": "replaced"}
        if record.kind in kinds:
            record = record.counted(kinds[record.kind], store)
        return record.summary() | {"status": "overdue" if record.overdue() else "current"}

    withdrawn = [
        record.summary() | {"status": "withdrawn", "withdrawn": withdrawal_of(store, record.id)}
        for record in map(Calibration.model_validate_json, store.calibrations(withdrawn=True))
    ]
    rows = [*withdrawn, *map(listed, records)]
    return sorted(rows, key=lambda row: row["date"])


def stored_benches(store: Store) -> Iterator[tuple[Bench, bool]]:
    """Each bench as its latest run had it, and whether that was simulated."""
    for row in store.latest_of_each_bench():
        if stated := store.first(row.id).data.get("bench"):
            with suppress(InputError):
                yield bench_of(stated), row.simulated


def due_list(
    store: Store, laboratory: Laboratory, benches: Iterable[tuple[Bench, bool]], only_these: bool
) -> list[Row]:
    """Soonest first, and then what these benches need and has never been calibrated.

    `status` is overdue, soon, current or never.
    """
    benches = list(benches)
    needed = {
        (kind.name, item, simulated): bench.name
        for bench, simulated in benches
        for kind, item in _needs(bench)
    }
    records = {
        (r["kind"], r["item"], r["simulated"]): r
        for r in calibration_list(store)
        if r["status"] in ("current", "overdue")
    }
    kinds = {(kind, simulated) for kind, _, simulated in needed}
    titles = {p.gives.name: p.title for p in registry.procedures() if p.gives}
    rows = []
    for key in records | needed:
        kind, item, simulated = key
        if not only_these or (kind, simulated) in kinds:
            record = records.get(key, {})
            due = record.get("due") and datetime.date.fromisoformat(record["due"])
            name = kind if not record and item == needed[key] else f"{kind}: {item}"
            row = _row(name, record.get("source", ""), due, record.get("tests_left"))
            title = f"{titles.get(kind, kind)}: {item}"
            rows.append(row | {"title": title, "kind": kind, "simulated": simulated})
    rows += _instruments(laboratory, benches, only_these)
    return sorted(
        rows, key=lambda row: (row["due"] is None, row["status"] != "overdue", row["due"] or "")
    )


def _needs(bench: Bench) -> Iterator[tuple[CalibrationKind, str]]:
    """Each kind of record that a run on this bench would look for, and of which item."""
    items = [f"{bench.name}/{position}" for position in bench.sections.positions] or [bench.name]
    for procedure in fitting(bench):
        settings = bench.sections.settings.get(procedure.name, {})
        for kind in (*procedure.uses, procedure.gives if prepares(procedure) else None):
            if kind is not None:
                own = bench.sections.settings.get(kind.preliminary_to or "", {}) | settings
                yield from ((kind, str(own.get(kind.item, item))) for item in items)


def _instruments(
    laboratory: Laboratory, benches: list[tuple[Bench, bool]], only_these: bool
) -> Iterator[Row]:
    """The certificates in the laboratory's file, and each real measuring instrument with none."""
    named = {bench.name for bench, _ in benches}
    listed = {
        (bench, name): known
        for bench, instruments in laboratory.equipment.items()
        for name, known in instruments.items()
        if bench in named or not only_these
    }
    reading = {
        (bench.name, spec.instrument): None
        for bench, simulated in benches
        for spec in bench.channels.values()
        if not simulated and spec.instrument in bench.instruments
    }
    for bench, name in {**reading, **listed}:
        known = listed.get((bench, name))
        title = (known and known.description) or Words().key(name)[0]
        row = _row(title, known.certificate if known else "", known.due if known else None, None)
        yield row | {"title": f"{title}: {bench}", "kind": "instrument", "simulated": False}


def _row(item: str, source: str, due: datetime.date | None, tests_left: int | None) -> Row:
    days_left = None if due is None else (due - today()).days
    if days_left is None:
        status = "never"
    elif days_left < 0 or (tests_left is not None and tests_left <= 0):
        status = "overdue"
    else:
        status = "soon" if days_left <= SOON_DAYS else "current"
    left = {"days_left": days_left, "tests_left": tests_left, "status": status}
    return {"item": item, "source": source, "due": due and due.isoformat(), **left}
