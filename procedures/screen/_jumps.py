"""Changes of a channel that the scans before and after them do not account for."""

import math
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

from procedures.screen._signals import Signal

# The mean departure of a change from its neighbours is 1.35 σ of white noise, so this is 9 σ.
_TIMES_THE_NOISE = 6.5
_NOISE_SCANS, _LEARNING_SCANS = 16, 10
_WINDOW = 6


class Jump(NamedTuple):
    """A wild reading lasts from `from_s` to `to_s`. A step lies between those two scans."""

    is_step: bool
    from_s: float
    to_s: float
    size: float


@dataclass(slots=True)
class Jumps:
    """Each change is judged two scans late, against the two on either side of it."""

    points: list[list[float]] = field(default_factory=list)
    """The first time, the last time and the value of each of the latest readings."""
    slopes: list[float] = field(default_factory=list)
    judged: int = 0
    noise: float = 0
    departures: list[float] = field(default_factory=list)
    found: list[Jump] = field(default_factory=list)
    """They wait here for what other channels and the next scans say."""

    def __post_init__(self) -> None:
        self.found = [Jump(*jump) for jump in self.found]

    @property
    def has_learnt(self) -> bool:
        return self.judged >= _LEARNING_SCANS

    def add(self, time_s: float, value: float, signal: Signal, least: float) -> None:
        points = self.points
        if points:
            self.slopes.append((value - points[-1][2]) / (time_s - points[-1][0]))
        points.append([time_s, time_s, value])
        if len(points) > _WINDOW:
            del points[0], self.slopes[0]
        if len(points) >= 4:
            self._judge(len(points) - 4, signal, least)

    def end_stretch(self, signal: Signal, least: float) -> None:
        """Judge the last changes with what there is. What comes next is not compared with them."""
        if len(self.points) >= 4:
            for index in range(len(self.slopes) - 2, len(self.slopes)):
                self._judge(index, signal, least)
        self.points, self.slopes = [], []

    def has_just_leapt(self, least: float) -> bool:
        if len(self.slopes) < 2:
            return False
        before, last = self.slopes[-2:]
        step_s = self.points[-1][0] - self.points[-2][0]
        return (abs(last - before) - abs(before)) * step_s > self._threshold(least)

    def stands_out(self, jump: Jump, least: float) -> bool:
        """A small one does not where the channel has turned rough, as when smoke sets in."""
        return abs(jump.size) > min(5 * median(self.departures), 20 * least)

    def _threshold(self, least: float) -> float:
        return max(least, _TIMES_THE_NOISE * self.noise)

    def _judge(self, index: int, signal: Signal, least: float) -> None:
        slopes, points = self.slopes, self.points
        others = sorted(slopes[max(index - 2, 0) : index] + slopes[index + 1 : index + 3])
        trend = (others[len(others) // 2] + others[(len(others) - 1) // 2]) / 2
        step_s = points[index + 1][0] - points[index][0]
        departure, threshold = abs(slopes[index] - trend) * step_s, self._threshold(least)
        self.departures = [*self.departures[1 - _LEARNING_SCANS :], departure]
        self.judged += 1
        if self.judged > _LEARNING_SCANS:
            self.noise += (min(departure, threshold / 2) - self.noise) / _NOISE_SCANS
        elif self.judged == _LEARNING_SCANS:
            # So few scans give a rough figure, and it is safer too high than too low.
            self.noise = 2 * median(self.departures)
            threshold = self._threshold(least)
            self.found = [jump for jump in self.found if abs(jump.size) > threshold]
        if departure > threshold and (
            jump := self._wild(index, threshold) or self._step(index, others, signal, threshold)
        ):
            self.found.append(jump)
            if not jump.is_step:  # its way back is mended, and will not count by itself
                self.departures = [*self.departures[1 - _LEARNING_SCANS :], departure]

    def _wild(self, index: int, threshold: float) -> Jump | None:
        """The reading after this change, if the next change takes it back."""
        slopes = self.slopes
        if index + 1 == len(slopes):
            return None
        before, point, after = self.points[index : index + 3]
        outer = slopes[max(index - 1, 0) : index] + slopes[index + 2 : index + 3]
        trend, out_s, back_s = sum(outer) / len(outer), point[0] - before[0], after[0] - point[0]
        out, back = (slopes[index] - trend) * out_s, (slopes[index + 1] - trend) * back_s
        lesser, greater = sorted((abs(out), abs(back)))
        bend = (max(outer) - min(outer)) * min(out_s, back_s)
        if out * back > 0 or lesser < max(threshold + bend, greater / 2):
            return None
        slopes[index] = slopes[index + 1] = (after[2] - before[2]) / (out_s + back_s)
        point[2] = before[2] + slopes[index] * out_s
        return Jump(False, point[0], point[1], (out - back) / 2)

    def _step(
        self, index: int, others: list[float], signal: Signal, threshold: float
    ) -> Jump | None:
        """A change beyond all the `others` about it, which are in rising order."""
        slopes, (before, after) = self.slopes, self.points[index : index + 2]
        near = slopes[max(index - 1, 0) : index] + slopes[index + 1 : index + 2]
        step_s, slope = after[0] - before[0], slopes[index]
        excess = (slope - min(max(slope, others[0]), others[-1])) * step_s
        # A real change dies away in the scans that follow; the further apart, the more abruptly.
        slack = max(math.expm1(min(step_s / signal.response_s, 4)), 0.5)
        if abs(excess) < max(threshold, slack * max(map(abs, near)) * step_s):
            return None
        size = (slope - sum(near) / len(near)) * step_s
        if index == 0:
            return Jump(False, before[0], before[1], -size)
        if index + 1 == len(slopes):
            return Jump(False, after[0], after[1], size)
        return Jump(True, before[1], after[0], size)
