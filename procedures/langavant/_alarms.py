"""What a long run says while there is still time to act."""

from collections.abc import Iterable, Mapping
from typing import Any

from procedures._events import Notice, Scan
from procedures._machine import Machine
from procedures._outcome import Check
from procedures.langavant._room import HOUR_S, ROOM_C, ROOM_MARGIN_K


def alarm_if_failed(
    machine: Machine[Any], checks: Iterable[Check], titles: Mapping[str, str]
) -> None:
    """Of checks that the rest of the run cannot put right. Each alarm has its check's name."""
    for check in checks:
        if not check.passed:
            unit = check.limit.rpartition(" ")[2]
            found = f"{check.value:.4g} {'' if unit[-1].isdigit() else unit}".strip()
            text = f"a check will fail. {titles[check.name]}: found {found}; limit {check.limit}"
            machine.alarm(check.name, text)


def warn_of_room(machine: Machine[Any], scan: Scan, warned_s: float | None) -> float | None:
    """One reading fails nothing, but is told of, once an hour. Returns when that last was."""
    room_c = scan.values.get("room", ROOM_C)
    if abs(room_c - ROOM_C) <= ROOM_MARGIN_K or "room_temperature" in machine.alarms:
        return warned_s
    if warned_s is not None and scan.time_s < warned_s + HOUR_S:
        return warned_s
    text = f"the room reads {room_c:.1f} °C; its hourly mean must be {ROOM_C} ± {ROOM_MARGIN_K} °C"
    machine.emit(Notice("warning", text))
    return scan.time_s
