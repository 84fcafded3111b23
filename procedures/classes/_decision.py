"""Whether a result meets a limit, and how likely it is that the true value does (JCGM 106)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from procedures._declaration import Inputs, only_if
from procedures._outcome import Outcome
from procedures.uncertainty import Estimate


class DecisionRule(Inputs):
    """The inputs of any procedure that judges a product."""

    decision_rule: Literal["simple", "guard-band"] = Field(
        "simple", description="the result must meet a limit, or the result with a guard band"
    )
    guard_band: float = Field(
        1,
        gt=0,
        le=3,
        description="in multiples of the way to the 95 % interval's upper end",
        **only_if("decision_rule", "guard-band"),
    )


@dataclass(frozen=True)
class Limit:
    """For `grade`, the result `found` on the thing named by `on` may be `most` at most."""

    grade: str
    on: str
    found: Estimate
    most: float
    unit: str


class Decision:
    """All the results must come from one evaluation, so that their trials belong together."""

    def __init__(self, rule: DecisionRule, limits: Iterable[Limit]) -> None:
        self.limits = list(limits)
        self._band = rule.guard_band if rule.decision_rule == "guard-band" else 0

    def margin(self, limit: Limit) -> float:
        """The guard band, in the limit's unit."""
        return self._band * (limit.found.interval[1] - limit.found.value)

    def would_meet(self, limit: Limit, value: float) -> bool:
        # A value that equals its limit must not miss it by a rounding error.
        return round(value + self.margin(limit), 9) <= limit.most

    def meets(self, limit: Limit) -> bool:
        return self.would_meet(limit, limit.found.value)

    def of(self, grade: str) -> list[Limit]:
        return [limit for limit in self.limits if limit.grade == grade]

    def grants(self, grade: str) -> bool:
        return all(map(self.meets, self.of(grade)))

    def in_trials(self, limits: Iterable[Limit]) -> NDArray[np.bool_]:
        """For each Monte Carlo trial, whether it meets all of these."""
        return np.asarray(
            np.all([i.found.monte_carlo.samples.round(9) <= i.most for i in limits], axis=0)
        )

    @staticmethod
    def share_pct(trials: NDArray[np.bool_]) -> float:
        return round(100 * float(np.mean(trials)), 1)

    def probability_pct(self, grade: str) -> float:
        """That the true values meet all the limits of a class. No guard band changes it."""
        return self.share_pct(self.in_trials(self.of(grade)))

    def state_in(self, outcome: Outcome, barred: Iterable[str] = ()) -> None:
        """Add the rule, the table of limits, and a warning for each limit that is in doubt.

        Classes that are `barred` are lost for another reason, so their limits need no warning.
        """
        outcome.findings["decision_rule"] = "guard band" if self._band else "simple acceptance"
        outcome.tables["limits"] = [
            {
                "class": limit.grade,
                "on": limit.on,
                "value": round(limit.found.value + self.margin(limit), 9),
                "limit": limit.most,
                "unit": limit.unit,
                "met": self.meets(limit),
                "probability_pct": self.share_pct(self.in_trials([limit])),
            }
            for limit in self.limits
        ]
        lost = set(barred)
        outcome.notes += [
            f"WARNING: the {i.grade} limit of {i.most:g} {i.unit} on {i.on} lies inside its 95 % "
            "interval."
            for i in self.limits
            if i.grade not in lost and i.found.interval[0] < i.most < i.found.interval[1]
        ]
        outcome.notes.append(
            f"Decision rule: guard band. A limit is met where the result, plus {self._band:g} "
            "times the way to the upper end of its 95 % interval, does not exceed it."
            if self._band
            else "Decision rule: simple acceptance. A limit is met where the result does not "
            "exceed it."
        )
