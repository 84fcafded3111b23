"""A certificate's corrections: pairs of a reading and what to add to it."""

from bisect import bisect
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

Points = Sequence[tuple[float, float]]


def _in_order(points: Points) -> Points:
    ordered = tuple(sorted(points))
    for (reading, added), (next_reading, next_added) in pairwise(ordered):
        if reading == next_reading:
            raise ValueError(f"it has two corrections for {reading:g}")
        if reading + added >= next_reading + next_added:
            raise ValueError(
                f"a reading of {next_reading:g} would come out no higher than one of {reading:g}; "
                "each pair is [reading, what to add]"
            )
    return ordered


Correction = Annotated[
    tuple[tuple[float, float], ...], Field(min_length=1, max_length=200), AfterValidator(_in_order)
]


def corrected(points: Points, reading: float) -> float:
    """Straight lines join the points. Beyond the first and the last, their own correction holds."""
    after = bisect(points, (reading,))
    (low, below), (high, above) = points[max(after - 1, 0)], points[min(after, len(points) - 1)]
    added = below if low == high else below + (above - below) * (reading - low) / (high - low)
    return float(f"{reading + added:.14g}")


def uncorrected(points: Points, value: float) -> float:
    """What a sensor with this certificate shows for a true `value`."""
    return corrected([(reading + added, -added) for reading, added in points], value)
