"""A step that hides in a break, as when a probe that was unplugged comes back displaced."""

from dataclasses import dataclass, field
from statistics import linear_regression
from typing import NamedTuple

from procedures.screen._jumps import Jump
from procedures.screen._signals import Signal

# Either side is a line through ten readings in a quarter of the signal's response time.
_SIDE_SHARE, _SIDE_POINTS, _FEWEST_POINTS = 0.25, 10, 4
_TIMES_THE_SCATTER = 3
# The run's clock may be a tenth of the shortest break out.
_LEAST_BEND = 0.15

_Points = list[tuple[float, float]]


class _Side(NamedTuple):
    first_s: float
    last_s: float
    slope: float
    at_zero: float
    scatter: float

    @classmethod
    def through(cls, points: _Points) -> "_Side":
        times_s, values = zip(*points, strict=True)
        slope, at_zero = linear_regression(times_s, values)
        scatter = max(abs(value - at_zero - slope * time_s) for time_s, value in points)
        return cls(times_s[0], times_s[-1], slope, at_zero, scatter)

    def at(self, time_s: float) -> float:
        return self.at_zero + self.slope * time_s


@dataclass(slots=True)
class Breaks:
    """Across a break, a sound channel moves at a pace between those on its two sides, or nearly."""

    points: _Points = field(default_factory=list)
    before: _Points = field(default_factory=list)
    """The near side of a break that is still to be judged."""

    def add(self, time_s: float, value: float, signal: Signal) -> bool:
        """Returns whether a break has its far side now."""
        points, side_s = self.points, _SIDE_SHARE * signal.response_s
        if points and time_s - points[-1][0] < side_s / _SIDE_POINTS:
            return False
        points.append((time_s, value))
        if self.before:
            return len(points) >= _FEWEST_POINTS and time_s - points[0][0] >= side_s
        while len(points) > _FEWEST_POINTS and time_s - points[1][0] >= side_s:
            del points[0]
        return False

    def begin_break(self) -> None:
        """A few readings between two breaks are no side, and the two count as one."""
        if len(self.points) >= _FEWEST_POINTS:
            self.before = self.points
        self.points = []

    def judge(self, signal: Signal, least: float, noise: float) -> Jump | None:
        """A wild reading or a step in either side adds to its scatter, and so finds no second."""
        if not self.before or len(self.points) < _FEWEST_POINTS:
            return None
        near, far, self.before = _Side.through(self.before), _Side.through(self.points), []
        length_s, moved = far.first_s - near.last_s, far.at(far.first_s) - near.at(near.last_s)
        low, high = sorted(side.slope * length_s for side in (near, far))
        spans_s = [side.last_s - side.first_s for side in (near, far)]
        scatter = max(near.scatter, far.scatter, noise) * (1 + length_s / min(spans_s))
        # The further apart the two paces were taken, the more may have happened between them.
        apart = (length_s + sum(spans_s) / 2) / signal.response_s
        bend = max(_LEAST_BEND, apart**2 / 4) * max(-low, high) + least * apart**3
        allowed = least + _TIMES_THE_SCATTER * scatter + bend
        if low - allowed <= moved <= high + allowed:
            return None
        return Jump(True, near.last_s, far.first_s, moved - (low + high) / 2)
