"""The formulas of the SBI method. Series have scans on the first axis and trials on the last."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from procedures.sbi._timeline import STEP_S, SWITCH_S, SWITCH_SETTLED_S, scan_at
from procedures.uncertainty import Array, Values

FLOW_CONSTANT = 22.4
O2_DENSITY_KG_PER_M3 = 1.308
_FEW_TRIALS = 32


def volume_flow_m3_per_s(
    constant: Values, diameter_m: Values, kt: Values, kp: Values, dp_pa: Values, duct_k: Values
) -> Values:
    """V298. `dp_pa` must not be negative."""
    root: Values = (dp_pa / duct_k) ** 0.5
    return constant * (math.pi / 4 * diameter_m * diameter_m) * kt / kp * root


def air_density_kg_per_m3(pressure_pa: Array, humidity_pct: Array, ambient_k: Array) -> Array:
    vapour = 0.009024 * humidity_pct * np.exp(0.0612 * (ambient_k - 273.15))
    return np.asarray((0.34848 * pressure_pa / 100 - vapour) / ambient_k)


def at_least(values: Array, least: float) -> Array:
    # Against a row, NumPy takes a loop that is three times faster than against a number.
    return np.maximum(values, np.full(values.shape[1:], least, values.dtype))


def smoke_production_m2_per_s(
    flow_m3_per_s: Array,
    duct_k: Array,
    path_m: Array,
    transmittance: Array,
    reference_k: float = 298,
) -> Array:
    # A blocked beam can read at or below zero; it is taken as the darkest that can be told.
    logarithm = np.log(at_least(transmittance, 1e-4))
    return np.asarray(flow_m3_per_s * duct_k * (-1 / reference_k / path_m) * logarithm)


def specimen_share(exposed: Array, baseline: Array) -> Array:
    """The total from the burner switch on, less the burner's baseline."""
    share = exposed - baseline.mean(axis=0)
    settling = scan_at(SWITCH_SETTLED_S - SWITCH_S) + 1
    share[:1] = 0
    share[:settling] = np.maximum(share[:settling], 0)
    return np.asarray(share)


def _accumulate(values: Array) -> Array:
    """Running sums in place. `cumsum` goes down one trial at a time, and is ten times slower."""
    if values.shape[1] < _FEW_TRIALS:
        return np.cumsum(values, axis=0, out=values)
    span = 8
    for row in range(1, span):
        rows = values[row::span]
        rows += values[row - 1 :: span][: len(rows)]
    for first in range(span, len(values), span):
        values[first : first + span] += values[first - 1]
    return values


def centred_mean(rate: Array, window_s: int) -> Array:
    """End points weigh a half. It stops where the window would pass the end of `rate`."""
    half = scan_at(window_s) // 2
    early = np.cumsum(rate[: 2 * half], axis=0)[::2]
    early /= np.arange(1, 2 * len(early), 2, dtype=rate.dtype)[:, None]
    if len(rate) <= 2 * half:
        return early
    mean = np.zeros((len(rate) - half, rate.shape[1]), rate.dtype)
    mean[:half], full = early, mean[half:]
    # Sums of 2, 4, 8 … intervals, each from two of the last, make up the window.
    sums, span, covered = rate[:-1] + rate[1:], 1, 0
    while covered < 2 * half:
        sums, span = sums[:-span] + sums[span:], 2 * span
        if 2 * half & span:
            full += sums[covered : covered + len(full)]
            covered += span
    full *= 1 / (4 * half)
    return mean


class Growth(NamedTuple):
    """A specimen's heat or smoke from the burner switch on."""

    rate: Array
    mean: Array
    total: Array

    @classmethod
    def of(cls, rate: Array, window_s: int, searched: int) -> "Growth":
        """The mean is worked out for the first `searched` scans."""
        total = _accumulate(at_least(rate, 0))
        total *= STEP_S
        mean = centred_mean(rate[: searched + scan_at(window_s) // 2], window_s)
        return cls(rate, mean[:searched], total)

    def growth_rates(
        self, least_mean: float, totals: Sequence[float], late_s: Array
    ) -> list[Array]:
        """Mean rate over time since the switch, and 0 wherever a threshold is not passed."""
        scans = len(self.mean)
        time_s = np.arange(0, STEP_S * scans, STEP_S, dtype=self.mean.dtype)[:, None]
        rate = self.mean * (self.mean > least_mean) / at_least(time_s - late_s, 1)
        return [rate * (self.total[:scans] > least_total) for least_total in totals]
