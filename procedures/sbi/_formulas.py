"""The formulas of the SBI method. Series have scans on the first axis and trials on the last."""

import math
from typing import NamedTuple

import numpy as np

from procedures.sbi._timeline import (
    ASSESSMENT_ENDS_S,
    BASELINE,
    STEP_S,
    SWITCH,
    SWITCH_S,
    SWITCH_SETTLED_S,
    scan_at,
)
from procedures.uncertainty import Array, Values

FLOW_CONSTANT = 22.4
O2_DENSITY_KG_PER_M3 = 1.308
_LAST_ASSESSED = scan_at(ASSESSMENT_ENDS_S - SWITCH_S)


def volume_flow_m3_per_s(
    constant: Values, diameter_m: Values, kt: Values, kp: Values, dp_pa: Values, duct_k: Values
) -> Values:
    """V298. `dp_pa` must not be negative."""
    root: Values = (dp_pa / duct_k) ** 0.5
    return constant * (math.pi / 4 * diameter_m * diameter_m) * kt / kp * root


def air_density_kg_per_m3(pressure_pa: Array, humidity_pct: Array, ambient_k: Array) -> Array:
    vapour = 0.009024 * humidity_pct * np.exp(0.0612 * (ambient_k - 273.15))
    return np.asarray((0.34848 * pressure_pa / 100 - vapour) / ambient_k)


def smoke_production_m2_per_s(
    flow_m3_per_s: Array,
    duct_k: Array,
    path_m: Array,
    transmittance: Array,
    reference_k: float = 298,
) -> Array:
    # A blocked beam can read at or below zero; it is taken as the darkest that can be told.
    extinction = -np.log(np.maximum(transmittance, 1e-4))
    return np.asarray(flow_m3_per_s * duct_k * (1 / reference_k / path_m) * extinction)


def specimen_share(total: Array, scans: int) -> Array:
    """The total less the burner's baseline, for `scans` scans from the burner switch."""
    share = total[SWITCH : SWITCH + scans] - total[BASELINE].mean(axis=0)
    settling = scan_at(SWITCH_SETTLED_S - SWITCH_S) + 1
    share[:1] = 0
    share[:settling] = np.maximum(share[:settling], 0)
    return np.asarray(share)


def centred_mean(rate: Array, window_s: int) -> Array:
    """End points weigh a half. It stops where the window would pass the end of `rate`."""
    half = scan_at(window_s) // 2
    sums = np.cumsum(rate, axis=0)
    early = sums[: 2 * half : 2]
    early = early / (2 * np.arange(len(early)) + 1)[:, None]
    if len(rate) <= 2 * half:
        return early
    halved = sums - rate / 2
    return np.concatenate([early, (halved[2 * half :] - halved[: -2 * half]) / (2 * half)])


class Growth(NamedTuple):
    """A specimen's heat or smoke from the burner switch on."""

    rate: Array
    mean: Array
    total: Array

    @classmethod
    def of(cls, rate: Array, window_s: int) -> "Growth":
        total = STEP_S * np.cumsum(np.maximum(rate, 0), axis=0)
        return cls(rate, centred_mean(rate, window_s)[: _LAST_ASSESSED + 1], total)

    def growth_rate(self, least_mean: float, least_total: float, late_s: Array) -> Array:
        """Mean rate over time since the switch, and 0 wherever a threshold is not passed."""
        elapsed_s = np.maximum(STEP_S * np.arange(len(self.mean))[:, None] - late_s, 1)
        counts = (self.mean > least_mean) & (self.total[: len(self.mean)] > least_total)
        return np.where(counts, self.mean / elapsed_s, 0)
