"""An SBI record to its results, checks and curves."""

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Curve, Outcome, Record
from procedures._series import given_or_measured, require_record
from procedures.sbi._checks import checks
from procedures.sbi._inputs import SbiInputs
from procedures.sbi._model import NO_ERROR, SERIES, Burn, SbiModel
from procedures.sbi._prepare import Prepared, prepare
from procedures.sbi._timeline import (
    ASSESSMENT_ENDS_S,
    START_VALUES,
    STEP_S,
    SWITCH,
    SWITCH_S,
    TEN_MINUTES_S,
    scan_at,
)
from procedures.uncertainty import Array, Evaluation, evaluate

_NEVER_NEGATIVE = ("figra_02", "figra_04", "thr_600", "smogra", "tsp_600")


def analyse(inputs: SbiInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    prepared = prepare(require_record(record, "sbi"), inputs)
    notes = list(prepared.notes)
    # Once the gas is off, the burner's baseline no longer applies.
    scans = min(prepared.exposure_ends, scan_at(ASSESSMENT_ENDS_S + 30) + 1)
    model = SbiModel(inputs.model == "general", scans - SWITCH)
    if (last_s := STEP_S * (scans - 1)) < ASSESSMENT_ENDS_S:
        affected = "all results are" if last_s < TEN_MINUTES_S else "FIGRA and SMOGRA are"
        notes.append(f"The exposure ends at {last_s} s, so {affected} for that time alone.")
    if "light" not in prepared.channels:
        notes.append("No light was recorded, so there are no smoke results.")
        evaluation = evaluation.without("light")

    values = _model_inputs(prepared, inputs)
    burn = model.burn({name: np.asarray(value)[..., None] for name, value in values.items()})
    counted = {
        name: value[:scans] if isinstance(value, np.ndarray) else value
        for name, value in values.items()
    }
    findings: dict[str, str | float | bool] = {
        f"{gas}_delay_s": STEP_S * (prepared.shifts[gas] - prepared.shifts["t_duct"])
        for gas in ("o2", "co2")
    }
    findings |= inputs.model_dump(include={"flame_spread", "droplets"}, exclude_none=True)
    results = evaluate(model, counted, evaluation, _NEVER_NEGATIVE)
    return Outcome(results, checks(prepared, burn, inputs), notes, findings, _curves(burn))


def _model_inputs(prepared: Prepared, inputs: SbiInputs) -> dict[str, float | Array]:
    channels = prepared.channels
    start = {name: series[START_VALUES] for name, series in channels.items()}
    for name in ("dp", "o2", "light"):
        if name in start and start[name].mean() <= 0:
            raise ProcedureError(f"the start value of {name} is not above zero; check that channel")
    general = inputs.model == "general"
    if general and "t_ambient" not in channels:
        raise ProcedureError(
            "the general model needs the ambient temperature, which is not recorded"
        )
    return {
        **NO_ERROR,
        **{name: channels[name] for name in SERIES if name in channels},
        "t_ambient": float(start.get("t_ambient", start["t_duct"]).mean()),
        "pressure": given_or_measured(
            inputs.pressure_pa, start.get("pressure"), "pressure_pa", "the barometric pressure"
        ),
        "humidity": given_or_measured(
            inputs.relative_humidity_pct,
            start.get("humidity"),
            "relative_humidity_pct",
            "the humidity",
        ),
        "kt": inputs.kt,
        "kp": inputs.kp,
        "duct_diameter": inputs.duct_diameter_m,
        "light_path": inputs.duct_diameter_m,
        "centre_velocity": inputs.centre_velocity_m_per_s,
        "energy": inputs.energy_mj_per_kg if general else inputs.energy_kj_per_m3,
    }


_INDICES = {
    "figra_02": ("FIGRA 0.2 MJ", "W/s"),
    "figra_04": ("FIGRA 0.4 MJ", "W/s"),
    "smogra": ("SMOGRA", "m²/s²"),
}


def _curves(burn: Burn) -> dict[str, Curve]:
    def curve(title: str, unit: str, series: Array, from_s: float = SWITCH_S) -> Curve:
        return Curve(
            title, unit, from_s + STEP_S * np.arange(len(series), dtype=float), series[:, 0]
        )

    curves = {
        "flow": curve("Duct flow", "m³/s", burn.flow, 0),
        "hrr_total": curve("Total HRR", "kW", burn.hrr_total, 0),
        "hrr": curve("Specimen HRR", "kW", burn.heat.rate),
        "hrr_av": curve("HRR, 30 s mean", "kW", burn.heat.mean),
        "thr": curve("THR", "MJ", burn.heat.total / 1000),
    }
    if burn.smoke is not None and burn.spr_total is not None:
        curves |= {
            "spr_total": curve("Total SPR", "m²/s", burn.spr_total, 0),
            "spr": curve("Specimen SPR", "m²/s", burn.smoke.rate),
            "spr_av": curve("SPR, 60 s mean", "m²/s", burn.smoke.mean),
            "tsp": curve("TSP", "m²", burn.smoke.total),
        }
    for name, index in SbiModel.indices(burn, np.zeros(1)).items():
        curves[name] = curve(*_INDICES[name], index)
    return curves
