"""Drift and noise of the O2 analyser and of the smoke meter, and the smoke meter's filters."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import Field

from procedures._declaration import (
    MEASURED,
    Chart,
    Inputs,
    Phase,
    Procedure,
    Prompt,
    Quantity,
    Zero,
    only_if,
)
from procedures._errors import ProcedureError
from procedures._events import Aborted, Entry, Finished, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import complete_scans, require_record
from procedures.sbi import _bench as bench
from procedures.sbi._apparatus import Adjusted, Apparatus
from procedures.sbi._live import as_record
from procedures.sbi.preliminary import _kinds as kinds
from procedures.sbi.preliminary._holding import Hold, Readings, with_scatter
from procedures.uncertainty import Array, Evaluation, JointEstimate, PolynomialFit, evaluate

_DURATION_S = 1800
_ANALYSER_LIMIT_PCT, _LIGHT_LIMIT_PCT, _FILTER_LIMIT_PCT = 0.01, 0.5, 5
_FILTERS, _FILTER_SETTLES_S, _FILTER_S = 6, 9, 60
_MOST_MISSING_PCT = 5
_DARKEST_PCT = 0.01


class StabilityInputs(Apparatus):
    settle_s: float = Field(60, ge=0, le=7200, description="wait before the record starts")


class _Certified(Inputs):
    certified_pct: float = Field(gt=0, lt=100, description="its certified transmittance, %")


class Filter(_Certified):
    read_pct: Readings = Field(description="what the meter showed")


class LightInputs(StabilityInputs, Adjusted):
    filter: tuple[Filter, ...] = Field(
        (), description="each with certified_pct and read_pct", **MEASURED
    )
    filter_error: Literal["density", "relative", "points"] = Field(
        "density", description="of its optical density, its transmittance, or the scale [U]"
    )
    filter_density: float = Field(
        0.01,
        ge=0,
        description="an error of optical density that any filter may have [U]",
        **only_if("filter_error", "density"),
    )


def _stability(
    time_s: Array, values: Array, evaluation: Evaluation, title: str, unit: str
) -> Outcome:
    """Drift is the end-to-end change of the fitted line, and noise the RMS about it."""
    fit, span_s = PolynomialFit(time_s, values, 1), float(np.ptp(time_s))
    noise = math.sqrt(np.mean(fit.residuals**2))
    found = {"drift": abs(fit.coefficients[1]) * span_s, "noise": noise}
    for name, u in (("drift", fit.u[1] * span_s), ("noise", noise / math.sqrt(2 * fit.dof))):
        estimate = JointEstimate.of(f"fit ({name})", {name: 0}, np.array([[u * u]]), fit.dof)
        evaluation = evaluation.with_also(estimate)
    results = evaluate(dict, found, evaluation.only_on(found), found)
    # Each reading stands for its own interval, so 600 of them at 3 s are 30 min.
    step_s = float(np.median(np.diff(time_s)))
    expected = span_s / step_s + 1
    checks = [
        Check.at_least("duration", span_s + step_s, _DURATION_S, "s"),
        Check.at_most(
            "missing", max(100 * (1 - len(time_s) / expected), 0), _MOST_MISSING_PCT, "%"
        ),
    ]
    curves = {"readings": Curve(title, unit, time_s - time_s[0], values)}
    return Outcome(results, checks, curves=curves)


def analyser_drift(
    inputs: StabilityInputs, record: Record | None, evaluation: Evaluation
) -> Outcome:
    time_s, o2 = complete_scans(require_record(record, "sbi-analyser-drift"), "o2")
    outcome = _stability(time_s, 100 * o2, evaluation, "O2", "%")
    total = outcome.results["drift"].value + outcome.results["noise"].value
    outcome.checks.insert(0, Check.at_most("drift_and_noise", total, _ANALYSER_LIMIT_PCT, "% O2"))
    return outcome


def light(inputs: LightInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    time_s, signal = complete_scans(require_record(record, "sbi-light"), "light")
    signal = signal - inputs.light_zero
    start, end = signal[time_s <= time_s[0] + 60].mean(), signal[time_s >= time_s[-1] - 60].mean()
    if min(start, end) <= 0:
        raise ProcedureError("the light is not above zero; clear the beam and check that channel")
    outcome = _stability(time_s, 100 * signal / start, evaluation, "Light", "%")
    outcome.checks[:0] = [
        Check.at_most(name, outcome.results[name].value, _LIGHT_LIMIT_PCT, "%")
        for name in ("drift", "noise")
    ]
    outcome.checks.append(Check.at_least("filter_count", len(inputs.filter), _FILTERS, "filters"))
    if inputs.filter:
        _compare_filters(outcome, inputs, float(end), evaluation)
    return outcome


def _compare_filters(
    outcome: Outcome, inputs: LightInputs, clear: float, evaluation: Evaluation
) -> None:
    def transmittance_pct(read_pct: Any, zero: Any) -> Any:
        return 100 * (read_pct - zero) / (clear + inputs.light_zero - zero)

    def error_pct(read_pct: Any, zero: Any, certified_pct: Any) -> Any:
        found_pct = transmittance_pct(read_pct, zero)
        if inputs.filter_error == "density":
            # A pale filter is judged as if it had the density at which the two limits meet.
            least = inputs.filter_density * 100 / _FILTER_LIMIT_PCT
            error = np.log10(certified_pct / np.maximum(found_pct, _DARKEST_PCT))
            return 100 * error / np.maximum(np.log10(100 / certified_pct), least)
        points = found_pct - certified_pct
        return 100 * points / certified_pct if inputs.filter_error == "relative" else points

    read = [float(np.mean(each.read_pct)) for each in inputs.filter]
    errors = [
        float(error_pct(read_pct, inputs.light_zero, each.certified_pct))
        for read_pct, each in zip(read, inputs.filter, strict=True)
    ]
    worst = int(np.argmax(np.abs(errors)))
    evaluation, values = with_scatter(evaluation, {"read_pct": inputs.filter[worst].read_pct})
    values |= {"light_zero": inputs.light_zero, "certified_pct": inputs.filter[worst].certified_pct}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        return {"filter_error": error_pct(x["read_pct"], x["light_zero"], x["certified_pct"])}

    outcome.results |= evaluate(model, values, evaluation.only_on(values))
    limit = _FILTER_LIMIT_PCT
    check = Check.between("filters", errors[worst], -limit, limit, "%")
    outcome.checks.append(replace(check, detail=f"filter {worst + 1}"))
    outcome.tables["filters"] = [
        {
            "certified_pct": each.certified_pct,
            "found_pct": round(transmittance_pct(read_pct, inputs.light_zero), 3),
            "error_pct": round(error, 2) + 0.0,
        }
        for each, read_pct, error in zip(inputs.filter, read, errors, strict=True)
    ]


StabilityT = TypeVar("StabilityT", bound=StabilityInputs)


class StabilityMachine(Machine[StabilityT]):
    phases: ClassVar[tuple[Phase, ...]] = (
        Phase("settling", "Settling", ("recording",)),
        Phase("recording", "Drift and noise"),
    )
    zero = Zero("Test time", phase="recording")

    def __init__(self, setup: Setup[StabilityT]) -> None:
        super().__init__(setup)
        self._ends_s: float | None = None
        self._scans: list[Scan] = []

    def on_start(self) -> None:
        self.ask("ready")

    def on_entry(self, entry: Entry) -> None:
        self._ends_s = entry.time_s + self.inputs.settle_s

    def on_scan(self, scan: Scan) -> None:
        # The record begins and ends on a good reading, so that it spans its whole time.
        is_due = self._ends_s is not None and self.now_s >= self._ends_s
        if is_due and scan.faults and self.now_s > (self._ends_s or 0) + 300:
            name, cause = next(iter(scan.faults.items()))
            self.emit(Aborted(f"{name} gives no good reading ({cause})"))
        elif self.phase == "recording":
            self._scans.append(scan)
            if is_due and not scan.faults:
                self._after_record()
        elif is_due and not scan.faults:
            self.enter("recording")
            self._scans, self._ends_s = [scan], self.now_s + _DURATION_S

    def _after_record(self) -> None:
        self.emit(Finished())

    def progress(self) -> Progress:
        return Progress(self._ends_s and max(self._ends_s - self.now_s, 0))

    def evidence(self) -> Evidence[StabilityT]:
        return Evidence(
            self.inputs, as_record(self._scans, self.setup.interval_s), self.zero_s or 0
        )


class LightMachine(StabilityMachine[LightInputs]):
    phases = (
        StabilityMachine.phases[0],
        replace(StabilityMachine.phases[1], leads_to=("filters",)),
        Phase("filters", "Filters"),
    )

    def __init__(self, setup: Setup[LightInputs]) -> None:
        super().__init__(setup)
        self.refuse_typed("filter")
        self._filters: list[Filter] = []
        self._hold: Hold | None = None
        self._certified_pct = 0.0

    def _after_record(self) -> None:
        self.enter("filters")
        self._ends_s = None
        self.ask("filter", number=1)

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "filter":
            self._certified_pct = entry.values["certified_pct"]
            times = _FILTER_SETTLES_S, _FILTER_S, self.setup.interval_s
            self._hold = Hold(["light"], entry.time_s, *times)
            self._ends_s = entry.time_s + _FILTER_SETTLES_S + _FILTER_S
        else:
            super().on_entry(entry)

    def on_scan(self, scan: Scan) -> None:
        if self.phase != "filters":
            super().on_scan(scan)
        elif self._hold is not None and self._hold.take(scan):
            read_pct = tuple(self._hold.readings["light"])
            self._filters.append(Filter(certified_pct=self._certified_pct, read_pct=read_pct))
            self._hold = self._ends_s = None
            if len(self._filters) < _FILTERS:
                self.ask("filter", number=len(self._filters) + 1)
            else:
                self.emit(Finished())
        elif self._hold is not None and self._hold.trouble:
            self.emit(Aborted(self._hold.trouble))

    def evidence(self) -> Evidence[LightInputs]:
        inputs = self.inputs.model_copy(update={"filter": tuple(self._filters)})
        return replace(super().evidence(), inputs=inputs)


def _drift_and_noise(unit: str) -> tuple[Quantity, ...]:
    names = ("drift", "noise")
    return tuple(Quantity(name, unit, name.capitalize(), possible=(0, None)) for name in names)


_RECORD_CHECKS = {"duration": "Duration", "missing": "Missing readings"}

ANALYSER_DRIFT = Procedure(
    name="sbi-analyser-drift",
    title="SBI oxygen analyser drift and noise",
    answers=("drift", "noise"),
    method=bench.METHOD,
    inputs=StabilityInputs,
    budget="sbi-stability",
    budget_inputs=("drift", "noise", "read_pct", "certified_pct", "light_zero"),
    needs_file=True,
    analyse=analyser_drift,
    machine=StabilityMachine,
    channels=bench.channels("o2", steady=True),
    charts=(Chart("O2", ("o2",)),),
    prompts=(
        Prompt("ready", "Run the exhaust at its usual flow with no fire, and sample the duct."),
    ),
    results=_drift_and_noise("% O2"),
    checks={"drift_and_noise": "Drift and noise", **_RECORD_CHECKS},
    gives=kinds.ANALYSER_DRIFT,
)

LIGHT = replace(
    ANALYSER_DRIFT,
    name="sbi-light",
    title="SBI smoke meter stability and filters",
    answers=("drift", "noise", "filter_error"),
    inputs=LightInputs,
    analyse=light,
    machine=LightMachine,
    channels=bench.channels("light", steady=True),
    charts=(Chart("Light", ("light",)),),
    prompts=(
        Prompt("ready", "Run the exhaust at its usual flow with no fire, and clear the beam."),
        Prompt("filter", "Put filter {number} of 6 alone in the beam.", _Certified),
    ),
    results=(
        *_drift_and_noise("%"),
        Quantity("filter_error", "%", "Greatest filter error"),
    ),
    checks={
        "drift": "Drift",
        "noise": "Noise",
        **_RECORD_CHECKS,
        "filter_count": "Filters tried",
        "filters": "Greatest filter error",
    },
    uses=(kinds.ADJUSTMENT,),
    gives=kinds.LIGHT,
)
