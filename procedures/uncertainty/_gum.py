"""The law of propagation of uncertainty (JCGM 100, clauses 5 and 6 and annex G)."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from procedures.uncertainty._components import Array
from procedures.uncertainty._measurement import Measurement

# Sensitivities are central differences over this share of each standard uncertainty.
_STEP = 1e-3
_SCANS_AT_ONCE = 128


@dataclass(frozen=True)
class BudgetLine:
    """`u` is relative where `relative` is set. `share` counts this line's covariances too."""

    name: str
    input: str
    distribution: str
    u: float
    relative: bool
    per: str
    dof: float | None
    sensitivity: float
    contribution: float
    share: float


@dataclass(frozen=True)
class GumResult:
    value: float
    u: float
    dof: float
    k: float
    lines: tuple[BudgetLine, ...]
    measurement: Measurement = field(repr=False, compare=False)
    contributions: Array = field(repr=False, compare=False)

    @property
    def expanded(self) -> float:
        return self.k * self.u


def coverage_factor(dof: float, probability: float = 0.95) -> float:
    tail = (1 + probability) / 2
    if math.isinf(dof):
        return NormalDist().inv_cdf(tail)
    from scipy.special import stdtrit

    return float(stdtrit(dof, tail))


def welch_satterthwaite(parts: Iterable[tuple[float, float]]) -> float:
    """Effective degrees of freedom of independent (contribution, degrees of freedom) pairs."""
    pairs = list(parts)
    weight = sum(u**4 / dof for u, dof in pairs)
    return sum(u**2 for u, _ in pairs) ** 2 / weight if weight else math.inf


def propagate(measurement: Measurement, probability: float = 0.95) -> dict[str, GumResult]:
    contributions = _contributions(measurement)
    return {
        name: _combine(measurement, value, contributions[name], probability)
        for name, value in measurement.estimate().items()
    }


def covariances(
    results: Sequence[GumResult], sources: Collection[int] | None = None
) -> dict[float, Array]:
    """The covariance matrix of outputs of one measurement (JCGM 100, H.9), as a sum of parts.

    Parts are keyed by their degrees of freedom, so that a later budget can weigh them anew.
    With `sources`, only those count.
    """
    measurement = results[0].measurement
    parts: dict[float, Array] = {}
    table = np.array([result.contributions for result in results])
    for group in measurement.groups:
        if sources is not None and group.members[0] not in sources:
            continue
        columns, dof = table[:, list(group.members)], measurement.dof_of(group)
        parts[dof] = parts.get(dof, 0) + columns @ group.correlation @ columns.T
    return parts


def _contributions(measurement: Measurement) -> dict[str, Array]:
    """Sensitivity times standard uncertainty, by output and then by source."""
    found = {name: np.zeros(len(measurement.sources)) for name in measurement.estimate()}

    def slopes(steps: dict[int, Array], count: int) -> dict[str, Array]:
        up = measurement.outputs(steps, count)
        down = measurement.outputs({number: -step for number, step in steps.items()}, count)
        return {name: (up[name] - down[name]) / (2 * _STEP) for name in found}

    scans = [measurement.scans_of(source) for source in measurement.sources]
    if per_run := [number for number, count in enumerate(scans) if not count]:
        steps = dict(zip(per_run, _STEP * np.eye(len(per_run)), strict=True))
        for name, slope in slopes(steps, len(per_run)).items():
            found[name][per_run] = slope
    for number, count in enumerate(scans):
        # A few scans at a time, so that a long record needs no square matrix of them.
        for first in range(0, count, _SCANS_AT_ONCE):
            size = min(_SCANS_AT_ONCE, count - first)
            for name, slope in slopes({number: _STEP * np.eye(count, size, -first)}, size).items():
                found[name][number] = math.hypot(found[name][number], np.linalg.norm(slope))
    return found


def _combine(
    measurement: Measurement, value: float, contributions: Array, probability: float
) -> GumResult:
    variances = np.zeros_like(contributions)
    parts = []
    for group in measurement.groups:
        members = list(group.members)
        variances[members] = contributions[members] * (group.correlation @ contributions[members])
        parts.append((math.sqrt(max(variances[members].sum(), 0)), measurement.dof_of(group)))
    variance = max(float(variances.sum()), 0)
    lines = []
    for source, contribution, part in zip(
        measurement.sources, contributions, variances, strict=True
    ):
        component, u = source.component, source.component.standard_uncertainty
        lines.append(
            BudgetLine(
                name=source.name,
                input=", ".join(source.inputs),
                distribution=component.distribution,
                u=u,
                relative=component.relative,
                per=component.per,
                dof=component.dof,
                sensitivity=float(contribution / u) if u else 0.0,
                contribution=float(contribution),
                share=float(part / variance) if variance else 0.0,
            )
        )
    dof = welch_satterthwaite(parts)
    ranked = tuple(sorted(lines, key=lambda line: -abs(line.contribution)))
    return GumResult(
        value,
        math.sqrt(variance),
        dof,
        coverage_factor(dof, probability),
        ranked,
        measurement,
        contributions,
    )
