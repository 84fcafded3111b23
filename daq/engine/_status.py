"""How the runs that have not ended stand, as any process can read it from their journals."""

import time
import tomllib
from collections.abc import Mapping
from typing import Any

from daq.alarms import OF_A_CUT, Alarm, Alarms
from daq.store import RUNNING, RunRow, Store, left_on, run_clock, scan_readings

_LATE_AFTER_SCANS, _LATE_AFTER_S = 3, 5.0
_USUAL_SYNC_S = 60.0


def status_of(store: Store, bench: str | None = None) -> list[dict[str, Any]]:
    return [_status(store, row) for row in store.runs(RUNNING) if bench in (None, row.bench)]


def _status(store: Store, row: RunRow) -> dict[str, Any]:
    first = store.first(row.id)
    header, scan, phase = first.data, store.last(row.id, "scan"), store.last(row.id, "phase")
    age_s = max(time.time() - (scan or first).utc_us / 1e6, 0)
    alarms = list(Alarms(store.events(row.id)).standing.values())
    if abandoned := not row.copied and store.is_abandoned(row):
        # What was last known of the bench no longer holds.
        alarms = [a for a in alarms if not a.is_of_the_bench or a.key == OF_A_CUT + row.id]
        # A service that has seen to it has said more, in the journal.
        if OF_A_CUT + row.id not in [alarm.key for alarm in alarms]:
            words = left_on(store, row.id)[1]
            if words and words not in [alarm.text for alarm in alarms]:
                alarms.insert(0, Alarm(f"left on:{row.id}", words))
            alarms.insert(0, Alarm(f"stopped:{row.id}", "the program or the computer stopped"))
    elif age_s > _patience_s(row, header):
        alarms.append(Alarm(f"late:{row.id}", f"no scan has been stored for {age_s:.0f} s"))
    readings = scan_readings(header["channels"], scan.data) if scan else {}
    clock = run_clock(store, row.id, header)
    return {
        "run": row.id,
        "procedure": row.procedure,
        "title": header["title"],
        "bench": row.bench,
        "position": header.get("position"),
        "product": header["inputs"].get("product", ""),
        "operator": header.get("operator", ""),
        "host": row.host,
        "simulated": row.simulated,
        "state": "interrupted" if abandoned else RUNNING,
        "phase": phase.data["phase"] if phase else None,
        "phase_title": phase.data["words"] if phase else None,
        "scans": store.count_scans(row.id),
        "interval_s": header["interval_s"],
        "time_s": scan.time_s if scan else 0,
        "clock": clock.title,
        "zero_s": clock.zero_s,
        "last_scan_utc": scan.utc if scan else None,
        "age_s": round(age_s, 1),
        "channels": {
            name: {"value": r.value, "unit": r.unit, "quality": r.quality.value, "cause": r.cause}
            for name, r in readings.items()
        },
        "problems": [alarm.text for alarm in alarms],
        "alarms": [alarm._asdict() for alarm in alarms],
    }


def _patience_s(row: RunRow, header: Mapping[str, Any]) -> float:
    """A copy is also as old as the last sync."""
    patience_s: float = max(_LATE_AFTER_SCANS * header["interval_s"], _LATE_AFTER_S)
    if row.copied and header["bench"]:
        sync = tomllib.loads(header["bench"]["text"]).get("sync", {})
        patience_s += 2 * float(sync.get("every_s", _USUAL_SYNC_S))
    return patience_s
