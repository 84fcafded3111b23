"""Looks at each scan for what should raise an alarm, in a test, a log or an idle service alike."""

from collections.abc import Collection, Container, Iterator, Mapping

from daq.acquisition import Station
from daq.alarms import Said
from daq.engine._limits import Limits
from daq.guardian import HEARTBEAT, shut_off_by_hand
from drivers import Reading

# A single lost reading is no reason to wake anybody. With slow scans, two must do.
_SCANS, _SLOW_SCANS, _SLOW_S = 3, 2, 15.0


class Lasting:
    """Faults that must hold for some scans in a row to begin an alarm, and to end it."""

    def __init__(self, prefix: str, interval_s: float, ending: str) -> None:
        self._prefix, self._ending = prefix, ending
        self._scans = _SLOW_SCANS if interval_s > _SLOW_S else _SCANS
        self._active: set[str] = set()
        self._counts: dict[str, int] = {}

    def judge(self, faults: Mapping[str, str], unknown: Collection[str] = ()) -> Iterator[Said]:
        """`faults` are texts by name. Of the names in `unknown`, nothing can be told now."""
        changing = sorted((faults.keys() ^ self._active).difference(unknown))
        self._counts = {name: self._counts.get(name, 0) + 1 for name in changing}
        for name in changing:
            if self._counts[name] >= self._scans:
                del self._counts[name]
                self._active ^= {name}
                text = faults.get(name) or self._ending.format(name)
                yield Said.alarm(self._prefix + name, text, name in faults)


class Watch:
    """`limited` channels are held against the bench's limits, and `read` ones must give values."""

    def __init__(
        self, station: Station, interval_s: float, read: Collection[str], limited: Collection[str]
    ) -> None:
        bench, limits = station.bench, station.bench.sections.limits
        self.limits = {n: limits[n] for n in bench.channels if n in limits and n in limited}
        self._limits = Limits(self.limits, interval_s)
        self._lost = Lasting("channel:", interval_s, "{} is read again")
        # A channel with limits has an alarm of its own for being unread.
        self._read = [name for name in read if name not in self.limits]
        self._station = station
        self._unsafe: list[str] = []

    def judge(
        self, time_s: float, readings: Mapping[str, Reading], standing: Container[str]
    ) -> Iterator[Said]:
        """`standing` holds the keys of the alarms that are up."""
        for change in self._limits.judge(time_s, readings):
            body = {"channel": change.channel, "active": change.active}
            yield Said("alarm" if change.active else "info", change.text, "limit", body)
        faults = {
            name: f"{name} is {reading.quality}: {reading.cause}"
            for name in self._read
            if (reading := readings[name]).value is None and reading.quality.is_fault
        }
        # The loss of a whole instrument is one alarm, and not one for each of its channels.
        cut_off = [
            name
            for name in (self._read if faults else ())
            if any(f"link:{each}" in standing for each in self._station.bench.instruments_of(name))
        ]
        yield from self._lost.judge(faults, cut_off)
        yield from self.outputs()

    def outputs(self) -> Iterator[Said]:
        """An output that could not be switched off is an alarm at once."""
        unsafe = {name: why for name, why in self._station.unsafe.items() if name != HEARTBEAT}
        before, self._unsafe = self._unsafe, list(unsafe)
        if unsafe and self._unsafe != before:
            yield Said.alarm("unsafe", shut_off_by_hand(unsafe))
        elif before and not unsafe:
            yield Said.alarm("unsafe", f"{', '.join(before)} is now seen to be off", False)
