"""Readings taken while the operator holds the apparatus in one state."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import BeforeValidator, Field

from procedures._events import Scan
from procedures.uncertainty import Evaluation, means

Readings = Annotated[
    tuple[float, ...],
    BeforeValidator(lambda given: given if isinstance(given, list | tuple) else [given]),
    Field(min_length=1),
]
"""One reading, or a list of them."""

_PATIENCE_S = 300


@dataclass
class Hold:
    """After `settle_s`, it takes good readings of each channel until they make up `measure_s`."""

    channels: Sequence[str]
    began_s: float
    settle_s: float
    measure_s: float
    interval_s: float
    readings: dict[str, list[float]] = field(default_factory=dict)
    trouble: str | None = None
    """Set once good readings have been awaited for too long."""

    def take(self, scan: Scan) -> bool:
        """Returns whether the hold is complete."""
        if scan.time_s <= self.began_s + self.settle_s:
            return False
        short = []
        for name in self.channels:
            taken = self.readings.setdefault(name, [])
            if name in scan.values:
                taken.append(scan.values[name])
            if len(taken) < max(self.measure_s / self.interval_s, 2):
                short.append(name)
        if short and self.remaining_s(scan.time_s) < -_PATIENCE_S:
            cause = scan.faults.get(short[0], "it comes and goes")
            self.trouble = f"{short[0]} gives too few good readings ({cause})"
        return not short

    def remaining_s(self, now_s: float) -> float:
        return self.began_s + self.settle_s + self.measure_s - now_s


def with_scatter(
    evaluation: Evaluation, readings: Mapping[str, Sequence[float]]
) -> tuple[Evaluation, dict[str, float]]:
    """The mean of each set of readings, and a type A component for those with two or more."""
    for name, values in readings.items():
        if len(values) > 1:
            evaluation = evaluation.with_also(means({name: values}, f"scatter of {name}"))
    return evaluation, {name: sum(values) / len(values) for name, values in readings.items()}
