"""The course of a burn in the bomb, from weighing to inspection."""

from abc import abstractmethod
from statistics import fmean
from typing import Any, TypeVar

import numpy as np

from procedures._declaration import Phase
from procedures._errors import ProcedureError
from procedures._events import Aborted, Entry, Finished, Gap, Notice, Scan
from procedures._machine import Machine, Progress, Setup
from procedures._outcome import Check, Record
from procedures._series import bridged_over
from procedures._weighing import Weighing
from procedures.bomb._inputs import Apparatus
from procedures.bomb._trace import Drift, Rise, corrected_rise
from procedures.uncertainty import Array

ApparatusT = TypeVar("ApparatusT", bound=Apparatus)


_WORDS = {
    "sample": "the sample",
    "benzoic_acid": "the benzoic acid",
    "paper": "the paper",
    "paraffin": "the paraffin oil",
    "cotton": "the cotton thread",
    "wire": "the firing wire",
}
_OXYGEN_MPA = (3.0, 3.5)
_NOTHING_G = 0.0005
_MOST_TRIES = 3
_LONGEST_INTERVAL_S = 15
_JUDGE_EVERY_S = 30
_REVIEW_S = 60


class BurnMachine(Machine[ApparatusT]):
    """Masses are differences between stable readings, as things are added to the crucible."""

    phases = (
        Phase("weighing", "Weighing", ("weighing", "charging"), handled=True),
        Phase("charging", "Charging the bomb", ("preliminary",), handled=True),
        Phase("preliminary", "Preliminary period", ("main", "charging")),
        Phase("main", "Main period", ("final",)),
        Phase("final", "Final period", ("inspection",)),
        Phase("inspection", "Inspection", ("weighing",), handled=True),
    )

    def __init__(
        self,
        setup: Setup[ApparatusT],
        wanted_g: dict[str, tuple[float, float]],
        typed_g: dict[str, float],
    ) -> None:
        """`wanted_g` gives the range of each mass that is to be weighed."""
        super().__init__(setup)
        if setup.interval_s > _LONGEST_INTERVAL_S:
            raise ProcedureError(f"the interval must be {_LONGEST_INTERVAL_S} s or less")
        if "balance" not in setup.channels:
            if lacking := [
                f"{item}_g" for item, (least, _) in wanted_g.items() if least and item != "wire"
            ]:
                raise ProcedureError(f"the bench has no balance, so {lacking[0]} must be typed")
            wanted_g = {}
        self._wanted_g, self._typed_g = wanted_g, typed_g
        self._steps: list[str] = []
        self._weighing: Weighing | None = None
        self._on_pan_g = 0.0
        self._tries = 0
        self._room: dict[str, list[float]] = {"room": [], "humidity": []}
        self._trace: list[tuple[float, float]] = []
        self.fired_s = self._judged_s = 0.0
        self._igniter_on = False
        self._complete: bool | None = None
        self._review_from_s: float | None = None
        self.masses_g: dict[str, float] = {}

    @abstractmethod
    def burn_done(self, complete: bool) -> bool:
        """Keep the burn. Returns whether another is to follow."""

    def correct_burn(self, complete: bool) -> None:
        """Change what was answered at the inspection of the last burn."""
        self._complete = complete

    def on_start(self) -> None:
        self.masses_g = dict(self._typed_g)
        self._steps = ["crucible", *self._wanted_g] if self._wanted_g else []
        self._steps += ["water"] if "water" in self.setup.channels else []
        self._ask_next_weighing()

    def why_not_resumable(self) -> str | None:
        unfired = self.phase in ("weighing", "charging", "preliminary")
        return None if unfired or self._review_from_s is not None else "the bomb had been fired"

    def on_gap(self, gap: Gap) -> None:
        # A balance loses its zero with its power; and nothing fires until the operator says so.
        if self.phase == "weighing":
            self._weighing = None
            self.on_start()
        elif self.phase == "preliminary":
            self._charge()
        elif self._review_from_s is not None:
            self._ask_for_review()

    def on_entry(self, entry: Entry) -> None:
        if entry.name in ("crucible", "add"):
            self._weighing = Weighing("balance", 0.0002, self.now_s)
        elif entry.name == "fill":
            self._weighing = Weighing("water", 0.1, self.now_s)
        elif entry.name == "charge":
            self._check_charge(**entry.values)
        elif entry.name == "undo":
            self._undo()
        elif entry.name == "review":
            if entry.values.get("complete") is not None:
                self.correct_burn(entry.values["complete"])
            self.emit(Finished())
        else:
            self._take_inspection(entry.values["complete"])

    def on_scan(self, scan: Scan) -> None:
        if self._weighing is not None:
            self._weigh(self._weighing, scan)
        reviewing = self._review_from_s
        if reviewing is not None and self.now_s - reviewing >= _REVIEW_S:
            self.emit(Finished())
        if self.phase not in ("preliminary", "main", "final"):
            return
        if self._igniter_on and self.now_s - self.fired_s >= self.inputs.firing_s:
            self._igniter_on = False
            self.command(igniter=0)
        for name, readings in self._room.items():
            readings += [scan.values[name]] if name in scan.values else []
        if "bucket" in scan.values:
            self._trace.append((self.now_s, scan.values["bucket"]))
        if self.now_s - self._judged_s >= _JUDGE_EVERY_S:
            self._judged_s = self.now_s
            {
                "preliminary": self._await_drift,
                "main": self._await_maximum,
                "final": self._await_end,
            }[self.phase](scan)

    def progress(self) -> Progress:
        steady_period = self.phase in ("preliminary", "final")
        remaining_s = max(self.inputs.period_s - self.in_phase_s, 0) if steady_period else None
        if self.phase not in ("main", "final"):
            return Progress(remaining_s)
        return Progress(remaining_s, values={"rise": self._trace[-1][1] - self._initial_c})

    def rise(self) -> Rise:
        inputs = self.inputs.model_copy(update={"ignition_s": self.fired_s})
        rise = corrected_rise(*self.columns(), inputs)
        if spoilt := self._spoilt_since(self.fired_s - inputs.period_s):
            rise.checks.append(Check("signals", False, 1, "≤ 0", spoilt))
        return rise

    def observed(self) -> dict[str, Any]:
        """The inputs that the run has measured, apart from its masses."""
        keys = {"room": "room_c", "humidity": "relative_humidity_pct"}
        return {keys[name]: fmean(readings) for name, readings in self._room.items() if readings}

    def record(self) -> Record:
        """The bucket as it was read."""
        time_s, bucket_c = np.array(self._trace).reshape(-1, 2).T
        return Record(time_s, {"bucket": bucket_c})

    def columns(self, since_s: float = 0) -> tuple[Array, Array]:
        """The bucket, with what the screen has found bridged."""
        record = self.record()
        if self._trace:
            began_s = self._trace[0][0]
            record = bridged_over(record, (s for s in self.screen.since() if s.to_s >= began_s))
        kept = record.time_s >= since_s
        return record.time_s[kept], record.channels["bucket"][kept]

    def _spoilt_since(self, since_s: float) -> str | None:
        """A stretch of the bucket's record that cannot be bridged."""
        spoilt = self.screen.unbridged(since_s, self.now_s)
        return next((found.fault for found in spoilt if found.channel == "bucket"), None)

    def _take_inspection(self, complete: bool) -> None:
        self._complete = complete
        if self.phase == "weighing":  # it was asked again, after an undo
            self.correct_burn(complete)
            self.on_start()
        elif self._review_from_s is not None:
            self.correct_burn(complete)
            self._ask_for_review()
        elif self.burn_done(complete):
            self.enter("weighing")
            self.on_start()
        else:
            self._ask_for_review()

    def _ask_for_review(self) -> None:
        """With no answer, the run ends by itself."""
        self._review_from_s = self.now_s
        found = "no soot" if self._complete else "SOOT, which voids the burn"
        self.ask("review", seen=f"{self._masses}; no leak; {found}")

    def _undo(self) -> None:
        at_first_step = self.asking is not None and self.asking.prompt == "crucible"
        if self._review_from_s is not None:
            self._review_from_s = self.now_s
            self.ask("inspect")
        elif at_first_step and self._complete is not None:
            self.ask("inspect")
        elif self.phase == "preliminary":
            self.emit(Notice("info", "the charge is taken back, and nothing is fired"))
            self._charge()
        elif self.phase in ("weighing", "charging"):
            self.emit(Notice("info", "the weighings are taken back"))
            self._weighing, self._tries = None, 0
            self.leap_to("weighing")
            self.on_start()
        else:
            self.emit(Notice("info", "the bomb has been fired, and there is nothing to take back"))

    @property
    def _masses(self) -> str:
        return ", ".join(
            f"{_WORDS[item]} {mass_g:.4f} g" for item, mass_g in self.masses_g.items() if mass_g
        )

    def _ask_next_weighing(self) -> None:
        if not self._steps:
            self._charge()
        elif (item := self._steps[0]) == "crucible":
            self.ask("crucible")
        elif item == "water":
            self.ask("fill", water_g=self.inputs.water_g)
        else:
            self.ask(
                "add",
                item=item,
                what=_WORDS[item] + ("" if self._wanted_g[item][0] else ", if any is used,"),
            )

    def _again(self, problem: str) -> bool:
        """Whether the operator gets another try."""
        self._tries += 1
        self.emit(
            Notice("warning", problem)
            if self._tries < _MOST_TRIES
            else Aborted(f"{problem}; nothing was fired")
        )
        return self._tries < _MOST_TRIES

    def _weigh(self, weighing: Weighing, scan: Scan) -> None:
        reading_g, item = weighing.take(scan), self._steps[0]
        if reading_g is None:
            if self.now_s - weighing.began_s > self.inputs.settling_limit_s:
                self._weighing = None
                if self._again(f"{weighing.channel} gives no steady mass ({weighing.cause})"):
                    self._ask_next_weighing()
            return
        self._weighing = None
        mass_g = reading_g if item == "water" else round(reading_g - self._on_pan_g, 6)
        mass_g = 0.0 if abs(mass_g) < _NOTHING_G else mass_g
        water = (
            self.inputs.water_g - self.inputs.water_tolerance_g,
            self.inputs.water_g + self.inputs.water_tolerance_g,
        )
        low, high = {**self._wanted_g, "water": water, "crucible": (-np.inf, np.inf)}[item]
        if not low <= mass_g <= high:
            what = _WORDS.get(item, "the water")
            if self._again(f"{what} weighs {mass_g:g} g, outside {low:g} to {high:g} g"):
                self._ask_next_weighing()
            return
        self._on_pan_g, self._tries = reading_g, 0
        if item in self._wanted_g:
            self.masses_g[item] = mass_g
        del self._steps[0]
        self._ask_next_weighing()

    def _charge(self) -> None:
        if self.phase != "charging":
            self.enter("charging")
        self.ask("charge", masses=self._masses, typed_g=self._typed_g)

    def _check_charge(self, oxygen_mpa: float, leak: bool) -> None:
        low, high = _OXYGEN_MPA
        if not leak and low <= oxygen_mpa <= high:
            self._trace, self._tries = [], 0
            self.enter("preliminary")
        elif self._again(
            "the bomb leaks" if leak else f"the oxygen must be at {low} to {high} MPa"
        ):
            self._charge()

    def _await_drift(self, scan: Scan) -> None:
        inputs = self.inputs
        time_s, bucket_c = self.columns(self.now_s - inputs.period_s)
        spoilt = self._spoilt_since(self.now_s - inputs.period_s)
        whole = (
            len(time_s) > 2
            and self._trace[0][0] <= self.now_s - inputs.period_s
            and "bucket" in self.screen.believed(scan.values)
            and not spoilt
        )
        unbroken = (
            whole
            and np.diff(np.r_[self.now_s - inputs.period_s, time_s]).max() <= inputs.longest_gap_s
        )
        if unbroken and Drift.of(time_s, bucket_c).change_k_per_min <= inputs.steady_k_per_min:
            self.fired_s, self._initial_c, self._igniter_on = (
                self.now_s,
                scan.values["bucket"],
                True,
            )
            self._drift = Drift.of(time_s, bucket_c)
            self.enter("main")
            self.command(igniter=1)
        elif self.in_phase_s > inputs.period_limit_s:
            cause = scan.faults.get("bucket", spoilt or "unsteady")
            self.emit(Aborted(f"the bucket shows no steady drift ({cause}); nothing was fired"))

    def _await_maximum(self, scan: Scan) -> None:
        if self.in_phase_s < self.inputs.misfire_s:
            return
        time_s, bucket_c = self.columns(self.now_s - 2 * _JUDGE_EVERY_S)
        if len(time_s) < 3:
            self._give_up_if_late(scan)
        elif np.median(bucket_c - self._drift.at(time_s)) < self.inputs.misfire_k:
            spoilt = self._spoilt_since(self.fired_s - _JUDGE_EVERY_S)
            cause = f"{spoilt}, and shows" if spoilt else "misfire:"
            self.emit(
                Aborted(
                    f"{cause} no rise within {self.in_phase_s:g} s. "
                    f"It is not fired again; {self.after_misfire()}"
                )
            )
        elif (
            Drift.of(time_s, bucket_c).k_per_min
            < max(self._drift.k_per_min, 0) + self.inputs.steady_k_per_min
            or self.in_phase_s > self.inputs.period_limit_s
        ):
            self.enter("final")

    def _await_end(self, scan: Scan) -> None:
        steady = all(check.passed for check in self.rise().checks if check.name.startswith("final"))
        if steady or self.in_phase_s > self.inputs.period_limit_s:
            self.enter("inspection")
            self.ask("inspect")

    def _give_up_if_late(self, scan: Scan) -> None:
        if self.in_phase_s > self.inputs.period_limit_s:
            self.emit(
                Aborted(f"the bucket is {scan.faults.get('bucket', 'unread')} since the firing")
            )

    def after_misfire(self) -> str:
        return "vent the bomb before you open it, and start anew"
