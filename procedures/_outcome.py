"""The data that an analysis takes, and all that it gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from procedures.screen import Suspect
from procedures.uncertainty import Array, Estimate

_MOST_POINTS, _STRETCHES = 250_000, 50_000


@dataclass(frozen=True)
class Record:
    """Channels in their declared units, at rising times. NaN stands for no good reading."""

    time_s: Array
    channels: Mapping[str, Array]
    units: Mapping[str, str] = field(default_factory=dict)
    """Of each channel that is in one of its `other_units`."""
    suspects: tuple[Suspect, ...] | None = None
    """What the live screen found, for a record of means that cannot be screened scan by scan."""


@dataclass(frozen=True)
class Deviation:
    """A doubtful stretch of the record. One that `matters` fails a check."""

    suspect: Suspect
    matters: bool


def _within(value: float, most: float) -> bool:
    """A value that equals its limit must not pass or fail by the rounding of its arithmetic."""
    return bool(value <= most) or math.isclose(value, most, rel_tol=1e-11)


@dataclass(frozen=True)
class Check:
    """A check that could not be made has no value, and has not passed."""

    name: str
    passed: bool
    value: float | None
    limit: str
    detail: str = ""

    @classmethod
    def between(cls, name: str, value: float, low: float, high: float, unit: str) -> "Check":
        limit = f"{low:g} to {high:g} {unit}".strip()
        return cls(name, _within(low, value) and _within(value, high), float(value), limit)

    @classmethod
    def near(cls, name: str, value: float, target: float, margin: float, unit: str) -> "Check":
        limit = f"{target:.1f} ± {margin:.1f} {unit}".strip()
        return cls(name, _within(abs(value - target), margin), float(value), limit)

    @classmethod
    def at_most(cls, name: str, value: float, most: float, unit: str, detail: str = "") -> "Check":
        return cls(name, _within(value, most), float(value), f"≤ {most:g} {unit}".strip(), detail)

    @classmethod
    def under(cls, name: str, value: float, bound: float, unit: str, detail: str = "") -> "Check":
        return cls(
            name,
            bool(value < bound) and not _within(bound, value),
            float(value),
            f"< {bound:g} {unit}".strip(),
            detail,
        )

    @classmethod
    def at_least(
        cls, name: str, value: float, least: float, unit: str, detail: str = ""
    ) -> "Check":
        return cls(name, _within(least, value), float(value), f"≥ {least:g} {unit}".strip(), detail)


@dataclass(frozen=True)
class Axis:
    title: str
    unit: str
    logarithmic: bool = False


TIME = Axis("Time", "s")


@dataclass(frozen=True)
class Curve:
    title: str
    unit: str
    at: Array
    values: Array
    axis: Axis = TIME

    def thinned(self) -> "Curve":
        """Of a very long one, the ends, and the lowest and highest point of each stretch."""
        if (count := len(self.at)) <= _MOST_POINTS:
            return self
        size = -(-count // _STRETCHES)
        rows = np.pad(self.values, (0, -count % size), "edge").reshape(-1, size)
        starts = np.arange(0, count, size)
        kept = np.unique(np.r_[0, starts + rows.argmin(1), starts + rows.argmax(1), count - 1])
        return replace(self, at=self.at[kept], values=self.values[kept])


@dataclass
class Outcome:
    """`findings` are facts with no uncertainty, such as what the operator saw."""

    results: dict[str, Estimate]
    checks: list[Check] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    findings: dict[str, str | float | bool] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    tables: dict[str, list[dict[str, str | float | bool]]] = field(default_factory=dict)
    deviations: list[Deviation] = field(default_factory=list)
