"""An SBI record to its results, checks and curves."""

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Curve, Outcome, Record
from procedures._series import require_record
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi._apparatus import FLOW_FACTORS
from procedures.sbi._checks import checks
from procedures.sbi._criteria import CLASSIFIED
from procedures.sbi._evidence import evidence_table
from procedures.sbi._inputs import ALSO_SEEN, SbiInputs
from procedures.sbi._model import BLANK_S, SERIES, Burn, SbiModel, allowing_for_clipping
from procedures.sbi._prepare import prepare
from procedures.sbi._shares import shares_table
from procedures.sbi._timeline import (
    ASSESSMENT_ENDS_S,
    STEP_S,
    SWITCH,
    SWITCH_S,
    TEN_MINUTES_S,
    scan_at,
)
from procedures.sbi._values import Room, specimen_model
from procedures.uncertainty import Array, Evaluation, as_one_trial, evaluate


def analyse(inputs: SbiInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    prepared = prepare(require_record(record, "sbi"), inputs)
    notes = list(prepared.notes)
    # Once the gas is off, the burner's baseline no longer applies.
    scans = min(prepared.exposure_ends, scan_at(ASSESSMENT_ENDS_S + 30) + 1)
    if (last_s := STEP_S * (scans - 1)) < ASSESSMENT_ENDS_S:
        affected = "all results are" if last_s < TEN_MINUTES_S else "FIGRA and SMOGRA are"
        notes.append(f"The exposure ends at {last_s} s, so {affected} for that time alone.")
    if "light" not in prepared.channels:
        notes.append("No light was recorded, so there are no smoke results.")

    if inputs.blank and ("light" not in prepared.channels or last_s < BLANK_S[1]):
        raise ProcedureError(
            f"a blank run needs the light, with the main burner on until {BLANK_S[1]} s; "
            "record it again, or leave out blank"
        )
    if inputs.main_burner_smoke_m2_per_s is not None:
        notes.append("The burner's smoke is that of a blank run, and not this test's baseline.")

    room = Room.of(prepared, inputs, inputs.model == "general")
    model, values, own = specimen_model(prepared.channels, room, inputs, scans - SWITCH, evaluation)
    burn = model.burn(as_one_trial(values))
    findings: dict[str, str | float | bool] = {
        f"{gas}_delay_s": STEP_S * (prepared.shifts[gas] - prepared.shifts["t_duct"])
        for gas in ("o2", "co2")
    }
    findings |= room._asdict()
    findings |= inputs.model_dump(
        include={"flame_spread", "droplets", *ALSO_SEEN}, exclude_none=True
    )
    results = evaluate(*model.counted(values, own), own, CLASSIFIED, single=True)
    results = allowing_for_clipping(results)
    if "kt" not in values:
        results["kt"] = flow_factors.mean_factor(values, evaluation, inputs)
    curves = _curves(burn) | _readings(prepared.channels)
    outcome = Outcome(results, checks(prepared, burn, inputs), notes, findings, curves)
    if len(inputs.factors) == len(FLOW_FACTORS):
        outcome.notes.append(f"kt is {inputs.kt:.3f}, the mean of its three factors.")
    flow_factors.compare(outcome, inputs.factors, inputs.kt, inputs, evaluation)
    outcome.tables |= shares_table(results, evaluation.seed) | evidence_table(own)
    return outcome


_READINGS = {
    "t_duct": ("Duct temperature", "K"),
    "dp": ("Probe pressure, as read", "Pa"),
    "o2": ("O2, as read", "mol/mol"),
    "co2": ("CO2, as read", "mol/mol"),
    "light": ("Light, as read", "%"),
}


def _readings(channels: dict[str, Array]) -> dict[str, Curve]:
    """Synchronised. A series takes each specimen's record from these."""
    time_s = STEP_S * np.arange(len(channels["t_duct"]), dtype=float)
    return {n: Curve(*_READINGS[n], time_s, channels[n]) for n in SERIES if n in channels}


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
    for name, index in SbiModel.indices(burn).items():
        curves[name] = curve(CLASSIFIED[name].title, CLASSIFIED[name].unit, index)
    return curves
