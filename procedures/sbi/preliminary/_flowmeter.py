"""The propane meter against the mass that its bottle loses."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from pydantic import Field

from procedures._declaration import (
    MEASURED,
    Channel,
    Inputs,
    Label,
    Phase,
    Procedure,
    Prompt,
    Quantity,
)
from procedures._errors import ProcedureError
from procedures._events import Entry, Finished
from procedures._machine import Evidence, Setup
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import complete_scans, given_or_measured, require_record
from procedures.sbi import _bench as bench
from procedures.sbi._apparatus import KT_RANGE
from procedures.sbi._duct import DuctMachine, opening_phases
from procedures.sbi._inputs import BURNER_OFF_MG_PER_S, DuctInputs
from procedures.sbi._timeline import LIGHTING_S, scan_at
from procedures.sbi.preliminary import _kinds as kinds
from procedures.sbi.preliminary._burning import BURNING, CHANNELS
from procedures.uncertainty import Array, Evaluation, evaluate

_LIMIT_MG_PER_S = 6
_SETTLES_S = 30
_LONGEST_GAP_S = 15


class FlowmeterInputs(DuctInputs):
    kt: float = Field(0.85, **KT_RANGE, description="for the guard alone")
    burn_s: float = Field(1800, ge=300, le=7200, description="the main burner is on this long [U]")
    before_g: float | None = Field(None, description="the bottle before; else from the balance")
    after_g: float | None = Field(
        None, description="the bottle after; else from the balance", **MEASURED
    )


class _Weighed(Inputs):
    mass_g: float = Field(description="what the balance shows, g")


def _model(x: Mapping[str, Array]) -> dict[str, Array]:
    weighed = 1000 * (x["before_g"] - x["after_g"]) / x["duration_s"]
    metered = x["reading"] - x["propane_zero"]
    return {"metered": metered, "weighed": weighed, "difference": metered - weighed}


def analyse(inputs: FlowmeterInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    record = require_record(record, "sbi-flowmeter")
    time_s, reading = complete_scans(record, "propane")
    flowing = np.flatnonzero(reading - inputs.propane_zero > BURNER_OFF_MG_PER_S)
    if len(flowing) < 2:
        raise ProcedureError(f"the propane never flows at over {BURNER_OFF_MG_PER_S} mg/s")
    # With a scan on either side, the record holds all that passed between the two weighings.
    burn = slice(max(flowing[0] - 1, 0), flowing[-1] + 2)
    time_s, reading, usual = time_s[burn], reading[burn], float(np.median(reading[flowing]))
    passed_mg = float(np.trapezoid(reading - inputs.propane_zero, time_s))
    bottle = record.channels.get("bottle", np.full_like(record.time_s, np.nan))
    before, after = bottle[record.time_s <= time_s[0]], bottle[record.time_s >= time_s[-1]]
    values = {
        "reading": usual,
        "propane_zero": inputs.propane_zero,
        "duration_s": passed_mg / (usual - inputs.propane_zero),
        "before_g": given_or_measured(
            inputs.before_g, before, "before_g", "the bottle's mass before"
        ),
        "after_g": given_or_measured(inputs.after_g, after, "after_g", "the bottle's mass after"),
    }
    results = evaluate(_model, values, evaluation.only_on(values))
    checks = [
        Check.under("difference", abs(results["difference"].value), _LIMIT_MG_PER_S, "mg/s"),
        Check.near("supply", results["metered"].value, inputs.propane_mg_per_s, 50, "mg/s"),
        Check.at_most("gap", np.diff(time_s).max(), _LONGEST_GAP_S, "s"),
    ]
    outcome = Outcome(
        results, checks, curves={"propane": Curve("Propane", "mg/s", time_s, reading)}
    )
    outcome.findings |= {key: values[key] for key in ("before_g", "after_g", "duration_s")}
    return outcome


class FlowmeterMachine(DuctMachine[FlowmeterInputs]):
    """The bottle is weighed with the gas off: by the bench's balance, or else by the operator."""

    phases = (
        *opening_phases("main_burner"),
        Phase("main_burner", "Main burner", ("end_values",)),
        Phase("end_values", "End values", ("weighing",)),
        Phase("weighing", "Weighing the bottle"),
    )
    ends_at_s: ClassVar = {"start_values": LIGHTING_S}

    def __init__(self, setup: Setup[FlowmeterInputs]) -> None:
        super().__init__(setup)
        self.refuse_typed("after_g")
        self._masses_g = {"before_g": setup.inputs.before_g, "after_g": None}

    def on_start(self) -> None:
        by_hand = "bottle" not in self.setup.channels and self.inputs.before_g is None
        self.ask("weigh_before" if by_hand else "ready")

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "weigh_before":
            self._masses_g["before_g"] = entry.values["mass_g"]
        elif entry.name == "weigh_after":
            self._masses_g["after_g"] = entry.values["mass_g"]
            self.emit(Finished())
        else:
            super().on_entry(entry)

    def advance(self) -> None:
        if not self._time_is_up:
            return
        if self.phase == "start_values":
            self._light("main", "main_burner")
        elif self.phase == "main_burner":
            self._shut_gas()
            self.enter("end_values")
        elif any("bottle" in scan.values for scan in self._as_read[-scan_at(_SETTLES_S) // 2 :]):
            self.emit(Finished())
        else:
            self.enter("weighing")
            self.ask("weigh_after")

    def evidence(self) -> Evidence[FlowmeterInputs]:
        return replace(super().evidence(), inputs=self.inputs.model_copy(update=self._masses_g))

    @property
    def _remaining_s(self) -> float | None:
        lasts_s = {"main_burner": self.inputs.burn_s, "end_values": _SETTLES_S}.get(self.phase)
        return super()._remaining_s if lasts_s is None else lasts_s - self.in_phase_s

    def _why_not_to_light(self) -> str | None:
        if self._masses_g["before_g"] is None and "bottle" not in self._live.start:
            return "the balance gave no steady reading of the bottle"
        return super()._why_not_to_light()


_CLEAR = "Confirm that no specimen is mounted and the test room is clear."

FLOWMETER = Procedure(
    name="sbi-flowmeter",
    title="SBI propane meter against a balance",
    answers=("difference",),
    inputs=FlowmeterInputs,
    budget="sbi-flowmeter",
    budget_inputs=("reading", "propane_zero", "duration_s", "before_g", "after_g"),
    analyse=analyse,
    machine=FlowmeterMachine,
    channels=(
        # The others are for the guard, so a file can do without them.
        *(replace(channel, needed_in_file=channel.name == "propane") for channel in CHANNELS),
        Channel(
            "bottle",
            "g",
            "Propane bottle",
            ("Bottle mass", "Balance", "Mass"),
            needed_live=False,
            needed_in_file=False,
        ),
    ),
    labels=(
        Label("before_g", "g", ("Bottle before",)),
        Label("after_g", "g", ("Bottle after",)),
        *(label for label in bench.LABELS if label.input == "propane_zero"),
    ),
    outputs=bench.OUTPUTS,
    prompts=(
        Prompt("ready", f"Stand the propane bottle on the balance. {_CLEAR}"),
        Prompt("weigh_before", f"{_CLEAR} Weigh the propane bottle.", _Weighed),
        Prompt("weigh_after", "Weigh the propane bottle again.", _Weighed),
    ),
    observations=(bench.STOP,),
    results=(
        Quantity("metered", "mg/s", "Flow by the meter"),
        Quantity("weighed", "mg/s", "Flow by the balance"),
        Quantity("difference", "mg/s", "Meter less balance"),
    ),
    checks={
        "difference": "Meter against balance",
        "supply": "Propane flow",
        "gap": "Longest gap in the readings",
    },
    uses=(kinds.ADJUSTMENT, kinds.VELOCITY, kinds.PROPANE, kinds.HEPTANE),
    gives=kinds.FLOWMETER,
    **BURNING,
)
