"""Long series made short enough to draw. Each stretch keeps its lowest and highest point."""

import math
from collections.abc import Sequence
from typing import Any, Self

_STRETCHES = 800

Point = tuple[float, float]


class Envelope:
    """Grows a point at a time in bounded memory, and loses no spike and no break.

    A stretch is its lowest point, its highest point, and the place of a missing value in it.
    """

    def __init__(self, most: int = _STRETCHES) -> None:
        self._most = most
        self._span = 1
        self._room = 0
        self._stretches: list[tuple[Point | None, Point | None, float | None]] = []

    def add(self, at: float, value: float | None) -> None:
        """`at` must rise. None is a missing value."""
        good = value is not None and math.isfinite(value)
        point = (at, value) if good and value is not None else None
        fresh = (point, point, None if good else at)
        if self._room:
            self._stretches[-1] = _joined(self._stretches[-1], fresh)
        else:
            if len(self._stretches) >= self._most:
                old = self._stretches
                self._stretches = list(map(_joined, old[::2], old[1::2]))
                self._span *= 2
            self._stretches.append(fresh)
            self._room = self._span
        self._room -= 1

    def points(self) -> list[tuple[float, float | None]]:
        """Safe to call while another thread adds."""
        points: list[tuple[float, float | None]] = []
        for low, high, hole in self._stretches[:]:
            own: dict[float, float | None] = dict(filter(None, (low, high)))
            points += sorted((own if hole is None else own | {hole: None}).items())
        return points

    def dump(self) -> list[Any]:
        return [self._span, self._room, self._stretches[:]]

    @classmethod
    def load(cls, dumped: Sequence[Any]) -> Self:
        envelope = cls()
        envelope._span, envelope._room, envelope._stretches = dumped
        return envelope


def _joined(first: Any, second: Any) -> Any:
    (low, high, hole), (other_low, other_high, other_hole) = first, second
    if other_low is not None:
        low = other_low if low is None or other_low[1] < low[1] else low
        high = other_high if high is None or other_high[1] > high[1] else high
    return low, high, other_hole if hole is None else hole


def thinned(
    x: Sequence[float], y: Sequence[float | None]
) -> tuple[list[float], list[float | None]]:
    """In the order given, so that x may turn back, as in a heating and cooling curve."""
    envelope = Envelope()
    for index, value in enumerate(y):
        envelope.add(index, value)
    kept = envelope.points()
    return [x[int(index)] for index, _ in kept], [value for _, value in kept]
