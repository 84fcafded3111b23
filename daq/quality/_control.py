"""A Shewhart chart of single values (ISO 7870-2), and its run rules."""

from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean
from typing import NamedTuple

# The mean range of two values of a normal distribution, in standard deviations.
_D2 = 1.128
_FEWEST = 3

RULES = {
    "beyond_3_sigma": "beyond a control limit",
    "two_of_three": "two of three beyond 2 s, on one side",
    "four_of_five": "four of five beyond 1 s, on one side",
    "eight_on_one_side": "eight in a row on one side",
    "six_in_a_trend": "six in a row rising or falling",
}


class Limits(NamedTuple):
    centre: float
    sigma: float


def limits_of(values: Sequence[float]) -> Limits | None:
    """From the moving range, which a slow drift does not widen as it would a standard deviation."""
    if len(values) < _FEWEST:
        return None
    return Limits(fmean(values), fmean(abs(b - a) for a, b in pairwise(values)) / _D2)


def broken_rules(values: Sequence[float], limits: Limits) -> list[list[str]]:
    """For each value, the rules that it completes."""
    # A value that has never varied has no scatter, and any change in it is a signal.
    sigma = max(limits.sigma, 1e-12 * abs(limits.centre), 1e-300)
    scores = [
        round((value - limits.centre) / sigma, 2 if not limits.sigma else 9) for value in values
    ]

    def beyond(end: int, bound: float, wanted: int, among: int) -> bool:
        side = 1 if scores[end] > 0 else -1
        recent = [side * score > bound for score in scores[max(end + 1 - among, 0) : end + 1]]
        return recent[-1] and sum(recent) >= wanted

    def in_a_trend(end: int) -> bool:
        steps = [b - a for a, b in pairwise(values[max(end - 5, 0) : end + 1])]
        return len(steps) == 5 and (min(steps) > 0 or max(steps) < 0)

    found = (
        (
            beyond(n, 3, 1, 1),
            beyond(n, 2, 2, 3),
            beyond(n, 1, 4, 5),
            beyond(n, 0, 8, 8),
            in_a_trend(n),
        )
        for n in range(len(values))
    )
    return [[name for name, broken in zip(RULES, each, strict=True) if broken] for each in found]
