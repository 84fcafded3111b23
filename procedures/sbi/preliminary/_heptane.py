"""A weighed pool of heptane burns out, and gives kt,heptane (LNEC 57/2008, equation 24)."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from procedures._declaration import Inputs, Label, Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Aborted, Entry, Finished, Notice
from procedures._machine import Evidence, Setup
from procedures._outcome import Check, Outcome, Record
from procedures._series import require_record
from procedures.sbi import _bench as bench
from procedures.sbi import _checks as checks
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi._duct import DuctMachine, opening_phases
from procedures.sbi._inputs import DuctInputs
from procedures.sbi._model import MODEL_INPUTS, flow_and_heat, total_smoke
from procedures.sbi._prepare import shift_gases, unshifted
from procedures.sbi._timeline import LIGHTING_S, START_VALUES, STEP_S, scan_at
from procedures.sbi.preliminary import _kinds as kinds
from procedures.sbi.preliminary._burning import BURNING, RECORD_CHECKS, Fire
from procedures.uncertainty import Array, Evaluation

_HEAT_MJ_PER_KG = 44.558
_AFTER_BURNING_S = 300
_LEAST_LIGHT_PCT = 5
# Synchronising takes the analyser's delay off the end of the record.
_SPARE_S = 60


class HeptaneInputs(DuctInputs):
    heptane_g: float | None = Field(None, ge=100, le=6000, description="as weighed; about 2840")
    heptane_kj_per_m3: float = Field(16_500, ge=1e4, le=2.5e4, description="E′ of heptane [U]")
    heat_tolerance_pct: float = Field(5, gt=0, description="THR per mass, about Δh [U]")
    smoke_m2_per_kg: float = Field(125, gt=0, description="TSP per mass of heptane [U]")
    smoke_tolerance_m2_per_kg: float = Field(25, gt=0, description="about that [U]")
    burn_limit_s: float = Field(7200, gt=0, le=18_000, description="give up after this long")

    @property
    def heat_per_o2_kj_per_m3(self) -> float:
        return self.heptane_kj_per_m3


def analyse(inputs: HeptaneInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if inputs.heptane_g is None:
        raise ProcedureError("give the mass that was burnt with --set heptane_g=VALUE")
    prepared = unshifted(require_record(record, "sbi-heptane"), inputs)
    shift_gases(prepared, inputs.o2_delay_s or 0, inputs.co2_delay_s or 0)
    # The flow factor needs no light, so a smoke meter that was off must not waste the burn.
    light = prepared.channels.get("light")
    if light is not None and light[START_VALUES].mean() - inputs.light_zero < _LEAST_LIGHT_PCT:
        del prepared.channels["light"]
    fire = Fire.of("kt_heptane", prepared, inputs, evaluation)
    half_minute = scan_at(30) + 1
    mean_kw = np.convolve(fire.hrr_kw, np.ones(half_minute) / half_minute, "same")
    if mean_kw.max() < inputs.flame_heat_kw:
        raise ProcedureError("the record shows no fire; check the O2 channel")
    after_s = STEP_S * int(np.argmax(mean_kw[::-1] >= inputs.burnt_out_kw))
    values = fire.values | {"heptane_g": inputs.heptane_g, "heat_of_combustion": _HEAT_MJ_PER_KG}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        # Not clipped at zero: noise before and after the fire must cancel, and not add up.
        flow, hrr_kw = flow_and_heat(x, fire.rows)
        thr_mj = STEP_S / 1000 * hrr_kw[START_VALUES.stop :].sum(axis=0)
        found_mj_per_kg = 1000 * thr_mj / x["heptane_g"]
        factor = x["kt"] * x["heat_of_combustion"] / found_mj_per_kg
        found = {"kt_heptane": factor, "thr": thr_mj, "heat_per_mass": found_mj_per_kg}
        if "light" in x:
            tsp_m2 = STEP_S * total_smoke(x, fire.rows, flow)[START_VALUES.stop :].sum(axis=0)
            # With the factor just found, so that this judges the smoke meter alone.
            found["smoke_per_mass"] = 1000 * tsp_m2 / x["heptane_g"] * factor / x["kt"]
        return found

    results = flow_factors.evaluate_factor(model, values, fire.evaluation, inputs)
    margin = inputs.heat_tolerance_pct / 100 * _HEAT_MJ_PER_KG
    heat = Check.near(
        "heat_per_mass", results["heat_per_mass"].value, _HEAT_MJ_PER_KG, margin, "MJ/kg"
    )
    outcome = Outcome(results, notes=prepared.notes, curves=fire.curves)
    outcome.checks = [
        replace(heat, detail=f"with kt′ = {inputs.kt:.3f}"),
        Check.at_least("after_burning", after_s, _AFTER_BURNING_S, "s"),
        checks.duct_flow(fire.flow),
        *checks.gas_drifts(prepared, inputs),
        checks.missing_scans(prepared, np.arange(START_VALUES.start, prepared.scans)),
        *prepared.checks,
    ]
    if smoke := results.get("smoke_per_mass"):
        target, margin = inputs.smoke_m2_per_kg, inputs.smoke_tolerance_m2_per_kg
        outcome.checks.append(Check.near("smoke_per_mass", smoke.value, target, margin, "m²/kg"))
    else:
        outcome.notes.append("No light was recorded, so there are no smoke results.")
    outcome.findings["kt_in_use"] = inputs.kt
    flow_factors.compare_new(outcome, "kt_heptane", inputs, evaluation)
    return outcome


class HeptaneMachine(DuctMachine[HeptaneInputs]):
    """It drives no output. A pool cannot be shut off, so the guard can only raise the alarm."""

    phases = (
        *opening_phases("lighting"),
        Phase("lighting", "Waiting for the fire", ("burning",)),
        Phase("burning", "Heptane burning", ("end_values",)),
        Phase("end_values", "End values", ("burning",)),
    )
    ends_at_s: ClassVar = {"start_values": LIGHTING_S}

    def __init__(self, setup: Setup[HeptaneInputs]) -> None:
        super().__init__(setup)
        self._heptane_g = setup.inputs.heptane_g
        self._in_danger = False

    def on_start(self) -> None:
        self.ask("pour" if self._heptane_g is None else "poured", mass_g=self._heptane_g)

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "pour":
            self._heptane_g = entry.values["mass_g"]

    def advance(self) -> None:
        if self.phase == "start_values":
            if self._time_is_up:
                self._ask_for_fire()
            return
        danger = self._guard.danger(self._as_read[-1])
        if danger and not self._in_danger:
            self.emit(Notice("alarm", f"A pool cannot be shut off from here, and {danger}"))
        self._in_danger = danger is not None
        heat_kw = self._live.mean_30_s("hrr_total")
        if self.test_s > self.inputs.burn_limit_s:
            self.emit(Aborted(f"no whole fire was seen in {self.inputs.burn_limit_s:g} s"))
        elif self.phase == "burning":
            if heat_kw is not None and heat_kw < self.inputs.burnt_out_kw:
                self.enter("end_values")
        elif heat_kw is not None and heat_kw > self.inputs.flame_heat_kw:
            self.enter("burning")
        elif self._time_is_up:
            self.emit(Finished())

    def evidence(self) -> Evidence[HeptaneInputs]:
        inputs = self.inputs.model_copy(update={"heptane_g": self._heptane_g})
        return replace(super().evidence(), inputs=inputs)

    @property
    def _remaining_s(self) -> float | None:
        if self.phase == "end_values":
            return _AFTER_BURNING_S + _SPARE_S - self.in_phase_s
        return super()._remaining_s

    def _ask_for_fire(self) -> None:
        if reason := self._why_not_to_light():
            self.emit(Aborted(f"do not light the heptane: {reason}"))
        else:
            self.enter("lighting")
            self.ask("ignite")


class _Poured(Inputs):
    mass_g: float = Field(ge=100, le=6000, description="its mass, g")


HEPTANE = Procedure(
    name="sbi-heptane",
    title="SBI heptane burn",
    answers=("kt_heptane", "heat_per_mass"),
    main_curves=("hrr_total",),
    inputs=HeptaneInputs,
    budget="sbi-heptane",
    budget_inputs=(*MODEL_INPUTS, "heptane_g", "heat_of_combustion"),
    analyse=analyse,
    machine=HeptaneMachine,
    channels=tuple(
        replace(channel, needed_live=False) if channel.name == "light" else channel
        for channel in bench.CHANNELS
        if channel.name != "propane"
    ),
    labels=(Label("heptane_g", "g", ("Heptane mass", "Mass of heptane")), *bench.LABELS),
    prompts=(
        Prompt(
            "pour", "Weigh about 2840 g of heptane, and pour it on the water in the tray.", _Poured
        ),
        Prompt("poured", "Confirm that {mass_g:g} g of heptane is on the water in the tray."),
        Prompt("ignite", "Light the heptane now, and leave the room."),
    ),
    results=(
        Quantity("kt_heptane", "", "kt from heptane"),
        Quantity("thr", "MJ", "THR"),
        Quantity("heat_per_mass", "MJ/kg", "THR per mass"),
        Quantity("smoke_per_mass", "m²/kg", "TSP per mass", possible=(0, None)),
        bench.KT,
    ),
    checks={
        "heat_per_mass": "THR per mass",
        "smoke_per_mass": "TSP per mass",
        "after_burning": "Record after burning",
        **RECORD_CHECKS,
    },
    uses=(kinds.ADJUSTMENT, kinds.VELOCITY, kinds.PROPANE),
    gives=kinds.HEPTANE,
    **BURNING,
)
