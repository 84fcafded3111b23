"""The measurement model: from a whole synchronised record to the results of an SBI test."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from procedures import oxygen_consumption as oxygen
from procedures.sbi import _formulas as formulas
from procedures.sbi._apparatus import FLOW_FACTORS
from procedures.sbi._formulas import Growth
from procedures.sbi._timeline import (
    ASSESSMENT_ENDS_S,
    BASELINE,
    START_VALUES,
    STEP_S,
    SWITCH,
    SWITCH_S,
    TEN_MINUTES_S,
    scan_at,
)
from procedures.uncertainty import Array, Evaluation, Measurement, Nominal, pilots

ADJUSTED = ("o2", "co2", "light")
ADJUSTMENTS = (
    *(f"{name}_{term}" for name in ADJUSTED for term in ("zero", "gain_error")),
    "dp_zero",
)

NO_ERROR = {
    "beta": oxygen.NOMINAL_BETA,
    "o2_density": formulas.O2_DENSITY_KG_PER_M3,
    "energy_factor": 1.0,
    "velocity_factor": 1.0,
    "light_linearity": 0.0,
    "timing": 0.0,
} | {f"{name}_{effect}": 0.0 for name in ADJUSTED for effect in ("change", "drift")}
"""Inputs that carry an uncertainty alone, at the values that leave the result as it is."""

SERIES = ("t_duct", "dp", "o2", "co2", "light")
_CONSTANTS = (
    "t_ambient",
    "pressure",
    "humidity",
    "kt",
    "kp",
    "duct_diameter",
    "light_path",
    "centre_velocity",
    "energy",
)
MODEL_INPUTS = (*SERIES, *_CONSTANTS, *NO_ERROR, *ADJUSTMENTS, *FLOW_FACTORS)

_DRIFT_PERIOD_S = 1800
_PEAK_TRIALS, _PEAK_MARGIN = 500, 10
_INDEX_SCALES = {"figra_02": 1e3, "figra_04": 1e3, "smogra": 1e4}
_MIDDLE_OF_START = (START_VALUES.start + START_VALUES.stop - 1) / 2
_ASSESSED = scan_at(ASSESSMENT_ENDS_S - SWITCH_S) + 1
_TEN_MINUTES = scan_at(TEN_MINUTES_S - SWITCH_S)


@dataclass(frozen=True)
class Rows:
    """Where the method's windows lie in a model's series. `scans` holds the scan of each row."""

    scans: NDArray[np.intp]
    start: slice = field(default_factory=lambda: START_VALUES)
    baseline: slice = field(default_factory=lambda: BASELINE)
    switch: int = SWITCH

    @classmethod
    def counted(cls, exposed_scans: int) -> "Rows":
        """Only the scans that a result depends on."""
        start, baseline = np.r_[START_VALUES], np.r_[BASELINE]
        switch = len(start) + len(baseline)
        scans = np.r_[start, baseline, SWITCH : SWITCH + exposed_scans]
        return cls(scans, slice(len(start)), slice(len(start), switch), switch)


@dataclass(frozen=True)
class Burn:
    """`smoke` and `spr_total` are None where no light was recorded."""

    flow: Array
    hrr_total: Array
    heat: Growth
    spr_total: Array | None
    smoke: Growth | None


def flow_factor(x: Mapping[str, Array]) -> Array:
    """kt as it is stated, or else the mean of its three factors."""
    if "kt" in x:
        return x["kt"]
    velocity, propane, heptane = (x[name] for name in FLOW_FACTORS)
    return (velocity + propane + heptane) / 3


def _after_start(x: Mapping[str, Array], name: str, rows: Rows) -> tuple[Array, Array]:
    """A channel, adjusted, with the errors that arise after its start value; and that value."""
    series, zero, gain = x[name], x[f"{name}_zero"], 1 / (1 + x[f"{name}_gain_error"])
    elapsed = rows.scans.astype(series.dtype)[:, None] - _MIDDLE_OF_START
    drift = x[f"{name}_drift"] * (STEP_S / _DRIFT_PERIOD_S)
    changed = gain * (1 + x[f"{name}_change"])
    start = (series[rows.start].mean(axis=0) - zero) * gain
    return (series - zero) * changed + drift * elapsed, start


def flow_and_heat(x: Mapping[str, Array], rows: Rows, general: bool = False) -> tuple[Array, Array]:
    """V298 and the total HRR, at each scan."""
    duct_k, dp_pa = x["t_duct"], formulas.at_least(x["dp"] - x["dp_zero"], 0)
    (o2, o2_start), (co2, co2_start) = _after_start(x, "o2", rows), _after_start(x, "co2", rows)
    start_k = duct_k[rows.start].mean(axis=0)
    xa = oxygen.ambient_o2(o2_start, x["humidity"], x["pressure"], start_k)
    if general:
        density = formulas.air_density_kg_per_m3(x["pressure"], x["humidity"], x["t_ambient"])
        constant = np.sqrt(2 * 298.15 / density)
        # The centre velocity is measured in cold air, as the start values are.
        kp = np.sqrt(2 * dp_pa[rows.start].mean(axis=0) / density) / x["centre_velocity"]
        energy_kj_per_m3 = 1000 * x["energy"] * x["o2_density"]
        expansion = xa * (x["beta"] - 1)
    else:
        constant, kp = np.full(1, formulas.FLOW_CONSTANT, dp_pa.dtype), x["kp"]
        energy_kj_per_m3 = x["energy"] * x["o2_density"] / formulas.O2_DENSITY_KG_PER_M3
        expansion = oxygen.fixed_expansion(x["beta"])
    flow = formulas.volume_flow_m3_per_s(
        constant, x["duct_diameter"], flow_factor(x), kp / x["velocity_factor"], dp_pa, duct_k
    )
    phi = oxygen.depletion(o2, co2, o2_start, co2_start)
    capacity_kw = energy_kj_per_m3 * x["energy_factor"] * flow
    return flow, oxygen.heat_release_kw(capacity_kw, xa, phi, expansion)


@dataclass(frozen=True)
class SbiModel:
    """Counted from the burner switch, `exposed` scans are used, and `searched` for the maxima."""

    general: bool
    rows: Rows
    exposed: int
    searched: int = _ASSESSED

    def __call__(self, x: Mapping[str, Array]) -> dict[str, Array]:
        burn = self.burn(x)
        ten_minutes = min(_TEN_MINUTES, self.exposed - 1)
        results = {
            name: _INDEX_SCALES[name] * rates.max(axis=0)
            for name, rates in _growth_rates(burn, x["timing"]).items()
        }
        results["thr_600"] = burn.heat.total[ten_minutes] / 1000
        results["hrr_burner"] = burn.hrr_total[self.rows.baseline].mean(axis=0)
        if burn.smoke is not None:
            # A view would keep the whole of `total` alive for as long as the result.
            results["tsp_600"] = burn.smoke.total[ten_minutes].copy()
        if "kt" not in x:
            results["kt"] = flow_factor(x)
        return results

    @staticmethod
    def indices(burn: Burn) -> dict[str, Array]:
        """FIGRA and SMOGRA at each scan."""
        rates = _growth_rates(burn, np.zeros(1))
        return {name: _INDEX_SCALES[name] * rate for name, rate in rates.items()}

    def burn(self, x: Mapping[str, Array]) -> Burn:
        flow, hrr_total = flow_and_heat(x, self.rows, self.general)
        heat = self._growth(hrr_total, 30)
        if "light" not in x:
            return Burn(flow, hrr_total, heat, None, None)

        light, light_start = _after_start(x, "light", self.rows)
        transmittance = light / light_start
        # Both ends of the scale are adjusted, so a lack of linearity is greatest in the middle.
        bow = 4 * x["light_linearity"]
        transmittance = transmittance * (1 + bow - bow * transmittance)
        spr_total = formulas.smoke_production_m2_per_s(
            flow, x["t_duct"], x["light_path"], transmittance, 298.15 if self.general else 298
        )
        return Burn(flow, hrr_total, heat, spr_total, self._growth(spr_total, 60))

    def counted(self, values: Nominal, evaluation: Evaluation) -> tuple["SbiModel", Nominal]:
        """The same model on fewer scans, for the Monte Carlo trials.

        After 600 s of exposure, a scan counts only if FIGRA or SMOGRA can peak there. Trials with
        every error doubled show how late that can be.
        """
        doubled = Measurement(self._latest_peak, values, evaluation.budget.times(2), single=True)
        (peaks,) = pilots(doubled, [None], _PEAK_TRIALS, evaluation.seed)
        latest = int(max(peaks["scan"].max(), doubled.estimate()["scan"]))
        searched = min(latest + _PEAK_MARGIN, self.searched)
        exposed = min(max(searched + scan_at(30), _TEN_MINUTES + 1), self.exposed)
        rows = Rows.counted(exposed)
        kept = {k: v[rows.scans] if isinstance(v, np.ndarray) else v for k, v in values.items()}
        return SbiModel(self.general, rows, exposed, searched), kept

    def _latest_peak(self, x: Mapping[str, Array]) -> dict[str, Array]:
        peaks = [rate.argmax(axis=0) for rate in _growth_rates(self.burn(x), x["timing"]).values()]
        return {"scan": np.max(np.broadcast_arrays(*peaks), axis=0).astype(float)}

    def _growth(self, total: Array, window_s: int) -> Growth:
        exposed = total[self.rows.switch : self.rows.switch + self.exposed]
        rate = formulas.specimen_share(exposed, total[self.rows.baseline])
        return Growth.of(rate, window_s, self.searched)


def _growth_rates(burn: Burn, late_s: Array) -> dict[str, Array]:
    """In a record that runs `late_s` behind the fire."""
    rates = burn.heat.growth_rates(3, (200, 400), late_s)
    if burn.smoke is not None:
        rates += burn.smoke.growth_rates(0.1, (6,), late_s)
    return dict(zip(_INDEX_SCALES, rates, strict=False))
