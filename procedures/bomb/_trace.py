"""From the bucket's temperature against time to the corrected rise."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import complete_scans
from procedures.bomb._inputs import Apparatus
from procedures.uncertainty import Array

_SMOOTHING_S = 30
_ON_THE_LINE_K = 0.002
_FEWEST_POINTS = 3


class Drift(NamedTuple):
    """A straight line through a period. `change` is between the slopes of its two halves."""

    k_per_min: float
    at_zero_c: float
    change_k_per_min: float

    @classmethod
    def of(cls, time_s: Array, bucket_c: Array) -> "Drift":
        if len(time_s) < _FEWEST_POINTS:
            return cls(0.0, float(bucket_c[-1]), np.nan)
        slope, intercept = np.polyfit(time_s / 60, bucket_c, 1)
        middle = len(time_s) // 2
        halves = (slice(middle + 1), slice(middle, None))
        first, second = (np.polyfit(time_s[half] / 60, bucket_c[half], 1)[0] for half in halves)
        return cls(float(slope), float(intercept), abs(float(second - first)))

    def at(self, time_s: Array | float) -> Array:
        return np.asarray(self.at_zero_c + self.k_per_min * time_s / 60)


@dataclass(frozen=True)
class Rise:
    corrected_k: float
    findings: dict[str, float]
    checks: list[Check]


def corrected_rise(time_s: Array, bucket_c: Array, inputs: Apparatus) -> Rise:
    """Tm − Ti + c, with c = (t − t1) T2 − t1 T1."""
    ignition_s = _onset_s(time_s, bucket_c) if inputs.ignition_s is None else inputs.ignition_s
    before = (time_s <= ignition_s) & (time_s >= ignition_s - inputs.period_s)
    if not before.any() or (time_s > ignition_s).sum() < _FEWEST_POINTS:
        raise ProcedureError(
            f"the ignition at {ignition_s:g} s must lie inside the record "
            f"({time_s[0]:g} to {time_s[-1]:g} s); check ignition_s"
        )
    preliminary = Drift.of(time_s[before], bucket_c[before])
    initial_c = float(preliminary.at(ignition_s))
    after_s, after_c = time_s[time_s >= ignition_s], bucket_c[time_s >= ignition_s]
    end, maximum_c = _end_of_main_period(after_s, after_c, inputs.period_s)
    if maximum_c - preliminary.at(after_s[end]) < inputs.misfire_k:
        raise ProcedureError("the temperature does not rise: a misfire")
    in_final = after_s >= max(after_s[end], after_s[-1] - inputs.period_s)
    final = Drift.of(after_s[in_final], after_c[in_final])

    sixty_pct_c = initial_c + 0.6 * (maximum_c - initial_c)
    t1_min = (np.interp(sixty_pct_c, np.maximum.accumulate(after_c), after_s) - ignition_s) / 60
    t_min = (after_s[end] - ignition_s) / 60
    correction_k = (t_min - t1_min) * -final.k_per_min - t1_min * preliminary.k_per_min
    correction_k = float(correction_k) if inputs.jacket == "isoperibol" else 0.0
    findings = {
        "ignition_s": ignition_s,
        "initial_c": initial_c,
        "maximum_c": maximum_c,
        "main_period_s": 60 * float(t_min),
        "correction_k": correction_k,
    }
    counted_s = time_s[time_s >= time_s[before][0]]
    checks = [
        Check.at_least("preliminary_period", ignition_s - time_s[0], inputs.period_s, "s"),
        Check.at_most(
            "preliminary_drift", preliminary.change_k_per_min, inputs.steady_k_per_min, "K/min"
        ),
        Check.at_least("final_period", after_s[-1] - after_s[end], inputs.period_s, "s"),
        Check.at_most("final_drift", final.change_k_per_min, inputs.steady_k_per_min, "K/min"),
        Check.at_most("longest_gap", np.diff(counted_s).max(), inputs.longest_gap_s, "s"),
    ]
    return Rise(maximum_c - initial_c + correction_k, findings, checks)


def _onset_s(time_s: Array, bucket_c: Array) -> float:
    """The last scan that still lies on the preliminary line."""
    # The steepest minute finds the burn, even under a drift as large as its rise.
    minute_on = np.interp(time_s + 60, time_s, bucket_c)
    steepest = int(np.argmax(minute_on - bucket_c))
    quiet = (time_s < time_s[steepest] - 60) & (time_s > time_s[steepest] - 660)
    quiet[: 0 if quiet.any() else max(steepest, 1)] = True
    residuals_k = bucket_c - Drift.of(time_s[quiet], bucket_c[quiet]).at(time_s)
    on_line = residuals_k <= max(4 * float(residuals_k[quiet].std()), _ON_THE_LINE_K)
    return float(time_s[np.flatnonzero(on_line & (time_s <= time_s[steepest] + 60))[-1]])


def _end_of_main_period(time_s: Array, bucket_c: Array, period_s: float) -> tuple[int, float]:
    """The maximum; or, where the curve goes on rising, the scan at which its drift is steady."""
    sums = np.r_[0, np.cumsum(bucket_c)]
    first = np.searchsorted(time_s, time_s - _SMOOTHING_S / 2)
    last = np.searchsorted(time_s, time_s + _SMOOTHING_S / 2, "right")
    smooth_c = (sums[last] - sums[first]) / (last - first)
    tops = np.flatnonzero(smooth_c >= smooth_c.max() - 1e-9)
    end = int(tops[len(tops) // 2])
    tail = time_s >= time_s[-1] - period_s / 2
    drift = Drift.of(time_s[tail], bucket_c[tail])
    if time_s[-1] - time_s[end] < period_s and drift.k_per_min > -_ON_THE_LINE_K / 10:
        below = np.flatnonzero((drift.at(time_s) - smooth_c > _ON_THE_LINE_K / 2) & ~tail)
        if len(below) and drift.change_k_per_min < _ON_THE_LINE_K:
            end = min(end, int(below[-1]) + 1)
    return end, float(smooth_c[end])


def from_trace(record: Record, inputs: Apparatus) -> tuple[float, Outcome]:
    """The corrected rise, and an outcome that lacks only its results."""
    time_s, bucket_c = complete_scans(record, "bucket")
    rise = corrected_rise(time_s, bucket_c, inputs)
    curves = {"bucket": Curve("Bucket", "°C", time_s, bucket_c)}
    return rise.corrected_k, Outcome({}, rise.checks, [], dict(rise.findings), curves)
