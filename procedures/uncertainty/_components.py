"""The lines of an uncertainty budget, and the distributions of JCGM 101 section 6.4."""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

Array = NDArray[np.float64]
Values = TypeVar("Values", float, Array)
"""For a formula that serves both one live scan and many trials."""

Distribution = Literal[
    "normal", "t", "rectangular", "triangular", "arcsine", "half-arcsine", "two-point"
]

_HALF_ARCSINE_MEAN = 2 / math.pi
_HALF_ARCSINE_SD = math.sqrt(0.5 - _HALF_ARCSINE_MEAN**2)
_U_PER_HALF_WIDTH = {
    "rectangular": 1 / math.sqrt(3),
    "triangular": 1 / math.sqrt(6),
    "arcsine": 1 / math.sqrt(2),
    "half-arcsine": 2 * _HALF_ARCSINE_SD,
    "two-point": 1.0,
}


@cache
def _normal_quantiles(count: int) -> Array:
    inverse = NormalDist().inv_cdf
    return np.array([inverse((level + 0.5) / count) for level in range(count)])


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Component(_Entry):
    """An error of zero mean on one input of a model, or on several.

    On several inputs it is drawn anew for each, unless it is `shared`. On a series it is the
    same in every scan, unless it is drawn `per` scan. The specimens of a series share it, unless
    it is drawn for `each_specimen`. For "t", `u` is the scale s/√n.
    """

    name: str
    input: tuple[str, ...] = Field(min_length=1)
    distribution: Distribution = "normal"
    u: float | None = Field(None, ge=0)
    half_width: float | None = Field(None, ge=0)
    relative: bool = False
    per: Literal["run", "scan"] = "run"
    shared: bool = False
    each_specimen: bool = False
    dof: float | None = Field(None, gt=0)
    dense_end: Literal["lower", "upper"] = "upper"
    source: str = ""

    @field_validator("input", mode="before")
    @classmethod
    def _one_or_many(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.u is None) == (self.half_width is None):
            raise ValueError("give either u or half_width")
        if self.half_width is not None and self.distribution not in _U_PER_HALF_WIDTH:
            raise ValueError(f"a {self.distribution} distribution has no half_width: give u")
        if self.distribution == "t" and self.dof is None:
            raise ValueError("a t distribution needs dof")
        return self

    @property
    def standard_uncertainty(self) -> float:
        if self.half_width is not None:
            return self.half_width * _U_PER_HALF_WIDTH[self.distribution]
        return self.u or 0.0

    @classmethod
    def uncorrected(cls, name: str, on: Sequence[str], error: float, **more: Any) -> Self:
        """An error that was measured, and that the method does not correct.

        It is drawn as plus or minus its size. So the interval stays about the method's value, and
        is just wide enough to hold the corrected one with the rest of its uncertainty.
        """
        shape: dict[str, Any] = {"distribution": "two-point", "shared": True, **more}
        return cls(name=name, input=tuple(on), half_width=abs(error), **shape)

    @property
    def lasts(self) -> bool:
        """Whether it is the same in the next test on this apparatus."""
        return self.per == "run" and not self.each_specimen

    def draw(self, generator: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Errors in units of the standard uncertainty."""
        if self.distribution == "normal":
            return generator.standard_normal(shape)
        if self.distribution == "t":
            return generator.standard_t(self.dof or math.inf, shape)
        uniform = generator.random(shape)
        if self.distribution == "two-point":
            return np.where(uniform < 0.5, -1.0, 1.0)
        if self.distribution == "half-arcsine":
            errors = (np.sin(np.pi / 2 * uniform) - _HALF_ARCSINE_MEAN) / _HALF_ARCSINE_SD
            return errors if self.dense_end == "upper" else -errors
        if self.distribution == "rectangular":
            spread = 2 * uniform - 1
        elif self.distribution == "triangular":
            spread = uniform - generator.random(shape)
        else:
            spread = np.cos(np.pi * uniform)
        return spread / _U_PER_HALF_WIDTH[self.distribution]

    def quantiles(self, count: int) -> Array:
        """`count` equally likely errors, in units of the standard uncertainty."""
        p = (np.arange(count) + 0.5) / count
        if self.distribution == "normal":
            return _normal_quantiles(count)
        if self.distribution == "t":
            from scipy.special import stdtrit

            return np.asarray(stdtrit(self.dof or math.inf, p))
        if self.distribution == "half-arcsine":
            errors = (np.sin(np.pi / 2 * p) - _HALF_ARCSINE_MEAN) / _HALF_ARCSINE_SD
            return errors if self.dense_end == "upper" else -errors
        spread = 2 * p - 1
        if self.distribution == "triangular":
            spread = np.sign(spread) * (1 - np.sqrt(1 - np.abs(spread)))
        elif self.distribution == "two-point":
            spread = np.sign(spread)
        elif self.distribution == "arcsine":
            spread = np.sin(np.pi / 2 * spread)
        return np.asarray(spread / _U_PER_HALF_WIDTH[self.distribution])


class Correlation(_Entry):
    """Between two normal or t components, by their names."""

    between: tuple[str, str]
    r: float = Field(ge=-1, le=1)


class Budget(_Entry):
    """`method` is the one whose figures are reported; the other stands beside it."""

    method: Literal["monte-carlo", "gum"] = "monte-carlo"
    trials: int | None = Field(None, ge=100)
    digits: Literal[1, 2] = 2
    component: tuple[Component, ...] = ()
    correlation: tuple[Correlation, ...] = ()

    def with_also(
        self, components: list[Component], correlations: list[Correlation] | None = None
    ) -> "Budget":
        return self.model_copy(
            update={
                "component": (*self.component, *components),
                "correlation": (*self.correlation, *(correlations or ())),
            }
        )

    def times(self, factor: float) -> "Budget":
        """The same errors, each larger by this factor."""
        larger = tuple(
            c.model_copy(update={"u": factor * c.standard_uncertainty, "half_width": None})
            for c in self.component
        )
        return self.model_copy(update={"component": larger})

    @property
    def inputs(self) -> set[str]:
        return {name for component in self.component for name in component.input}

    def without(self, *inputs: str, per: str | None = None) -> "Budget":
        """Leave out the components of inputs that do not apply, or are known better.

        With `per`, only those go that are drawn per run, or per scan.
        """

        def stays(component: Component, name: str) -> bool:
            return name not in inputs or per not in (None, component.per)

        kept = (
            component.model_copy(update={"input": remaining})
            for component in self.component
            if (remaining := tuple(name for name in component.input if stays(component, name)))
        )
        components = tuple(kept)
        gone = {c.name for c in self.component} - {c.name for c in components}
        correlations = tuple(c for c in self.correlation if gone.isdisjoint(c.between))
        return self.model_copy(update={"component": components, "correlation": correlations})
