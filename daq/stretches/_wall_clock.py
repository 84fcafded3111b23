"""What the computer's clock showed at each time of a run, and round clock times for an axis."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from itertools import pairwise
from typing import NamedTuple, Self
from zoneinfo import ZoneInfo

from daq.errors import InputError
from daq.store import Entry, Store

_TOLERANCE_S, _MOST_LOOKS = 1.0, 60
_DAY_S = 86_400
_STEPS_S = (
    *(1, 2, 5, 10, 15, 30),
    *(60 * n for n in (1, 2, 5, 10, 15, 30)),
    *(3600 * n for n in (1, 2, 3, 6, 12)),
    *(_DAY_S * n for n in (1, 2, 4, 7, 14, 28, 56, 112, 364)),
)
# Every zone is a whole number of quarter hours from UTC.
_QUARTER_S = 900


def zone_named(name: str | None) -> tzinfo | None:
    """None stands for this computer's zone."""
    try:
        return ZoneInfo(name) if name else None
    except (LookupError, ValueError, OSError):
        raise InputError(f"{name!r} is no time zone; write it as Europe/Lisbon") from None


def _local(utc_s: float, zone: tzinfo | None) -> datetime:
    return datetime.fromtimestamp(utc_s, UTC).astimezone(zone)


def local_text(utc: float | str, zone: tzinfo | None = None) -> str:
    """Of seconds since 1970, or of a time in ISO 8601."""
    utc_s = datetime.fromisoformat(utc).timestamp() if isinstance(utc, str) else utc
    return f"{_local(utc_s, zone):%Y-%m-%d %H:%M:%S}"


def zone_text(*utcs: str, zone: tzinfo | None = None) -> str:
    """As "UTC+01:00". Where summer time begins or ends between these times, both are named."""
    offsets = (f"{datetime.fromisoformat(utc).astimezone(zone):%z}" for utc in utcs)
    names = ("UTC" if z == "+0000" else f"UTC{z[:3]}:{z[3:5]}" for z in offsets)
    return " → ".join(dict.fromkeys(names))


class WallClock(NamedTuple):
    """Each of `offsets` is a time of the run, and what to add from then on to get UTC.

    Scans keep their interval while the computer's clock drifts or is set, so one will not do.
    """

    offsets: list[tuple[float, float]]

    @classmethod
    def between(cls, store: Store, first: Entry, last: Entry) -> Self:
        """Looks between whichever two scans disagree most, until all agree or are neighbours."""

        def offset_s(scan: Entry) -> float:
            return round(scan.utc_us / 1e6 - scan.time_s, 6)

        scans, neighbours = [first, last], set[int]()
        for _ in range(_MOST_LOOKS):
            apart = [
                (abs(offset_s(b) - offset_s(a)), n)
                for n, (a, b) in enumerate(pairwise(scans))
                if a.seq not in neighbours
            ]
            by_s, n = max(apart, default=(0.0, 0))
            if by_s <= _TOLERANCE_S:
                break
            a, b = scans[n : n + 2]
            middle = store.last(a.run, "scan", until=(a.seq + b.seq) // 2) or a
            if middle.seq == a.seq:
                middle = next(store.entries(a.run, a.seq, "scan", page=1), b)
            if middle.seq < b.seq:
                scans.insert(n + 1, middle)
            else:
                neighbours.add(a.seq)
        offsets = [(first.time_s, offset_s(first))]
        for scan in scans:
            if abs(offset_s(scan) - offsets[-1][1]) > _TOLERANCE_S:
                offsets.append((scan.time_s, offset_s(scan)))
        return cls(offsets)

    def utc_s(self, time_s: float) -> float:
        at = max(bisect_right(self.offsets, (time_s, math.inf)) - 1, 0)
        return time_s + self.offsets[at][1]

    def utc(self, time_s: float) -> str:
        return datetime.fromtimestamp(self.utc_s(time_s), UTC).isoformat(timespec="milliseconds")

    def ticks(
        self, from_s: float, to_s: float, most: int, zone: tzinfo | None = None
    ) -> list[tuple[float, str]]:
        """Times of the run at which the clock was round. A new date is a label's second line."""
        step_s = next((s for s in _STEPS_S if (to_s - from_s) / s <= most), _STEPS_S[-1])
        form = "%Y-%m-%d" if step_s >= _DAY_S else "%H:%M" if step_s >= 60 else "%H:%M:%S"
        ticks: list[tuple[float, str]] = []
        day = None
        for time_s, local in self._round_times(from_s, to_s, step_s, zone):
            # Where the clock was set, two round times may lie side by side.
            if not ticks or time_s - ticks[-1][0] > step_s / 2:
                is_new = step_s < _DAY_S and local.date() != day
                ticks.append((round(time_s, 3), f"{local:{form}}" + f"\n{local.date()}" * is_new))
                day = local.date()
        return ticks

    def _round_times(
        self, from_s: float, to_s: float, step_s: int, zone: tzinfo | None
    ) -> Iterator[tuple[float, datetime]]:
        fine_s = min(step_s, _QUARTER_S)
        edges = [from_s, *(time_s for time_s, _ in self.offsets[1:]), to_s]
        for (_, offset_s), (begin_s, end_s) in zip(self.offsets, pairwise(edges), strict=True):
            first = fine_s * math.ceil((begin_s + offset_s) / fine_s)
            for utc_s in range(first, math.floor(end_s + offset_s) + 1, fine_s):
                local = _local(utc_s, zone)
                # Day 1 of the calendar is a Monday, where weeks then begin.
                days = local.toordinal() - 1
                clock_s = 3600 * local.hour + 60 * local.minute + local.second
                if (days * _DAY_S + clock_s) % step_s == 0:
                    yield utc_s - offset_s, local
