"""One model, evaluated three ways: the estimate, the GUM budget and Monte Carlo."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from procedures._errors import ProcedureError
from procedures.uncertainty._components import Array, Budget, Component
from procedures.uncertainty._gum import GumResult, propagate
from procedures.uncertainty._measurement import Dependence, Measurement, Model
from procedures.uncertainty._monte_carlo import (
    numerical_tolerance,
    shortest_interval,
    simulate,
    symmetric_interval,
)
from procedures.uncertainty._type_a import JointEstimate


@dataclass(frozen=True)
class Evaluation:
    """How to evaluate uncertainty. With no `trials` here or in the budget, the count adapts.

    The last three fields come from the calibration records that the test uses.
    """

    budget: Budget
    trials: int | None = None
    seed: int = 0
    dependences: tuple[Dependence, ...] = ()
    noted: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By the kind of record: its results that become no input, such as a drift."""
    conditions: Mapping[str, Mapping[str, float | str]] = field(default_factory=dict)
    """By calibrated input: the settings that it was found with, and holds for."""

    def with_also(self, found: JointEstimate | Component) -> "Evaluation":
        """Add what only the data can tell."""
        if isinstance(found, Component):
            return replace(self, budget=self.budget.with_also([found]))
        return replace(self, budget=self.budget.with_also(found.components, found.correlations))

    def per_run_only(self) -> "Evaluation":
        kept = tuple(component for component in self.budget.component if component.per == "run")
        return replace(self, budget=self.budget.model_copy(update={"component": kept}))

    def without(self, *inputs: str) -> "Evaluation":
        kept = tuple(each for each in self.dependences if each.input not in inputs)
        return replace(self, budget=self.budget.without(*inputs), dependences=kept)

    def renamed(self, old: str, new: str) -> "Evaluation":
        """With the errors of one input put on another."""
        components = tuple(
            c.model_copy(update={"input": tuple(new if name == old else name for name in c.input)})
            for c in self.budget.component
        )
        return replace(
            self,
            budget=self.budget.model_copy(update={"component": components}),
            dependences=tuple(
                replace(each, input=new) if each.input == old else each for each in self.dependences
            ),
        )

    def only_on(self, inputs: Collection[str]) -> "Evaluation":
        """A calibration can bring components on inputs that one model has no use for."""
        return self.without(*self.budget.inputs.difference(inputs))


@dataclass(frozen=True)
class MonteCarloResult:
    mean: float
    u: float
    interval: tuple[float, float]
    shortest_interval: tuple[float, float]
    trials: int
    stable: bool | None
    confirms_gum: bool
    """Whether the GUM interval agrees with this one within the numerical tolerance (clause 8)."""
    samples: Array = field(repr=False, compare=False)


@dataclass(frozen=True)
class Estimate:
    """A result. `expanded` and `interval` are for 95 %, from the budget's `method`."""

    value: float
    u: float
    expanded: float
    interval: tuple[float, float]
    method: str
    gum: GumResult
    monte_carlo: MonteCarloResult

    def reaching_down_to(self, lowest: float) -> "Estimate":
        """For a result that noise can only lift: its interval must allow for that."""
        low, high = self.interval
        if lowest >= low:
            return self
        return replace(self, interval=(lowest, high), expanded=(high - lowest) / 2)

    def within(self, lowest: float | None, highest: float | None) -> "Estimate":
        """With its value and every interval cut to what is possible. u and U stay as they are.

        The truth is never beyond a bound, so the cut takes nothing from an interval's coverage.
        """
        low = -math.inf if lowest is None else lowest
        high = math.inf if highest is None else highest

        def nearest(value: float) -> float:
            return min(max(value, low), high) + 0.0

        def cut(interval: tuple[float, float]) -> tuple[float, float]:
            # An interval that lies wholly outside must not shrink to a claim of certainty.
            half = (interval[1] - interval[0]) / 2
            return nearest(min(interval[0], high - half)), nearest(max(interval[1], low + half))

        trials = self.monte_carlo
        trials = replace(
            trials,
            mean=nearest(trials.mean),
            interval=cut(trials.interval),
            shortest_interval=cut(trials.shortest_interval),
            samples=trials.samples.clip(low, high),
        )
        return replace(
            self, value=nearest(self.value), interval=cut(self.interval), monte_carlo=trials
        )


def evaluate(
    model: Model,
    values: Mapping[str, float | Array],
    evaluation: Evaluation,
    non_negative: Collection[str] = (),
    single: bool = False,
) -> dict[str, Estimate]:
    """With `single`, trials of a noisy record run in single precision; all else stays double."""
    budget = evaluation.budget
    measurement = Measurement(model, values, budget, single, evaluation.dependences)
    for name, value in measurement.estimate().items():
        if not math.isfinite(value):
            raise ProcedureError(f"{name} cannot be computed from these values; check them")
    trials = simulate(measurement, evaluation.trials or budget.trials, evaluation.seed)
    estimates = {}
    for name, gum in propagate(measurement).items():
        samples = trials.samples[name]
        if name in non_negative:
            samples = np.maximum(samples, 0) + 0.0
        low, high = symmetric_interval(samples)
        gum_low, gum_high = gum.value - gum.expanded, gum.value + gum.expanded
        gap = max(abs(gum_low - low), abs(gum_high - high))
        simulated = MonteCarloResult(
            mean=float(samples.mean()),
            u=float(samples.std(ddof=1)) if np.ptp(samples) else 0.0,
            interval=(low, high),
            shortest_interval=shortest_interval(samples),
            trials=trials.count,
            stable=trials.stable,
            confirms_gum=gap <= numerical_tolerance(gum.u, budget.digits),
            samples=samples,
        )
        if budget.method == "gum":
            u, expanded, interval = gum.u, gum.expanded, (gum_low, gum_high)
        else:
            # At a threshold the value can sit at the very edge of its own distribution.
            interval = (min(low, gum.value), max(high, gum.value))
            u, expanded = simulated.u, (interval[1] - interval[0]) / 2
        estimates[name] = Estimate(gum.value, u, expanded, interval, budget.method, gum, simulated)
    return estimates
