"""Entries of a journal as MQTT messages."""

from collections.abc import Mapping
from typing import Any

from daq.alarms import alarm_in
from daq.store import Entry, scan_readings

_OF_A_START = ("procedure", "title", "position", "interval_s", "channels", "inputs")


def message(entry: Entry, header: Mapping[str, Any]) -> tuple[str, dict[str, Any]] | None:
    """The last level of the topic, and the payload. None for an entry that is not published."""
    data = entry.data
    if entry.kind == "scan":
        readings = scan_readings(header["channels"], data)
        faults = {
            name: {"quality": quality, "cause": cause}
            for name, (quality, cause) in data.get("faults", {}).items()
        }
        values = {name: reading.value for name, reading in readings.items()}
        topic, body = "scan", {"values": values, "units": header["channels"], "faults": faults}
    elif entry.kind == "start":
        topic, body = "start", {key: data[key] for key in _OF_A_START}
    elif entry.kind == "phase":
        topic, body = "phase", {"phase": data["phase"], "title": data["words"]}
    elif entry.kind == "end":
        topic, body = "result", data
    elif (
        entry.kind in ("limit", "link")
        or "alarm" in data
        or data.get("level") in ("warning", "alarm")
    ):
        topic, body = "alarm", {"level": data["level"], "text": data["words"]}
        body |= {key: data[key] for key in ("channel", "active", "instrument") if key in data}
        if found := alarm_in(entry.kind, data):
            body |= {"key": found.alarm.key, "active": found.active}
    else:
        return None
    return topic, body | stamp(entry, header)


def stamp(entry: Entry, header: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "run": entry.run,
        "seq": entry.seq,
        "time_s": entry.time_s,
        "utc": entry.utc,
        "simulated": header["simulated"],
    }
