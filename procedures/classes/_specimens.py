"""A class rests on three specimens, or on five where the first three miss it."""

from collections.abc import Mapping, Sequence
from statistics import fmean

from procedures._outcome import Outcome

FIRST, WITH_TWO_MORE = 3, 5


def counted(values: Sequence[float]) -> list[int]:
    """The indices of those that count: of five, all but the highest and the lowest."""
    ranked = sorted(range(len(values)), key=values.__getitem__)
    return ranked[1:-1] if len(values) == WITH_TWO_MORE else ranked


def is_cleared(failed: Sequence[bool]) -> bool:
    """Whether one of the first three failed, and two more then passed."""
    return len(failed) == WITH_TWO_MORE and sum(failed) == sum(failed[:FIRST]) == 1


def mean_with_two_more(three: Sequence[float], each: float) -> float:
    five = [*three, each, each]
    return fmean(five[index] for index in counted(five))


def most_for_two_more(three: Sequence[float], mean: float) -> float:
    """The most that two more may each give, to bring three whose mean is higher down to this."""
    lowest, middle, _ = sorted(three)
    # Below the lowest of the three, one of the two new values is dropped; above it, neither is.
    return min(FIRST * mean - middle - lowest, (FIRST * mean - middle) / 2)


def state_reach(outcome: Outcome, needs: Mapping[str, Sequence[str]]) -> None:
    """`needs` has what two more specimens must show for each missed class; empty if nothing can."""
    for grade, own in needs.items():
        row: dict[str, str | float | bool] = {"class": grade, "within_reach": bool(own)}
        outcome.tables.setdefault("two_more_specimens", []).append(row)
        outcome.notes.append(
            f"Two more specimens could still reach {grade}, with {own[0]}."
            if own
            else f"Two more specimens cannot reach {grade}."
        )
        outcome.notes += (f"To reach {grade} they also need {need}." for need in own[1:])
