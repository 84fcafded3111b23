"""A measurement model with its inputs and budget: what the GUM and Monte Carlo both work on."""

import difflib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from procedures._errors import ProcedureError
from procedures.uncertainty._components import Array, Budget, Component

Nominal = dict[str, float | Array]
"""The best estimate of each input of a model: a number, or a series."""
Model = Callable[[Mapping[str, Array]], Mapping[str, Array]]
"""From inputs to outputs, for many trials at once.

Trials lie along the last axis: a single quantity has shape (trials,), a series (scans, trials).
An input that is the same in all trials has 1 in place of `trials`.
"""


def as_one_trial(values: Mapping[str, float | Array]) -> dict[str, Array]:
    return {name: np.asarray(value, float)[..., None] for name, value in values.items()}


@dataclass(frozen=True)
class Source:
    """One random variable: a component, on the inputs that share its draw."""

    component: Component
    inputs: tuple[str, ...]

    @property
    def name(self) -> str:
        alone = self.inputs == self.component.input
        return self.component.name if alone else f"{self.component.name} ({self.inputs[0]})"


@dataclass(frozen=True)
class Group:
    """Sources that are correlated with each other and with no others; often just one."""

    members: tuple[int, ...]
    correlation: Array


@dataclass(frozen=True)
class Dependence:
    """A calibrated `input` was found with the input `on`, which then had the value `at`.

    An error on `on` that lasts was there in the calibration too, so it moves `input` as well.
    """

    input: str
    on: str
    at: float
    slope: float
    curvature: float


class Measurement:
    """`single` says that the model loses nothing that matters in single precision."""

    def __init__(
        self,
        model: Model,
        values: Mapping[str, float | Array],
        budget: Budget,
        single: bool = False,
        dependences: Sequence[Dependence] = (),
    ) -> None:
        self.model = model
        self.single = single
        self.budget = budget
        self.values = as_one_trial(values)
        self.sources = [
            Source(component, inputs)
            for component in budget.component
            for inputs in ([component.input] if component.shared else zip(component.input))
        ]
        for source in self.sources:
            self._require_known(source)
        self.groups = self._group()
        self.dependences = [each for each in dependences if each.input in self.values]
        self._lasting = {
            each.on: [
                n for n, s in enumerate(self.sources) if each.on in s.inputs and s.component.lasts
            ]
            for each in self.dependences
        }

    def scans_of(self, source: Source) -> int:
        """How many independent draws the source has in one trial; 0 for one per run."""
        value = self.values[source.inputs[0]]
        return len(value) if source.component.per == "scan" and value.ndim == 2 else 0

    def dof_of(self, group: Group) -> float:
        """Correlated estimates come from one set of data, so they count as a single term."""
        return min(self.sources[number].component.dof or np.inf for number in group.members)

    def estimate(self) -> dict[str, float]:
        # Adding zero turns -0.0, which a threshold can leave, into 0.0.
        return {name: float(output[0]) + 0.0 for name, output in self.outputs({}, 1).items()}

    def outputs(self, errors: Mapping[int, Array], trials: int) -> dict[str, Array]:
        """Run the model with errors, by source number and in standard uncertainties."""
        return self.outputs_at(self.inputs(errors), trials)

    def inputs(self, errors: Mapping[int, Array]) -> dict[str, Array]:
        inputs = dict(self.values)
        for name, error in self.carried(errors).items():
            inputs[name] = inputs[name] + error
        # Errors drawn per run go first, while the arrays are still small.
        for number in sorted(errors, key=lambda number: errors[number].ndim):
            source = self.sources[number]
            error = errors[number] * source.component.standard_uncertainty
            for name in source.inputs:
                scaled = error * self.values[name] if source.component.relative else error
                inputs[name] = inputs[name] + scaled
        return inputs

    def carried(self, errors: Mapping[int, Array]) -> dict[str, Array]:
        """What these errors did to each calibrated input, at the time of its calibration."""
        moved: dict[str, Array] = {}
        for each in self.dependences:
            drawn = {n: self.sources[n].component for n in self._lasting[each.on] if n in errors}
            if drawn:
                shift = sum(
                    errors[n] * (c.standard_uncertainty * (each.at if c.relative else 1))
                    for n, c in drawn.items()
                )
                change = shift * (each.slope + each.curvature / 2 * shift)
                moved[each.input] = np.asarray(moved.get(each.input, 0) + change)
        return moved

    def outputs_at(self, inputs: Mapping[str, Array], trials: int) -> dict[str, Array]:
        with np.errstate(all="ignore"):
            results = self.model(inputs)
        return {name: np.broadcast_to(result, trials) for name, result in results.items()}

    def _require_known(self, source: Source) -> None:
        for name in source.inputs:
            if name not in self.values:
                nearest = difflib.get_close_matches(name, self.values, 1, 0) or ["none"]
                raise ProcedureError(
                    f"the budget's component {source.component.name!r} is on {name!r}, which is "
                    f"no input of this method; did you mean {nearest[0]!r}?"
                )

    def _group(self) -> list[Group]:
        if not self.sources:
            return []
        matrix = np.eye(len(self.sources))
        for correlation in self.budget.correlation:
            first, second = (self._correlatable(name) for name in correlation.between)
            if first == second:
                raise ProcedureError(
                    f"the budget correlates {correlation.between[0]!r} with itself"
                )
            matrix[first, second] = matrix[second, first] = correlation.r
        if np.linalg.eigvalsh(matrix)[0] < -1e-9:
            raise ProcedureError("the budget's correlations contradict each other; check each r")
        labels = np.arange(len(matrix))
        for pair in np.argwhere(np.triu(matrix, 1)):
            labels[labels == labels[pair].max()] = labels[pair].min()
        members = (np.flatnonzero(labels == label) for label in sorted(set(labels)))
        return [Group(tuple(map(int, group)), matrix[np.ix_(group, group)]) for group in members]

    def _correlatable(self, name: str) -> int:
        found = [
            number
            for number, source in enumerate(self.sources)
            if source.name == name
            and source.component.distribution in ("normal", "t")
            and source.component.per == "run"
        ]
        if len(found) != 1:
            raise ProcedureError(
                f"the budget correlates {name!r}, which must name exactly one normal or t "
                "component that is drawn per run"
            )
        return found[0]
