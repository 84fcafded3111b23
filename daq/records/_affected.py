"""What stands on a run or on a calibration record, and the withdrawal of a record."""

import time
from collections.abc import Collection, Iterable
from typing import Any

from daq.calibration import Calibration
from daq.documents import iso
from daq.errors import InputError
from daq.records._keeping import series_on
from daq.records._register import item_of
from daq.store import (
    ABOUT,
    AMENDMENT,
    END,
    REPORT,
    STANDS_ON,
    USES,
    WITHDRAWAL,
    RunRow,
    Store,
    TakenError,
    footing,
    record_id,
    require_first_hand,
    require_name,
    require_reason,
    stored_document,
    withdrawal_of,
    write_record,
)


def reports_on(store: Store, runs: Iterable[str]) -> list[dict[str, Any]]:
    """The register's items that cover any of these runs, alone or in a series."""
    rows = {row.id: row for run in runs for row in store.linked(run, STANDS_ON, REPORT)}
    return [item_of(store, row) for row in sorted(rows.values(), key=lambda r: r.order_us or 0)]


def users_of(store: Store, calibrations: Iterable[str]) -> list[RunRow]:
    """The runs whose latest revision uses any of these records."""
    rows = (
        row
        for ident in calibrations
        for row in store.linked(ident, USES)
        if any(c["id"] == ident for c in stored_document(store, row).get("calibrations", ()))
    )
    return list(dict.fromkeys(rows))


def users_of_replaced(store: Store, row: RunRow) -> list[RunRow]:
    """The runs that still use a record which this run made, and which has since been withdrawn."""
    headers = (
        store.first(each.id).data
        for kind in (AMENDMENT, WITHDRAWAL)
        for each in store.linked(row.id, ABOUT, kind)
    )
    return users_of(store, [ident for header in headers for ident in header["withdraws"]])


def affected(store: Store, run: str | None, withdrawn: Collection[str]) -> dict[str, list[Any]]:
    """The runs and the reports in force that stand on a run, or on these calibration records."""
    users = [row.id for row in users_of(store, withdrawn)]
    changed = [*filter(None, [run]), *users]
    series = {row.id: None for each in changed for row in series_on(store, each)}
    reports = [item for item in reports_on(store, changed) if item["status"] == "flagged"]
    return {"runs": [*users, *series], "reports": reports}


def all_calibrations(store: Store) -> list[Calibration]:
    """The withdrawn ones too, in the order in which they were made."""
    return [Calibration.model_validate_json(row["body"]) for row in store.calibration_rows()]


def made_by(store: Store, row: RunRow) -> Calibration | None:
    """The latest record that a run, or an amendment of it, has made."""
    for journal in (*reversed(store.linked(row.id, ABOUT, AMENDMENT)), row):
        if (entry := store.last(journal.id, "calibration")) is not None:
            return Calibration.model_validate(entry.data)
    # An earlier version kept the record beside the journal alone.
    return next((c for c in all_calibrations(store) if c.source == f"run {row.id}"), None)


def withdraw(store: Store, reference: str, reason: str | None, by: str | None) -> dict[str, Any]:
    """No later run uses the record; the one before it is current again."""
    said = {"by": require_name(by), "reason": require_reason(reason), "utc": iso(time.time())}
    found = [
        record
        for record in all_calibrations(store)
        if record.id == reference
        or (
            (reference in record.id or reference in record.source)
            and not withdrawal_of(store, record.id)
        )
    ]
    if len(found) != 1 or not reference:
        problem = f"{len(found)} calibrations match" if found else "no calibration in force matches"
        raise InputError(f"{problem} {reference!r}; give one id, as `daq calibrations` lists them")
    (record,) = found
    header: dict[str, Any] = {**said, "withdraws": [record.id]}
    if (run := store.row(record.source.removeprefix("run "))) is not None:
        require_first_hand(store, run)
        header |= {"about": run.id, "stands_on": [footing(store.first(run.id))]}
    elif store.holds_copies:
        raise InputError(f"{store.name} holds the benches' copies; withdraw it at its own bench")
    row = RunRow.new(record_id(record.id, "w"), WITHDRAWAL, record.item, record.simulated)
    try:
        if withdrawal_of(store, record.id):
            raise TakenError
        write_record(store, row, header, [END])
    except TakenError:
        raise InputError(f"{record.label} has been withdrawn or amended already") from None
    listed = {"status": "withdrawn", "withdrawn": withdrawal_of(store, record.id)}
    return record.summary() | listed | {"affected": affected(store, None, [record.id])}
