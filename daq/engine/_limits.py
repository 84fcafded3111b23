"""Turns readings into alarms that begin and end."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from daq.bench import Limit
from drivers import Quality, Reading

# A single lost reading is no reason to wake anybody.
_UNREAD_SCANS = 3


class Change(NamedTuple):
    channel: str
    active: bool
    text: str


class Limits:
    """A channel that has limits and gives no good value is in alarm too."""

    def __init__(self, limits: Mapping[str, Limit], interval_s: float) -> None:
        self._limits = limits
        self._unread_delay_s = (_UNREAD_SCANS - 1) * interval_s
        self._since: dict[tuple[str, str], float] = {}
        self._active: dict[str, str] = {}

    def judge(self, time_s: float, readings: Mapping[str, Reading]) -> Iterator[Change]:
        for name, limit in self._limits.items():
            reading = readings[name]
            if reading.quality is Quality.IDLE:
                continue
            side = self._side(name, limit, reading)
            # A reading that is lost does not interrupt the count towards a limit.
            for other in {"low", "high", "unread"} - {side} if side != "unread" else ():
                self._since.pop((name, other), None)
            if side is None:
                if self._active.pop(name, None):
                    yield Change(name, False, f"{name} is back in its limits, at {_shown(reading)}")
                continue
            delay_s = max(limit.delay_s, self._unread_delay_s if side == "unread" else 0)
            lasted_s = time_s - self._since.setdefault((name, side), time_s)
            if self._active.get(name) != side and lasted_s >= delay_s - 1e-6:
                self._active[name] = side
                yield Change(name, True, _alarm(name, side, limit, reading))

    def _side(self, name: str, limit: Limit, reading: Reading) -> str | None:
        if reading.value is None:
            return "unread"
        (low, high), active = limit.span, self._active.get(name)
        if reading.value < low + limit.hysteresis * (active == "low"):
            return "low"
        return "high" if reading.value > high - limit.hysteresis * (active == "high") else None


def _shown(reading: Reading) -> str:
    return f"{reading.value:.6g} {reading.unit}"


def _alarm(name: str, side: str, limit: Limit, reading: Reading) -> str:
    if side == "unread":
        return (
            f"{name} cannot be held against its limits: it is {reading.quality} ({reading.cause})"
        )
    passed = f"below {limit.low:g}" if side == "low" else f"above {limit.high:g}"
    return f"{name} is {_shown(reading)}, {passed}"
