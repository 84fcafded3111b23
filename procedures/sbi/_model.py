"""The measurement model: from a whole synchronised record to the results of an SBI test."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from procedures import oxygen_consumption as oxygen
from procedures.sbi import _formulas as formulas
from procedures.sbi._apparatus import FLOW_FACTORS
from procedures.sbi._flow_factors import flow_factor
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
    window,
)
from procedures.uncertainty import (
    Array,
    Estimate,
    Evaluation,
    Measurement,
    Nominal,
    as_one_trial,
    pilots,
)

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
    "o2_timing": 0.0,
} | {f"{name}_{effect}": 0.0 for name in ADJUSTED for effect in ("change", "drift", "step")}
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

DRIFT_PERIOD_S = 1800
_PEAK_TRIALS, _PEAK_MARGIN = 500, 10
_INDEX_SCALES = {"figra_02": 1e3, "figra_04": 1e3, "smogra": 1e4}
MIDDLE_OF_START = (START_VALUES.start + START_VALUES.stop - 1) / 2
_ASSESSED = scan_at(ASSESSMENT_ENDS_S - SWITCH_S) + 1
_TEN_MINUTES = scan_at(TEN_MINUTES_S - SWITCH_S)
BLANK_S = (390, 450)
_BLANK = window(*(time_s - SWITCH_S for time_s in BLANK_S))
UNCLIPPED = {"thr_600": "thr_600 unclipped", "tsp_600": "tsp_600 unclipped"}
"""For each sum of values that are clipped at zero, the model's output of the plain sum."""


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


def _after_start(x: Mapping[str, Array], name: str, rows: Rows) -> tuple[Array, Array]:
    """A channel, adjusted, with the errors that arise after its start value; and that value."""
    series, zero, gain = x[name], x[f"{name}_zero"], 1 / (1 + x[f"{name}_gain_error"])
    elapsed = rows.scans.astype(series.dtype)[:, None] - MIDDLE_OF_START
    drift, step = np.broadcast_arrays(x[f"{name}_drift"], x[f"{name}_step"])
    changed = gain * (1 + x[f"{name}_change"])
    start = (series[rows.start].mean(axis=0) - zero) * gain
    moved = (series - zero) * changed + drift * (STEP_S / DRIFT_PERIOD_S) * elapsed
    if step.any():
        moved[rows.switch :] += step
    return moved, start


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


def total_smoke(x: Mapping[str, Array], rows: Rows, flow: Array, general: bool = False) -> Array:
    """The total SPR, at each scan."""
    light, light_start = _after_start(x, "light", rows)
    transmittance = light / light_start
    # Both ends of the scale are adjusted, so a lack of linearity is greatest in the middle.
    bow = 4 * x["light_linearity"]
    transmittance = transmittance * (1 + bow - bow * transmittance)
    return formulas.smoke_production_m2_per_s(
        flow, x["t_duct"], x["light_path"], transmittance, 298.15 if general else 298
    )


@dataclass(frozen=True)
class SbiModel:
    """Counted from the burner switch, `exposed` scans are used, and `searched` for the maxima.

    With `propane_known`, the spread of E over fuels does not apply to the burner's heat. A `blank`
    run also gives the main burner's smoke.
    """

    general: bool
    rows: Rows
    exposed: int
    searched: int = _ASSESSED
    propane_known: bool = False
    blank: bool = False

    def __call__(self, x: Mapping[str, Array]) -> dict[str, Array]:
        burn = self.burn(x)
        ten_minutes = min(_TEN_MINUTES, self.exposed - 1)
        results = {
            name: _INDEX_SCALES[name] * rates.max(axis=0)
            for name, rates in _growth_rates(burn, x).items()
        }
        for name, growth, scale in (("thr_600", burn.heat, 1e-3), ("tsp_600", burn.smoke, 1)):
            if growth is not None:
                results[name] = scale * growth.total[ten_minutes]
                plain = growth.rate[: ten_minutes + 1].sum(axis=0)
                results[UNCLIPPED[name]] = scale * STEP_S * plain
        results["hrr_burner"] = burn.hrr_total[self.rows.baseline].mean(axis=0)
        if self.propane_known:
            results["hrr_burner"] = results["hrr_burner"] / x["energy_factor"]
        if self.blank and burn.spr_total is not None:
            results["main_burner_smoke"] = burn.spr_total[self.rows.switch :][_BLANK].mean(axis=0)
        return results

    @staticmethod
    def indices(burn: Burn) -> dict[str, Array]:
        """FIGRA and SMOGRA at each scan."""
        rates = _growth_rates(burn, as_one_trial(NO_ERROR))
        return {name: _INDEX_SCALES[name] * rate for name, rate in rates.items()}

    def burn(self, x: Mapping[str, Array]) -> Burn:
        flow, hrr_total = flow_and_heat(x, self.rows, self.general)
        heat = self._growth(hrr_total, 30)
        if "light" not in x:
            return Burn(flow, hrr_total, heat, None, None)
        spr_total = total_smoke(x, self.rows, flow, self.general)
        smoke = self._growth(spr_total, 60, x.get("main_burner_smoke"))
        return Burn(flow, hrr_total, heat, spr_total, smoke)

    def counted(self, values: Nominal, evaluation: Evaluation) -> tuple["SbiModel", Nominal]:
        """The same model on fewer scans, for the Monte Carlo trials.

        After 600 s of exposure, a scan counts only if FIGRA or SMOGRA can peak there. Trials with
        every error doubled show how late that can be.
        """
        budget = evaluation.budget.times(2)
        doubled = Measurement(self._latest_peak, values, budget, True, evaluation.dependences)
        (peaks,) = pilots(doubled, [None], _PEAK_TRIALS, evaluation.seed)
        latest = int(max(peaks["scan"].max(), doubled.estimate()["scan"]))
        searched = min(latest + _PEAK_MARGIN, self.searched)
        exposed = min(max(searched + scan_at(30), _TEN_MINUTES + 1), self.exposed)
        rows = Rows.counted(exposed)
        kept = {k: v[rows.scans] if isinstance(v, np.ndarray) else v for k, v in values.items()}
        return replace(self, rows=rows, exposed=exposed, searched=searched), kept

    def _latest_peak(self, x: Mapping[str, Array]) -> dict[str, Array]:
        peaks = [rate.argmax(axis=0) for rate in _growth_rates(self.burn(x), x).values()]
        return {"scan": np.max(np.broadcast_arrays(*peaks), axis=0).astype(float)}

    def _growth(self, total: Array, window_s: int, burner: Array | None = None) -> Growth:
        exposed = total[self.rows.switch : self.rows.switch + self.exposed]
        baseline = total[self.rows.baseline] if burner is None else burner[None]
        rate = formulas.specimen_share(exposed, baseline)
        return Growth.of(rate, window_s, self.searched)


def allowing_for_clipping(results: Mapping[str, Estimate]) -> dict[str, Estimate]:
    """Clipping lifts THR and TSP, so the lower end of each interval is that of the plain sum."""
    found = {name: result for name, result in results.items() if name not in UNCLIPPED.values()}
    for name, plain in UNCLIPPED.items():
        if name in found and plain in results:
            found[name] = found[name].reaching_down_to(max(results[plain].interval[0], 0.0))
    return found


def _growth_rates(burn: Burn, x: Mapping[str, Array]) -> dict[str, Array]:
    """The record runs behind the fire by `timing`, and its heat by `o2_timing` more."""
    rates = burn.heat.growth_rates(3, (200, 400), x["timing"] + x["o2_timing"])
    if burn.smoke is not None:
        rates += burn.smoke.growth_rates(0.1, (6,), x["timing"])
    return dict(zip(_INDEX_SCALES, rates, strict=False))
