"""The measurement model: from a whole synchronised record to the results of an SBI test."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from procedures import oxygen_consumption as oxygen
from procedures.sbi import _formulas as formulas
from procedures.sbi._formulas import Growth
from procedures.sbi._timeline import (
    BASELINE,
    START_VALUES,
    STEP_S,
    SWITCH_S,
    TEN_MINUTES_S,
    scan_at,
)
from procedures.uncertainty import Array

NO_ERROR = {
    "beta": oxygen.NOMINAL_BETA,
    "o2_density": formulas.O2_DENSITY_KG_PER_M3,
    "energy_factor": 1.0,
    "velocity_factor": 1.0,
    "light_linearity": 0.0,
    "timing": 0.0,
} | {f"{name}_{effect}": 0.0 for name in ("o2", "co2", "light") for effect in ("change", "drift")}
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
MODEL_INPUTS = (*SERIES, *_CONSTANTS, *NO_ERROR)

_DRIFT_PERIOD_S = 1800
_TEN_MINUTES = scan_at(TEN_MINUTES_S - SWITCH_S)


@dataclass(frozen=True)
class Burn:
    """`smoke` and `spr_total` are None where no light was recorded."""

    flow: Array
    hrr_total: Array
    heat: Growth
    spr_total: Array | None
    smoke: Growth | None


def _after_start(x: Mapping[str, Array], name: str) -> tuple[Array, Array]:
    """A channel with the errors that arise after its start value is taken, and that value."""
    series = x[name]
    elapsed = (np.arange(len(series)) - (START_VALUES.start + START_VALUES.stop - 1) / 2)[:, None]
    drift = x[f"{name}_drift"] * (elapsed * STEP_S / _DRIFT_PERIOD_S)
    return series * (1 + x[f"{name}_change"]) + drift, series[START_VALUES].mean(axis=0)


@dataclass(frozen=True)
class SbiModel:
    """`exposed_scans` counts from the burner switch to the end of exposure."""

    general: bool
    exposed_scans: int

    def __call__(self, x: Mapping[str, Array]) -> dict[str, Array]:
        burn = self.burn(x)
        ten_minutes = min(_TEN_MINUTES, self.exposed_scans - 1)
        indices = {
            name: index.max(axis=0) for name, index in self.indices(burn, x["timing"]).items()
        }
        results = indices | {
            "thr_600": burn.heat.total[ten_minutes] / 1000,
            "hrr_burner": burn.hrr_total[BASELINE].mean(axis=0),
        }
        if burn.smoke is not None:
            results["tsp_600"] = burn.smoke.total[ten_minutes]
        return results

    @staticmethod
    def indices(burn: Burn, late_s: Array) -> dict[str, Array]:
        """FIGRA and SMOGRA at each scan, in a record that runs `late_s` behind the fire."""
        found = {
            "figra_02": 1e3 * burn.heat.growth_rate(3, 200, late_s),
            "figra_04": 1e3 * burn.heat.growth_rate(3, 400, late_s),
        }
        if burn.smoke is not None:
            found["smogra"] = 1e4 * burn.smoke.growth_rate(0.1, 6, late_s)
        return found

    def burn(self, x: Mapping[str, Array]) -> Burn:
        duct_k, dp_pa = x["t_duct"], np.maximum(x["dp"], 0)
        (o2, o2_start), (co2, co2_start) = _after_start(x, "o2"), _after_start(x, "co2")
        start_k = duct_k[START_VALUES].mean(axis=0)
        xa = oxygen.ambient_o2(o2_start, x["humidity"], x["pressure"], start_k)
        if self.general:
            density = formulas.air_density_kg_per_m3(x["pressure"], x["humidity"], x["t_ambient"])
            constant = np.sqrt(2 * 298.15 / density)
            # The centre velocity is measured in cold air, as the start values are.
            kp = np.sqrt(2 * dp_pa[START_VALUES].mean(axis=0) / density) / x["centre_velocity"]
            energy_kj_per_m3 = 1000 * x["energy"] * x["o2_density"]
            expansion = xa * (x["beta"] - 1)
        else:
            constant, kp = np.full(1, formulas.FLOW_CONSTANT), x["kp"]
            energy_kj_per_m3 = x["energy"] * x["o2_density"] / formulas.O2_DENSITY_KG_PER_M3
            expansion = oxygen.fixed_expansion(x["beta"])
        flow = formulas.volume_flow_m3_per_s(
            constant, x["duct_diameter"], x["kt"], kp / x["velocity_factor"], dp_pa, duct_k
        )
        phi = oxygen.depletion(o2, co2, o2_start, co2_start)
        capacity_kw = energy_kj_per_m3 * x["energy_factor"] * flow
        hrr_total = oxygen.heat_release_kw(capacity_kw, xa, phi, expansion)
        heat = Growth.of(formulas.specimen_share(hrr_total, self.exposed_scans), 30)
        if "light" not in x:
            return Burn(flow, hrr_total, heat, None, None)

        light, light_start = _after_start(x, "light")
        transmittance = light / light_start
        # Both ends of the scale are adjusted, so a lack of linearity is greatest in the middle.
        transmittance = transmittance * (1 + 4 * x["light_linearity"] * (1 - transmittance))
        spr_total = formulas.smoke_production_m2_per_s(
            flow, duct_k, x["light_path"], transmittance, 298.15 if self.general else 298
        )
        smoke = Growth.of(formulas.specimen_share(spr_total, self.exposed_scans), 60)
        return Burn(flow, hrr_total, heat, spr_total, smoke)
