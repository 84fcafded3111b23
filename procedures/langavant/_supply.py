"""The stability test of the supply: an hour at each voltage, on load and on open circuit."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from procedures._declaration import Chart, Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Entry, Finished, Gap, Scan
from procedures._machine import Evidence, Progress, Setup
from procedures._outcome import Check, Outcome, Record
from procedures._series import complete_scans
from procedures.langavant import _bench as bench
from procedures.langavant import _heating as heating
from procedures.langavant._alarms import alarm_if_failed
from procedures.langavant._heating import HeatingMachine, SupplyState
from procedures.langavant._inputs import SupplyInputs, SupplyStep
from procedures.uncertainty import Array, Evaluation, evaluate

_LIMITS = {"load": 2e-4, "open": 1e-4}
_CHECKS = {
    "stability_load": "Stability on load",
    "stability_open": "Stability on open circuit",
    "steps": "Steps",
}


def _step(on_load: bool, time_s: Array, volts: Array) -> SupplyStep:
    return SupplyStep(
        on_load=on_load,
        mean_v=np.clip(volts.mean(), volts.min(), volts.max()),
        low_v=volts.min(),
        high_v=volts.max(),
        duration_h=(time_s[-1] - time_s[0] + np.median(np.diff(time_s))) / 3600,
    )


def _steps_in(record: Record, inputs: SupplyInputs) -> list[SupplyStep]:
    """A step is a stretch near one of the voltages. When they start over, the load changes."""
    time_s, volts = complete_scans(record, "voltage")
    nearest = np.abs(volts[:, None] - np.array([0, *inputs.voltages_v])).argmin(axis=1)
    steps: list[SupplyStep] = []
    on_load = inputs.on_load
    for stretch in np.split(np.arange(len(volts)), np.flatnonzero(np.diff(nearest)) + 1):
        settled = stretch[time_s[stretch] >= time_s[stretch[0]] + inputs.settling_s]
        if nearest[stretch[0]] and len(settled) > 1:
            if steps and volts[settled].mean() < steps[-1].low_v * (1 - inputs.voltage_tolerance):
                on_load = not on_load
            whole_h = _step(on_load, time_s[stretch], volts[stretch]).duration_h
            step = _step(on_load, time_s[settled], volts[settled])
            steps.append(step.model_copy(update={"duration_h": whole_h}))
    return steps


def _deviation_v(step: SupplyStep) -> float:
    return max(step.high_v - step.mean_v, step.mean_v - step.low_v)


def _stability(name: str, deviation: float) -> Check:
    return Check.under(f"stability_{name}", deviation, _LIMITS[name], "V/V")


def _row(step: SupplyStep) -> dict[str, Any]:
    volts = {key: round(getattr(step, key), 5) for key in ("mean_v", "low_v", "high_v")}
    return step.model_dump() | volts | {"duration_h": round(step.duration_h, 2)}


def analyse(inputs: SupplyInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    steps = list(inputs.step) if record is None else _steps_in(record, inputs)
    if not steps:
        raise ProcedureError("there is no step: give a data file, or `step` with --inputs")
    on_load = np.array([step.on_load for step in steps])
    groups = {name: mask for name, mask in (("load", on_load), ("open", ~on_load)) if mask.any()}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        relative = x["deviation_v"] / x["mean_v"]
        return {f"deviation_{name}": relative[mask].max(axis=0) for name, mask in groups.items()}

    values = {
        "mean_v": np.array([step.mean_v for step in steps]),
        "deviation_v": np.array([_deviation_v(step) for step in steps]),
    }
    results = evaluate(model, values, evaluation, [f"deviation_{name}" for name in groups])
    done = {
        (step.on_load, volts)
        for step in steps
        for volts in inputs.voltages_v
        if abs(step.mean_v / volts - 1) <= inputs.voltage_tolerance
        and step.duration_h > 0.999 * inputs.step_h
    }
    checks = [_stability(name, results[f"deviation_{name}"].value) for name in groups]
    checks.append(Check.at_least("steps", len(done), 2 * len(inputs.voltages_v), "whole steps"))
    return Outcome(results, checks, tables={"steps": [_row(step) for step in steps]})


class _State(BaseModel):
    supply: SupplyState = SupplyState()
    steps: list[SupplyStep] = []
    right_since_s: float | None = None
    readings: list[tuple[float, float]] = []


class SupplyMachine(HeatingMachine[SupplyInputs]):
    phases = (Phase("on_load", "On load", ("open_circuit",)), Phase("open_circuit", "Open circuit"))
    state: _State

    def __init__(self, setup: Setup[SupplyInputs]) -> None:
        super().__init__(setup)
        if setup.interval_s > 3600 * self.inputs.step_h / 10:
            raise ProcedureError("a step needs ten scans or more; shorten the interval")
        self.refuse_typed("step")
        self.state = _State()

    def on_start(self) -> None:
        self._begin_step()

    def on_gap(self, gap: Gap) -> None:
        if self.asking is None or self.asking.prompt != "open_circuit":
            self._begin_step()

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "open_circuit":
            self._begin_step()
        elif entry.name == "check_supply":
            self.retry_supply()

    def on_scan(self, scan: Scan) -> None:
        state = self.state
        if self.asking is not None and self.asking.prompt == "open_circuit":
            return
        if self.right_voltage_v(scan) is not None and state.right_since_s is None:
            state.right_since_s = self.now_s
        if self.asking is not None or "voltage" in self.screen.suspect:
            state.right_since_s, state.readings = None, []
        if state.right_since_s is None or self.now_s < state.right_since_s + self.inputs.settling_s:
            return
        # Once a step has begun, a brief dip is what the test is there to find.
        if "voltage" in scan.values:
            state.readings.append((self.now_s, scan.values["voltage"]))
        if self._remaining_s() == 0:
            step = _step(self.phase == "on_load", *np.array(state.readings).T)
            state.steps.append(step)
            check = _stability("load" if step.on_load else "open", _deviation_v(step) / step.mean_v)
            alarm_if_failed(self, [check], _CHECKS)
            self._next_step()

    def progress(self) -> Progress:
        return Progress(self._remaining_s(), f"{self.state.supply.wanted_v:g} V")

    def evidence(self) -> Evidence[SupplyInputs]:
        return Evidence(self.inputs.model_copy(update={"step": tuple(self.state.steps)}))

    def _remaining_s(self) -> float | None:
        if not (readings := self.state.readings):
            return None
        return max(readings[0][0] + 3600 * self.inputs.step_h - readings[-1][0], 0)

    def _begin_step(self) -> None:
        self.state.right_since_s, self.state.readings = None, []
        self.heat(self.inputs.voltages_v[len(self.state.steps) % len(self.inputs.voltages_v)])

    def _next_step(self) -> None:
        if len(self.state.steps) % len(self.inputs.voltages_v):
            self._begin_step()
            return
        self.stop_heating()
        if self.phase == "on_load":
            self.state.readings = []
            self.enter("open_circuit")
            self.ask("open_circuit")
        else:
            self.emit(Finished())


SUPPLY = Procedure(
    name="langavant-supply",
    title="Stability of the Langavant supply",
    answers=("deviation_load", "deviation_open"),
    method=bench.METHOD,
    charts=(Chart("Supply voltage", ("voltage",)),),
    inputs=SupplyInputs,
    budget="langavant-supply",
    budget_inputs=("mean_v", "deviation_v"),
    analyse=analyse,
    machine=SupplyMachine,
    results=(
        Quantity("deviation_load", "V/V", "Largest deviation on load", possible=(0, None)),
        Quantity("deviation_open", "V/V", "Largest deviation on open circuit", possible=(0, None)),
    ),
    checks=_CHECKS,
    channels=(heating.VOLTAGE,),
    outputs=heating.OUTPUTS,
    prompts=(
        *heating.PROMPTS,
        Prompt("open_circuit", "Unplug the cylinder, and leave the multimeter on the supply."),
    ),
)
