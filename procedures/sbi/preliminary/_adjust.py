"""The two-point adjustments that come before each test (LNEC 57/2008, equations 20 and 21)."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import fmean

import numpy as np
from pydantic import Field

from procedures._declaration import MEASURED, Chart, Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Aborted, Entry, Finished, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._outcome import Check, Outcome, Record
from procedures.sbi import _bench as bench
from procedures.sbi._apparatus import Apparatus
from procedures.sbi.preliminary import _kinds as kinds
from procedures.sbi.preliminary._holding import Hold, Readings, with_scatter
from procedures.uncertainty import Array, Evaluation, evaluate

_O2_IN_DRY_AIR_PCT = 20.9476
_STEPS = {
    "zeros": {
        "o2": "o2_in_nitrogen_pct",
        "co2": "co2_in_nitrogen_pct",
        "light": "light_blocked_pct",
        "dp": "dp_at_rest_pa",
        "propane": "propane_at_rest_mg_per_s",
    },
    "mixture": {"co2": "co2_in_mixture_pct"},
    "air": {"o2": "o2_in_air_pct", "light": "light_clear_pct"},
}
_CHANNEL_OF = {key: channel for step in _STEPS.values() for channel, key in step.items()}
# What a zero and a lack of steadiness are judged against, in the unit of the typed readings.
_SPANS = {"o2": _O2_IN_DRY_AIR_PCT, "co2": 9, "light": 100, "dp": 100, "propane": 647}
_PCT_PER_UNIT = {"o2": 100, "co2": 100}


class AdjustInputs(Apparatus):
    mixture_pct: float = Field(9, gt=0, le=20, description="certified CO2 of the span gas")
    settle_s: float = Field(60, ge=0, le=1800, description="wait after each change")
    measure_s: float = Field(60, ge=6, le=600, description="readings are taken for this long")
    zero_limit_pct: float = Field(3, gt=0, le=9, description="a zero, of its span [U]")
    gain_limit_pct: float = Field(15, gt=0, le=50, description="a gain, from 1 [U]")
    steady_gas_pct: float = Field(0.05, gt=0, description="change during a step, of the span [U]")
    steady_other_pct: float = Field(3, gt=0, description="the same for light, Δp and propane [U]")

    o2_in_nitrogen_pct: Readings | None = Field(None, **MEASURED)
    co2_in_nitrogen_pct: Readings | None = Field(None, **MEASURED)
    light_blocked_pct: Readings | None = Field(None, **MEASURED)
    dp_at_rest_pa: Readings | None = Field(None, **MEASURED)
    propane_at_rest_mg_per_s: Readings | None = Field(None, **MEASURED)
    co2_in_mixture_pct: Readings | None = Field(None, **MEASURED)
    o2_in_air_pct: Readings | None = Field(None, **MEASURED)
    light_clear_pct: Readings | None = Field(None, **MEASURED)


def _model(x: Mapping[str, Array]) -> dict[str, Array]:
    results = {"dp_zero": x["dp_at_rest_pa"], "propane_zero": x["propane_at_rest_mg_per_s"]}
    for name, upper, reference in (
        ("o2", "o2_in_air_pct", x["air_pct"]),
        ("co2", "co2_in_mixture_pct", x["mixture_pct"]),
        ("light", "light_clear_pct", np.full(1, 100.0)),
    ):
        zero = x[_STEPS["zeros"][name]]
        results[f"{name}_zero"] = zero / _PCT_PER_UNIT.get(name, 1)
        results[f"{name}_gain_error"] = (x[upper] - zero) / reference - 1
    return results


def analyse(inputs: AdjustInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if record is not None:
        raise ProcedureError("sbi-adjust reads no data file; give its readings with --inputs")
    readings = inputs.model_dump(include=set(_CHANNEL_OF), exclude_none=True)
    if lacking := [key for key in _CHANNEL_OF if key not in readings]:
        raise ProcedureError(f"give a reading, or a list of them, for {', '.join(lacking)}")
    evaluation, values = with_scatter(evaluation, readings)
    references = {"air_pct": _O2_IN_DRY_AIR_PCT, "mixture_pct": inputs.mixture_pct}
    results = evaluate(_model, values | references, evaluation)

    zeros = {name: values[key] / _SPANS[name] for name, key in _STEPS["zeros"].items()}
    gains = {name: results[f"{name}_gain_error"].value for name in ("o2", "co2", "light")}
    checks = [
        _worst("zeros", zeros, inputs.zero_limit_pct),
        _worst("gains", gains, inputs.gain_limit_pct),
    ]
    for name, gases, most in (
        ("gases_steady", True, inputs.steady_gas_pct),
        ("others_steady", False, inputs.steady_other_pct),
    ):
        changes = {
            key: (fmean(each[len(each) // 2 :]) - fmean(each[: len(each) // 2]))
            / _SPANS[_CHANNEL_OF[key]]
            for key, each in readings.items()
            if len(each) > 1 and (_CHANNEL_OF[key] in _PCT_PER_UNIT) == gases
        }
        checks += [_worst(name, changes, most)] if changes else []
    return Outcome(results, checks)


def _worst(name: str, fractions: Mapping[str, float], most_pct: float) -> Check:
    worst = max(fractions, key=lambda key: abs(fractions[key]))
    return Check.at_most(name, 100 * abs(fractions[worst]), most_pct, "%", worst)


class AdjustMachine(Machine[AdjustInputs]):
    """Its last step leaves the apparatus ready for a test."""

    phases = (
        Phase("zeros", "Zeros", ("mixture",)),
        Phase("mixture", "CO2 mixture", ("air",)),
        Phase("air", "Air and clear beam"),
    )

    def __init__(self, setup: Setup[AdjustInputs]) -> None:
        super().__init__(setup)
        self.refuse_typed(*_CHANNEL_OF)
        self._hold: Hold | None = None
        self._readings: dict[str, tuple[float, ...]] = {}

    def on_start(self) -> None:
        self.ask(self.phase)

    def on_entry(self, entry: Entry) -> None:
        times = self.inputs.settle_s, self.inputs.measure_s, self.setup.interval_s
        self._hold = Hold(list(_STEPS[self.phase]), entry.time_s, *times)

    def on_scan(self, scan: Scan) -> None:
        if self._hold is None:
            return
        if not self._hold.take(scan):
            if self._hold.trouble:
                self.emit(Aborted(self._hold.trouble))
            return
        for name, key in _STEPS[self.phase].items():
            scale = _PCT_PER_UNIT.get(name, 1)
            self._readings[key] = tuple(round(scale * v, 9) for v in self._hold.readings[name])
        self._hold = None
        if self.phase == "air":
            self.emit(Finished())
            return
        self.enter("mixture" if self.phase == "zeros" else "air")
        self.ask(self.phase, mixture_pct=self.inputs.mixture_pct)

    def progress(self) -> Progress:
        return Progress(max(self._hold.remaining_s(self.now_s), 0) if self._hold else None)

    def evidence(self) -> Evidence[AdjustInputs]:
        return Evidence(self.inputs.model_copy(update=self._readings))


ADJUST = Procedure(
    name="sbi-adjust",
    title="SBI zero and span adjustments",
    answers=("o2_gain_error", "co2_gain_error", "light_gain_error"),
    method=bench.METHOD,
    inputs=AdjustInputs,
    budget="sbi-adjust",
    budget_inputs=(*_CHANNEL_OF, "air_pct", "mixture_pct"),
    analyse=analyse,
    machine=AdjustMachine,
    channels=tuple(replace(c, on_calibration_gas=True) for c in bench.channels(*_SPANS)),
    charts=(Chart("Gases", ("o2", "co2")), Chart("Light", ("light",))),
    prompts=(
        Prompt(
            "zeros",
            "Feed nitrogen to the analyser, block the light beam, and open both ports of the Δp "
            "transducer to the room. Keep the propane shut.",
        ),
        Prompt("mixture", "Feed the {mixture_pct:g} % CO2 mixture to the analyser."),
        Prompt(
            "air",
            "Put the analyser back on the duct, with no fire. Clear the light beam, and connect "
            "the Δp transducer to its probe.",
        ),
    ),
    results=(
        Quantity("o2_zero", "mol/mol", "O2 zero"),
        Quantity("o2_gain_error", "", "O2 gain error"),
        Quantity("co2_zero", "mol/mol", "CO2 zero"),
        Quantity("co2_gain_error", "", "CO2 gain error"),
        Quantity("light_zero", "%", "Light zero"),
        Quantity("light_gain_error", "", "Light gain error"),
        Quantity("dp_zero", "Pa", "Probe pressure zero"),
        Quantity("propane_zero", "mg/s", "Propane zero"),
    ),
    checks={
        "zeros": "Greatest zero",
        "gains": "Greatest gain error",
        "gases_steady": "Change of a gas during a step",
        "others_steady": "Change of another channel during a step",
    },
    gives=kinds.ADJUSTMENT,
)
