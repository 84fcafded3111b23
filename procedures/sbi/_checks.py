"""The validity checks of an SBI test."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from procedures._outcome import Check
from procedures._series import furthest
from procedures.sbi._inputs import FLOW_RANGE_M3_PER_S, DuctInputs, SbiInputs
from procedures.sbi._model import Burn
from procedures.sbi._prepare import Prepared
from procedures.sbi._timeline import (
    ASSESSMENT_ENDS_S,
    BASELINE,
    END_VALUES_OVER_S,
    SETTLED_S,
    START_VALUES,
    STEP_S,
    SWITCH,
    scan_at,
)
from procedures.uncertainty import Array

TITLES = {
    "burner_heat": "Burner heat",
    "burner_stability": "Burner heat deviation",
    "burner_smoke": "Burner smoke",
    "burner_smoke_stability": "Burner smoke deviation",
    "burner_switch": "Burner switch response",
    "propane_flow": "Propane flow",
    "exposure": "Exposure",
    "duct_flow": "Duct flow",
    "ambient_temperature": "Room temperature",
    "duct_start_temperature": "Duct against room at the start",
    "o2_drift": "O2 drift",
    "co2_drift": "CO2 drift",
    "light_drift": "Light drift",
    "missing_scans": "Missing scans",
    "thermocouples": "Thermocouples astray",
    "synchronisation": "Synchronisation shift",
}

_LEAST_EXPOSURE_S = 1245
# The last smoke mean reaches 30 s past the end of the assessment.
_LAST_COUNTED = scan_at(ASSESSMENT_ENDS_S + 30)


def checks(prepared: Prepared, burn: Burn, inputs: SbiInputs) -> list[Check]:
    counted = np.r_[START_VALUES, BASELINE.start : min(prepared.exposure_ends, _LAST_COUNTED + 1)]
    found = [
        *_burner(prepared, burn, inputs),
        *_conditions(prepared, burn, inputs),
        *_drifts(prepared, inputs),
        missing_scans(prepared, counted, "light"),
        *prepared.checks,
    ]
    return sorted(found, key=lambda check: list(TITLES).index(check.name))


def _burner(prepared: Prepared, burn: Burn, inputs: SbiInputs) -> Iterator[Check]:
    heat_kw = burn.hrr_total[BASELINE, 0]
    yield Check.near("burner_heat", heat_kw.mean(), 30.7, 2.0, "kW")
    yield Check.under("burner_stability", heat_kw.std(ddof=1), inputs.burner_sd_kw, "kW")
    if burn.spr_total is not None:
        smoke, margin = burn.spr_total[BASELINE, 0], inputs.burner_smoke_m2_per_s
        yield Check.between("burner_smoke", smoke.mean(), -margin, margin, "m²/s")
        bound = inputs.burner_smoke_sd_m2_per_s
        yield Check.under("burner_smoke_stability", smoke.std(ddof=1), bound, "m²/s")

    yield burner_switch(prepared, inputs)

    if "propane" not in prepared.channels:
        yield Check("exposure", False, None, f"≥ {_LEAST_EXPOSURE_S} s", "propane was not recorded")
        return
    ends = min(prepared.exposure_ends, prepared.scans - 1)
    yield Check.at_least("exposure", STEP_S * (ends - SWITCH), _LEAST_EXPOSURE_S, "s")
    # The flow may stumble while the valves change over.
    steady = np.r_[scan_at(SETTLED_S) : BASELINE.stop, SWITCH + 5 : min(ends - 1, _LAST_COUNTED)]
    target, margin = inputs.propane_mg_per_s, inputs.propane_tolerance_mg_per_s
    flow = furthest(prepared.channels["propane"][steady] - inputs.propane_zero, target)
    yield Check.near("propane_flow", flow, target, margin, "mg/s")


def burner_switch(prepared: Prepared, inputs: DuctInputs) -> Check:
    o2 = prepared.channels["o2"]
    above = o2[BASELINE.stop :] > 0.1 * o2[START_VALUES].mean() + 0.9 * o2[BASELINE].mean()
    rises = np.flatnonzero(above[: prepared.exposure_ends - BASELINE.stop])
    scans_above = np.argmin(np.append(above[rises[0] :], False)) if len(rises) else 0
    return Check.at_most("burner_switch", STEP_S * int(scans_above), inputs.switch_limit_s, "s")


def duct_flow(flow: Array) -> Check:
    low, high = FLOW_RANGE_M3_PER_S
    return Check.between("duct_flow", furthest(flow, (low + high) / 2), low, high, "m³/s")


def _conditions(prepared: Prepared, burn: Burn, inputs: SbiInputs) -> Iterator[Check]:
    yield duct_flow(burn.flow[: min(prepared.exposure_ends, scan_at(ASSESSMENT_ENDS_S) + 1), 0])
    if "t_ambient" in prepared.channels:
        ambient_k = prepared.channels["t_ambient"][START_VALUES].mean()
        yield Check.near(
            "ambient_temperature", ambient_k - 273.15, 20, inputs.ambient_tolerance_k, "°C"
        )
        apart_k = abs(prepared.channels["t_duct"][START_VALUES].mean() - ambient_k)
        yield Check.at_most("duct_start_temperature", apart_k, inputs.duct_tolerance_k, "K")


def _drifts(prepared: Prepared, inputs: SbiInputs) -> Iterator[Check]:
    yield from gas_drifts(prepared, inputs)
    if "light" in prepared.channels:
        start = prepared.channels["light"][START_VALUES].mean() - inputs.light_zero
        yield _drift(prepared, "light", 100 / start, inputs.light_drift_pct, "%")


def gas_drifts(prepared: Prepared, inputs: DuctInputs) -> list[Check]:
    return [_drift(prepared, gas, 1, inputs.gas_drift, "mol/mol") for gas in ("o2", "co2")]


def _drift(prepared: Prepared, name: str, scale: float, most: float, unit: str) -> Check:
    last = prepared.recorded[name][-scan_at(END_VALUES_OVER_S) - 1 :]
    if np.isnan(last).all():
        return Check(f"{name}_drift", False, None, f"≤ {most:g} {unit}".strip(), "no end value")
    change = np.nanmean(last) - prepared.channels[name][START_VALUES].mean()
    return Check.at_most(f"{name}_drift", scale * abs(change), most, unit)


def missing_scans(prepared: Prepared, counted: NDArray[np.intp], *also: str) -> Check:
    gaps = {
        name: counted[prepared.missing(name)[counted] > 0]
        for name in ("t_duct", "dp", "o2", "co2", *also)
        if name in prepared.channels
    }
    detail = ", ".join(
        f"{name} on {len(scans)} from {STEP_S * scans[0]} s"
        for name, scans in gaps.items()
        if len(scans)
    )
    missing = len(np.unique(np.concatenate(list(gaps.values()))))
    return Check.at_most("missing_scans", missing, 0, "scans", detail)
