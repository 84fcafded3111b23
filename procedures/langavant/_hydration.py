"""The heat of hydration of a cement: what its mortar stores, plus what the calorimeter loses."""

from collections.abc import Mapping

import numpy as np

from procedures._declaration import Chart, Observation, Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Entry, Finished, Notice, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._means import Means
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import complete_scans, furthest, require_record
from procedures.langavant import _bench as bench
from procedures.langavant._inputs import HydrationInputs
from procedures.uncertainty import Array, Evaluation, Values, evaluate

_TYPED = (
    "a_j_per_h_k", "b_j_per_h_k2", "heat_capacity_j_per_k", "cement_g", "sand_g", "water_g",
    "box_g", "solids_j_per_g_k", "water_j_per_g_k", "box_j_per_g_k",
)  # fmt: skip
_MODEL_INPUTS = (*_TYPED, "test_gain", "reference_gain")

_REPORTED_S = 41 * 3600


def _heat_j_per_g(
    x: Mapping[str, Values], theta_k: Values, sum_k_h: Values, sum_k2_h: Values
) -> Values:
    """The sums are of θ̄ Δt and of θ̄² Δt."""
    capacity_j_per_k = (
        x["solids_j_per_g_k"] * (x["cement_g"] + x["sand_g"])
        + x["water_j_per_g_k"] * x["water_g"]
        + x["box_j_per_g_k"] * x["box_g"]
        + x["heat_capacity_j_per_k"]
    )
    lost_j = x["a_j_per_h_k"] * sum_k_h + x["b_j_per_h_k2"] * sum_k2_h
    return (capacity_j_per_k * theta_k + lost_j) / x["cement_g"]


def _bridged_part(record: Record, longest_gap_s: float) -> tuple[Array, Array, float]:
    """Times and both temperatures, up to the first gap that is too long; and the longest gap."""
    time_s, *temperatures = complete_scans(record, "test", "reference")
    pairs_c, time_s = np.array(temperatures)[:, time_s >= 0], time_s[time_s >= 0]
    if len(time_s) < 2:
        raise ProcedureError("the record has no scans after time 0, when the water is added")
    if time_s[0] > 0:
        # The mortar is mixed at the temperature of the room.
        time_s, pairs_c = np.r_[0, time_s], np.c_[pairs_c[[1, 1], :1], pairs_c]
    steps_s = np.diff(time_s)
    too_long = np.flatnonzero(steps_s > longest_gap_s)
    kept = too_long[0] + 1 if len(too_long) else len(time_s)
    return time_s[:kept], pairs_c[:, :kept], float(steps_s[time_s[:-1] < _REPORTED_S].max())


def analyse(inputs: HydrationInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    record = require_record(record, "langavant")
    time_s, pairs_c, gap_s = _bridged_part(record, inputs.longest_gap_s)
    theta_k = pairs_c[0] - pairs_c[1]
    if theta_k.min() < -max(theta_k.max(), 2):
        raise ProcedureError("the test calorimeter is colder than the reference; are they swapped?")
    # θ is linear in the two gains, so its sums follow from sums over the two thermometers.
    until_s = np.r_[time_s[time_s < _REPORTED_S], _REPORTED_S]
    until_c = np.array([np.interp(until_s, time_s, column) for column in pairs_c])
    means_c, steps_h = (until_c[:, 1:] + until_c[:, :-1]) / 2, np.diff(until_s) / 3600
    sums, products = means_c @ steps_h, (means_c * steps_h) @ means_c.T
    reached = time_s[-1] >= _REPORTED_S

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        gains = np.array(np.broadcast_arrays(x["test_gain"], -x["reference_gain"]))
        results = {"peak_rise": pairs_c[:, theta_k.argmax()] @ gains}
        if reached:
            squares = (gains * (products @ gains)).sum(axis=0)
            results["heat_41h"] = _heat_j_per_g(x, until_c[:, -1] @ gains, sums @ gains, squares)
        return results

    typed = inputs.model_dump(include=set(_TYPED))
    outcome = Outcome(evaluate(model, typed | {"test_gain": 1, "reference_gain": 1}, evaluation))
    room_c = record.channels.get("room", pairs_c[1])
    outcome.checks = [
        Check.at_least("duration", time_s[-1] / 3600, _REPORTED_S / 3600, "h"),
        Check.at_most("longest_gap", gap_s, inputs.longest_gap_s, "s"),
        Check.near(
            "room_temperature",
            furthest(room_c if np.isfinite(room_c).any() else pairs_c[1], 20),
            20,
            1,
            "°C",
        ),
    ]
    if reached:
        outcome.findings["low_heat"] = outcome.results["heat_41h"].value <= inputs.low_heat_j_per_g
    else:
        outcome.notes.append(
            f"The unbroken record ends at {time_s[-1] / 3600:.1f} h: no heat at 41 h."
        )
    mean_k, every_h = (theta_k[1:] + theta_k[:-1]) / 2, np.diff(time_s) / 3600
    running = (np.r_[0, np.cumsum(mean_k**power * every_h)] for power in (1, 2))
    outcome.curves = {
        "theta": Curve("θ", "K", time_s, theta_k),
        "heat": Curve("Heat of hydration", "J/g", time_s, _heat_j_per_g(typed, theta_k, *running)),
    }
    return outcome


class HydrationMachine(Machine[HydrationInputs]):
    phases = (
        Phase("mixing", "Mixing", ("loading",)),
        Phase("loading", "Filling the calorimeter", ("hydration",)),
        Phase("hydration", "Hydration"),
    )

    def __init__(self, setup: Setup[HydrationInputs]) -> None:
        super().__init__(setup)
        if setup.interval_s > self.inputs.longest_gap_s / 2:
            raise ProcedureError("the interval must be under half of longest_gap_s")
        self._typed = self.inputs.model_dump(include=set(_TYPED))
        self._zero_s = self._last_s = self._theta_k = self._sum_k_h = self._sum_k2_h = 0.0
        self._minutes = Means(span_s=60)
        self._room_c: float | None = None

    def on_start(self) -> None:
        self.ask("add_water")

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "add_water":
            self._zero_s = entry.time_s
            self.enter("loading")
            self.ask("close_calorimeter")
        elif entry.name == "close_calorimeter":
            self.enter("hydration")
        elif self.phase == "hydration" and len(self._minutes.sums) > 1:
            self.emit(Finished())

    def why_not_resumable(self) -> str | None:
        return None

    def on_scan(self, scan: Scan) -> None:
        if self.phase != "hydration":
            return
        elapsed_s, values = self.now_s - self._zero_s, scan.values
        self._room_c = values.get("room", self._room_c)
        good = "test" in values and "reference" in values
        if good:
            room_c = values["reference"] if self._room_c is None else self._room_c
            self._minutes.add(elapsed_s, values["test"], values["reference"], room_c)
            self._integrate(elapsed_s, values["test"] - values["reference"])
        # The last mean must lie past the end, unless no reading can still bridge the gap.
        over_s = elapsed_s - 3600 * self.inputs.duration_h
        if over_s >= (2 * self._minutes.span_s if good else self.inputs.longest_gap_s):
            self.emit(Finished())

    def progress(self) -> Progress:
        if self.phase != "hydration":
            return Progress()
        heat = _heat_j_per_g(self._typed, self._theta_k, self._sum_k_h, self._sum_k2_h)
        remaining_s = max(self._zero_s + 3600 * self.inputs.duration_h - self.now_s, 0)
        return Progress(remaining_s, values={"theta": self._theta_k, "heat": heat})

    def evidence(self) -> Evidence[HydrationInputs]:
        if not self._minutes.sums:
            raise ProcedureError("there is no good reading of the two thermometers")
        time_s, *columns = self._minutes.columns()
        return Evidence(
            self.inputs,
            Record(time_s, dict(zip(("test", "reference", "room"), columns, strict=True))),
        )

    def _integrate(self, elapsed_s: float, theta_k: float) -> None:
        step_s, mean_k = elapsed_s - self._last_s, (theta_k + self._theta_k) / 2
        if step_s > self.inputs.longest_gap_s:
            text = f"a gap of {step_s:.0f} s is too long to bridge; no heat is given beyond it"
            self.emit(Notice("alarm", text))
        self._sum_k_h += mean_k * step_s / 3600
        self._sum_k2_h += mean_k**2 * step_s / 3600
        self._last_s, self._theta_k = elapsed_s, theta_k


HYDRATION = Procedure(
    name="langavant",
    title="Heat of hydration, Langavant method",
    method=bench.METHOD,
    charts=(Chart("Rise", ("theta",)), Chart("Heat of hydration", ("heat",))),
    inputs=HydrationInputs,
    budget="langavant",
    budget_inputs=_MODEL_INPUTS,
    analyse=analyse,
    needs_file=True,
    machine=HydrationMachine,
    uses=(bench.CALORIMETER,),
    results=(Quantity("heat_41h", "J/g", "Heat at 41 h"), Quantity("peak_rise", "K", "Peak rise")),
    checks={
        "duration": "Duration",
        "longest_gap": "Longest gap",
        "room_temperature": "Room temperature",
    },
    live=(bench.THETA, Quantity("heat", "J/g", "Heat so far")),
    channels=bench.THERMOMETERS,
    prompts=(
        Prompt("add_water", "Confirm at the moment that the water meets the cement."),
        Prompt("close_calorimeter", "Put the filled box in the calorimeter, and close it."),
    ),
    observations=(Observation("stop", "end now, with the results so far", "s"),),
)
