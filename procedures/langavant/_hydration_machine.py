"""The course of a live hydration, from the mixing to the weighing of the box."""

from collections import deque
from copy import deepcopy
from statistics import median

from procedures._declaration import Phase, Zero
from procedures._errors import ProcedureError
from procedures._events import Entry, Finished, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._means import Means
from procedures._outcome import Record
from procedures.langavant._alarms import alarm_if_failed, warn_of_room
from procedures.langavant._heat import TYPED, Course, heat_j_per_g, probes_check, start_k
from procedures.langavant._inputs import HydrationInputs
from procedures.langavant._room import HOUR_S

CHECKS = {
    "duration": "Duration",
    "longest_gap": "Longest gap",
    "room_temperature": "Room temperature",
    "probes_agree": "Difference of the probes",
    "initial_rise": "θ at the start",
    "heat_fall": "Apparent fall of the heat",
    "bridged_gaps": "Heat that gaps may hide",
    "box_tight": "Change of the box's mass",
}
_SCANS_BEFORE_WATER = 5


class HydrationMachine(Machine[HydrationInputs]):
    phases = (
        Phase("mixing", "Mixing", ("loading",), handled=True),
        Phase("loading", "Filling the calorimeter", ("hydration",), handled=True),
        Phase("hydration", "Hydration", ("weighing",)),
        Phase("weighing", "Weighing", handled=True),
    )
    zero = Zero("Time since the water", entry="add_water")

    def __init__(self, setup: Setup[HydrationInputs]) -> None:
        super().__init__(setup)
        if setup.interval_s > self.inputs.longest_gap_s / 2:
            raise ProcedureError("the interval must be under half of longest_gap_s")
        self.refuse_typed("water_s", "probe_difference_k", "final_box_g")
        self._typed = self.inputs.model_dump(include=set(TYPED))
        self._ends_s = HOUR_S * max(self.inputs.duration_h, self.inputs.all_ages_h[-1])
        self._found: dict[str, float] = {}
        self._before_k: deque[float] = deque(maxlen=_SCANS_BEFORE_WATER)
        self._minutes = Means(span_s=60)
        self._last_s = self._sum_k_h = self._sum_k2_h = 0.0
        self._start_k = self._theta_k = 0.0
        self._shown: dict[str, float] = {}
        self._room_warned_s: float | None = None

    def on_start(self) -> None:
        self.ask("add_water")

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "add_water":
            self.enter("loading")
            self.ask("close_calorimeter")
        elif entry.name == "close_calorimeter":
            self.enter("hydration")
        elif entry.name == "weigh_box":
            self._found["final_box_g"] = entry.values["final_box_g"]
            self.emit(Finished())
        elif self.phase == "hydration" and len(self._minutes.sums) > 1:
            self._end()

    def why_not_resumable(self) -> str | None:
        return None

    def on_scan(self, scan: Scan) -> None:
        self._shown = {}
        if self.phase == "weighing":
            return
        self._room_warned_s = warn_of_room(self, scan, self._room_warned_s)
        values = self.screen.believed(scan.values)
        good = "test" in values and "reference" in values
        if self.phase == "mixing" and good:
            self._compare_probes(values["test"] - values["reference"])
        if self.phase != "hydration":
            return
        elapsed_s = self.test_s
        unread_s, over_s = elapsed_s - self._last_s, elapsed_s - self._ends_s
        if unread_s > self.inputs.longest_gap_s and self._last_s < self._ends_s:
            self.alarm(
                "longest_gap",
                f"a gap of {unread_s:.0f} s is too long to bridge; no heat is given beyond it",
            )
        if good:
            room_c = values.get("room", values["reference"])
            self._take(elapsed_s, values["test"], values["reference"], room_c)
        # The last mean must lie past the end, unless no reading can still bridge the gap.
        if over_s >= 2 * self._minutes.span_s and (good or unread_s > self.inputs.longest_gap_s):
            self._end()

    def progress(self) -> Progress:
        if self.phase != "hydration":
            return Progress(values=self._shown)
        return Progress(max(self._ends_s - self.test_s, 0), values=self._shown)

    def evidence(self) -> Evidence[HydrationInputs]:
        if not self._minutes.sums:
            raise ProcedureError("there is no good reading of the two thermometers")
        screen = deepcopy(self.screen)
        screen.finish()
        record = self._record()
        record = Record(record.time_s, record.channels, suspects=screen.since(self.zero_s))
        return Evidence(self.inputs.model_copy(update=self._found), record, self.zero_s or 0)

    def _record(self) -> Record:
        time_s, *columns = self._minutes.columns()
        return Record(time_s, dict(zip(("test", "reference", "room"), columns, strict=True)))

    def _compare_probes(self, theta_k: float) -> None:
        self._before_k.append(theta_k)
        difference_k = self._found["probe_difference_k"] = round(median(self._before_k), 4)
        self._shown = {"theta": theta_k}
        if probes_check(difference_k, self.inputs).passed:
            self.end_alarm("probes_agree", "the probes agree again")
        else:
            self.alarm(
                "probes_agree",
                f"θ is {difference_k:.2f} K before the water; do not mix until the probes agree",
            )

    def _take(self, elapsed_s: float, test_c: float, reference_c: float, room_c: float) -> None:
        if not self._minutes.sums:
            self._start_k = self._theta_k = start_k(self.inputs, reference_c)
        self._minutes.add(elapsed_s, test_c, reference_c, room_c)
        theta_k, step_s = test_c - reference_c, elapsed_s - self._last_s
        mean_k = (theta_k + self._theta_k) / 2
        self._sum_k_h += mean_k * step_s / HOUR_S
        self._sum_k2_h += mean_k**2 * step_s / HOUR_S
        heat = heat_j_per_g(self._typed, theta_k - self._start_k, self._sum_k_h, self._sum_k2_h)
        self._shown = {"theta": theta_k, "heat": heat}
        new_hour = elapsed_s // HOUR_S > self._last_s // HOUR_S
        self._last_s, self._theta_k = elapsed_s, theta_k
        if new_hour and len(self._minutes.sums) > 1:
            course = Course(self._record(), self.inputs)
            alarm_if_failed(self, course.checks(), CHECKS)

    def _end(self) -> None:
        if self.inputs.filled_box_g is None:
            self.emit(Finished())
        else:
            self.enter("weighing")
            self.ask("weigh_box")
