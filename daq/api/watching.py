"""A look at what is running."""

import time
from typing import Any

from daq.store import RUNNING, RunRow, Store, scan_readings

_LATE_AFTER_SCANS, _LATE_AFTER_S = 3, 5.0


def status(*, db: str | None = None, bench: str | None = None) -> list[dict[str, Any]]:
    """Each run that has not ended, with its last scan. It is well if it has no `problems`."""
    with Store(db, create=False) as store:
        going = (row for row in store.runs() if row.state == RUNNING and bench in (None, row.bench))
        return [_status(store, row) for row in going]


def _status(store: Store, row: RunRow) -> dict[str, Any]:
    first = store.first(row.id)
    header, scan, phase = first.data, store.last(row.id, "scan"), store.last(row.id, "phase")
    age_s = max(time.time() - (scan or first).utc_us / 1e6, 0)
    standing: dict[tuple[str, str], str] = {}
    for entry in store.events(row.id):
        data = entry.data
        if entry.kind == "gap":
            standing.clear()
        elif entry.kind in ("limit", "link"):
            key = (entry.kind, data.get("channel") or data["instrument"])
            standing[key] = "" if data["level"] == "info" else data["words"]
    problems = list(filter(None, standing.values()))
    if abandoned := store.is_abandoned(row):
        problems = ["the program or the computer stopped"]
    elif age_s > max(_LATE_AFTER_SCANS * header["interval_s"], _LATE_AFTER_S):
        problems.append(f"no scan has been stored for {age_s:.0f} s")
    readings = scan_readings(header["channels"], scan.data) if scan else {}
    return {
        "run": row.id,
        "procedure": row.procedure,
        "bench": row.bench,
        "host": row.host,
        "simulated": row.simulated,
        "state": "interrupted" if abandoned else RUNNING,
        "phase": phase.data["phase"] if phase else None,
        "scans": store.count_scans(row.id),
        "last_scan_utc": scan.utc if scan else None,
        "age_s": round(age_s, 1),
        "channels": {
            name: {"value": r.value, "unit": r.unit, "quality": r.quality.value, "cause": r.cause}
            for name, r in readings.items()
        },
        "problems": problems,
    }
