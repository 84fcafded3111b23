"""Steps of propane: the analysers' delays and responses, and kt,propane (equation 22)."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from procedures._declaration import Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Finished
from procedures._outcome import Check, Outcome, Record
from procedures._series import furthest, require_record
from procedures.sbi import _bench as bench
from procedures.sbi import _checks as checks
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi._apparatus import KT_RANGE
from procedures.sbi._change import Change
from procedures.sbi._duct import DuctMachine, opening_phases
from procedures.sbi._inputs import BURNER_OFF_MG_PER_S, DuctInputs
from procedures.sbi._model import MODEL_INPUTS, flow_and_heat
from procedures.sbi._prepare import shift_gases, unshifted
from procedures.sbi._signals import AGREEMENTS
from procedures.sbi._timeline import LIGHTING_S, START_VALUES, STEP_S, SWITCH, SWITCH_S, scan_at
from procedures.sbi.preliminary import _kinds as kinds
from procedures.sbi.preliminary._burning import BURNING, CHANNELS, RECORD_CHECKS, Fire
from procedures.sbi.preliminary._holding import with_scatter
from procedures.uncertainty import Array, Evaluation

_HEAT_KJ_PER_KG = 46_334
_HIGH_MG_PER_S = 2000
_LOW_MARGIN_MG_PER_S, _HIGH_MARGIN_MG_PER_S = 50, 100
_STEP_LASTS_S = 180
_COUNTED = scan_at(120)
_CHANGES = ("lit", "raised", "lowered", "off")
_STEPS = ("Auxiliary burner", "Main burner", "Main burner, high flow", "Main burner, usual flow")
_GASES = ("o2", "co2")


class PropaneInputs(DuctInputs):
    kt: float = Field(0.85, **KT_RANGE, description="kt′, in use during the burn; it cancels")
    propane_kj_per_m3: float = Field(16_800, ge=1e4, le=2.5e4, description="E′ of propane")
    step_heat_pct: float = Field(5, gt=0, description="measured about supplied, each step [U]")
    burners_apart_kw: float = Field(0.5, gt=0, description="the auxiliary from the main one [U]")
    delay_limit_s: float = Field(30, gt=0, le=60, description="each analyser's delay [U]")
    response_limit_s: float = Field(12, gt=0, description="each analyser, 10 to 90 % [U]")
    thermocouple_limit_s: float = Field(6, gt=0, description="the thermocouples' response [U]")
    thermocouple_to_pct: float = Field(75, gt=10, lt=100, description="from 10 % to this [U]")

    @property
    def heat_per_o2_kj_per_m3(self) -> float:
        return self.propane_kj_per_m3


def _edges(propane: Array) -> list[int]:
    """The first scan after each change of the flow, and then the end of the record."""
    level = np.digitize(propane, [BURNER_OFF_MG_PER_S, 0.65 * _HIGH_MG_PER_S])
    # Three scans running, so that a stumble at the burner switch is no step.
    held = (level[:-2] == level[1:-1]) & (level[:-2] == level[2:])
    edges = [0]
    for wanted in (1, 2, 1, 0):
        found = np.flatnonzero((held & (level[:-2] == wanted))[edges[-1] :])
        edges.append(edges[-1] + int(found[0]) if len(found) else len(propane))
    edges = [*edges[1:], len(propane)]
    lengths = np.diff([SWITCH, *edges[1:]])
    if abs(STEP_S * edges[0] - LIGHTING_S) > 27 or (STEP_S * lengths < 150).any():
        seen = ", ".join(f"{STEP_S * edge} s" for edge in edges if edge < len(propane))
        raise ProcedureError(
            f"the propane must come on at {LIGHTING_S} s, change burners at {SWITCH_S} s, and then "
            f"be 647, {_HIGH_MG_PER_S}, 647 and 0 mg/s for {_STEP_LASTS_S} s each; in this record "
            f"it changes at {seen or 'no time'}, and ends at {STEP_S * (len(propane) - 1)} s"
        )
    return edges


def _timings(
    channels: Mapping[str, Array], edges: list[int], inputs: PropaneInputs
) -> dict[str, list[float]]:
    """At each change. A delay is between the marks that synchronise an SBI test."""
    marks = {"t_duct": inputs.mark_temperature_k, "o2": inputs.mark_o2, "co2": inputs.mark_co2}
    timings: dict[str, list[float]] = {}
    for change, (begins, ends) in zip(_CHANGES, pairwise(edges), strict=True):
        marked_s = {}
        for name, mark in marks.items():
            seen = Change.of(channels[name], begins, SWITCH if change == "lit" else ends)
            if seen.step < 2 * mark:
                raise ProcedureError(
                    f"{name} hardly follows the change of propane at {STEP_S * begins} s; "
                    "check that channel, and that the burner was alight"
                )
            marked_s[name] = seen.reaches_s(mark / seen.step)
            upper = inputs.thermocouple_to_pct / 100 if name == "t_duct" else 0.9
            response_s = seen.reaches_s(upper) - seen.reaches_s(0.1)
            timings.setdefault(f"{name}_response_s", []).append(response_s)
        for gas in _GASES:
            timings.setdefault(f"{gas}_delay_s", []).append(marked_s[gas] - marked_s["t_duct"])
    return timings


def analyse(inputs: PropaneInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    prepared = unshifted(require_record(record, "sbi-propane"), inputs)
    edges = _edges(prepared.channels["propane"] - inputs.propane_zero)
    timings = _timings(prepared.channels, edges, inputs)
    evaluation, delays = with_scatter(
        evaluation, {f"{gas}_delay": timings[f"{gas}_delay_s"] for gas in _GASES}
    )
    shift_gases(prepared, *(max(delay_s, 0) for delay_s in delays.values()))
    fire = Fire.of("kt_propane", prepared, inputs, evaluation)
    # The scan before a change is left out: a gas may be shifted by half a scan too much.
    first, second, high, third = (
        np.arange(end - _COUNTED, end) - 1 for end in (SWITCH, *edges[1:4])
    )
    counted = np.r_[first, second, third]
    values = fire.values | delays
    values |= {
        "propane": prepared.channels["propane"],
        "propane_zero": inputs.propane_zero,
        "heat_of_combustion": _HEAT_KJ_PER_KG,
    }

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        supplied_kg_per_s = 1e-6 * (x["propane"][counted].mean(axis=0) - x["propane_zero"])
        found_kw = flow_and_heat(x, fire.rows)[1][counted].mean(axis=0)
        factor = x["kt"] * supplied_kg_per_s * x["heat_of_combustion"] / found_kw
        return {"kt_propane": factor} | {name: x[name] for name in delays}

    results = flow_factors.evaluate_factor(model, values, fire.evaluation, inputs)
    supply = prepared.channels["propane"] - inputs.propane_zero
    outcome = Outcome(results, notes=prepared.notes, curves=fire.curves)
    low = inputs.propane_mg_per_s
    outcome.checks = [
        *(Check.between(name, s, 0, inputs.delay_limit_s, "s") for name, s in delays.items()),
        *(
            Check.at_most(
                f"{name}_response", float(np.mean(timings[f"{name}_response_s"])), most, "s"
            )
            for name, most in (
                ("o2", inputs.response_limit_s),
                ("co2", inputs.response_limit_s),
                ("t_duct", inputs.thermocouple_limit_s),
            )
        ),
        checks.burner_switch(prepared, inputs),
        Check.near("low_steps", furthest(supply[counted], low), low, _LOW_MARGIN_MG_PER_S, "mg/s"),
        Check.near(
            "high_step",
            furthest(supply[high], _HIGH_MG_PER_S),
            _HIGH_MG_PER_S,
            _HIGH_MARGIN_MG_PER_S,
            "mg/s",
        ),
        flow_factors.plausible(results["kt_propane"].value),
        checks.duct_flow(fire.flow),
        *checks.gas_drifts(prepared, inputs),
        checks.missing_scans(
            prepared, np.r_[START_VALUES, edges[0] - 2 : prepared.scans], "propane"
        ),
        *prepared.checks,
    ]
    outcome.tables["changes"] = [
        {"change": change} | {key: round(each[number], 1) for key, each in sorted(timings.items())}
        for number, change in enumerate(_CHANGES)
    ]
    steps = dict(zip(_STEPS, (first, second, high, third), strict=True))
    # The heat is judged with the factor just found, so that a stale kt′ fails no sound burn.
    found_kw = fire.hrr_kw * results["kt_propane"].value / inputs.kt
    _compare_steps(outcome, steps, 1e-6 * _HEAT_KJ_PER_KG * supply, found_kw, inputs)
    flow_factors.compare_new(outcome, "kt_propane", inputs, evaluation)
    return outcome


def _compare_steps(
    outcome: Outcome,
    steps: Mapping[str, NDArray[np.intp]],
    supplied_kw: Array,
    found_kw: Array,
    inputs: PropaneInputs,
) -> None:
    supplied, found = (
        {step: float(series[scans].mean()) for step, scans in steps.items()}
        for series in (supplied_kw, found_kw)
    )
    apart_pct = {step: 100 * (found[step] / supplied[step] - 1) for step in steps}
    worst = max(steps, key=lambda step: abs(apart_pct[step]))
    # A flow that is set by hand differs between the burners, and that is no fault of theirs.
    auxiliary_kw, main_kw = (found[step] - supplied[step] for step in _STEPS[:2])
    outcome.checks += [
        Check.at_most("step_heat", abs(apart_pct[worst]), inputs.step_heat_pct, "%", worst),
        Check.at_most("burners_agree", abs(auxiliary_kw - main_kw), inputs.burners_apart_kw, "kW"),
    ]
    outcome.tables["steps"] = [
        {
            "step": step,
            "supplied_kw": round(supplied[step], 2),
            "measured_kw": round(found[step], 2),
            "difference_pct": round(apart_pct[step], 1) + 0.0,
        }
        for step in steps
    ]


class PropaneMachine(DuctMachine[PropaneInputs]):
    phases = (
        *opening_phases("auxiliary_burner"),
        Phase("auxiliary_burner", "Auxiliary burner", ("main_burner",)),
        Phase("main_burner", "Main burner", ("high_flow",)),
        Phase("high_flow", "Main burner, high flow", ("low_flow",)),
        Phase("low_flow", "Main burner, usual flow", ("end_values",)),
        Phase("end_values", "End values"),
    )
    ends_at_s: ClassVar = {
        phase.name: LIGHTING_S + _STEP_LASTS_S * number for number, phase in enumerate(phases[1:])
    }

    def advance(self) -> None:
        if not self._time_is_up:
            return
        if self.phase == "start_values":
            self._light("aux", "auxiliary_burner")
        elif self.phase == "auxiliary_burner":
            self._switch_to_main()
        elif self.phase == "main_burner":
            self._step("high_flow", _HIGH_MG_PER_S)
        elif self.phase == "high_flow":
            self._step("low_flow", self.inputs.propane_mg_per_s)
        elif self.phase == "low_flow":
            self._shut_gas()
            self.enter("end_values")
        else:
            self.emit(Finished())

    def _step(self, phase: str, mg_per_s: float) -> None:
        self.enter(phase)
        self._supply(mg_per_s)
        if "propane_setpoint" not in self.setup.outputs:
            self.ask("set_flow", mg_per_s=mg_per_s)


PROPANE = Procedure(
    name="sbi-propane",
    title="SBI propane steps",
    answers=("kt_propane", "o2_delay", "co2_delay"),
    main_curves=("hrr_total",),
    inputs=PropaneInputs,
    budget="sbi-propane",
    budget_inputs=(
        *MODEL_INPUTS,
        "propane",
        "propane_zero",
        "heat_of_combustion",
        "o2_delay",
        "co2_delay",
    ),
    analyse=analyse,
    machine=PropaneMachine,
    agreements=AGREEMENTS,
    channels=tuple(replace(c, needed_in_file=True) if c.name == "propane" else c for c in CHANNELS),
    labels=bench.LABELS,
    outputs=bench.OUTPUTS,
    prompts=(
        Prompt("ready", "Confirm that no specimen is mounted and the test room is clear."),
        Prompt("set_flow", "Set the propane to {mg_per_s:g} mg/s now, in one quick move."),
    ),
    observations=(bench.STOP,),
    results=(
        Quantity("kt_propane", "", "kt from propane"),
        Quantity("o2_delay", "s", "O2 delay", possible=(0, None)),
        Quantity("co2_delay", "s", "CO2 delay", possible=(0, None)),
        bench.KT,
    ),
    checks={
        "o2_delay": "O2 delay",
        "co2_delay": "CO2 delay",
        "o2_response": "O2 response",
        "co2_response": "CO2 response",
        "t_duct_response": "Thermocouple response",
        "burner_switch": checks.TITLES["burner_switch"],
        "low_steps": "Propane, low steps",
        "high_step": "Propane, high step",
        "step_heat": "Measured against supplied heat",
        "burners_agree": "Auxiliary against main burner",
        "plausible": "Factor within reason",
        **RECORD_CHECKS,
    },
    uses=(kinds.ADJUSTMENT, kinds.VELOCITY, kinds.HEPTANE),
    gives=kinds.PROPANE,
    **BURNING,
)
