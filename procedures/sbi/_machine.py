"""The course of an SBI test."""

from dataclasses import replace
from typing import ClassVar

from procedures._declaration import Phase
from procedures._events import Entry, Finished, Notice
from procedures._machine import Evidence, Setup
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi import _timeline as timeline
from procedures.sbi._duct import DuctMachine, opening_phases
from procedures.sbi._inputs import SbiInputs
from procedures.sbi._observations import Observations

_END_VALUES_S = timeline.END_VALUES_AFTER_S + timeline.END_VALUES_OVER_S


class SbiMachine(DuctMachine[SbiInputs]):
    phases = (
        *opening_phases("auxiliary_burner"),
        Phase("auxiliary_burner", "Auxiliary burner", ("main_burner",)),
        Phase("main_burner", "Main burner", ("burn_out",)),
        Phase("burn_out", "Burning out", ("end_values",)),
        Phase("end_values", "End values"),
    )
    guarded_heat = "hrr"
    ends_at_s: ClassVar = {
        "start_values": timeline.LIGHTING_S,
        "auxiliary_burner": timeline.SWITCH_S,
        "main_burner": timeline.GAS_OFF_S,
    }

    def __init__(self, setup: Setup[SbiInputs]) -> None:
        super().__init__(setup)
        self._require("o2_delay_s")
        self._require("co2_delay_s")
        self._observations = Observations(self.inputs)
        self._reviewed = False

    def on_start(self) -> None:
        for text in flow_factors.warnings(self.inputs, self.inputs.kt):
            self.emit(Notice("warning", text))
        super().on_start()

    def advance(self) -> None:
        if self.phase == "burn_out":
            heat_kw = self._live.mean_30_s("hrr_total")
            burnt_out = heat_kw is not None and heat_kw < self.inputs.burnt_out_kw
            if burnt_out or self.in_phase_s >= self.inputs.burn_out_limit_s:
                self._go_on_to("end_values")
        elif not self._time_is_up:
            return
        elif self.phase == "start_values":
            self._light("aux", "auxiliary_burner")
        elif self.phase == "auxiliary_burner":
            # A specimen can be exposed only once, and is kept from a test that is bound to fail.
            if reason := self._suspect_signals():
                self._stop_early(f"the main burner was not lit: {reason}")
            else:
                self._switch_to_main()
        elif self.phase == "main_burner":
            self._shut_gas()
            self._go_on_to("burn_out")
        elif self._reviewed or self.in_phase_s >= _END_VALUES_S + self.inputs.review_s:
            self.emit(Finished())

    def on_entry(self, entry: Entry) -> None:
        gas_is_off = self.phase in ("burn_out", "end_values")
        if entry.name == "stop" and not gas_is_off:
            self._stop_early("the operator stopped the test")
        elif entry.name == "burning_ended" and self.phase == "burn_out":
            self._go_on_to("end_values")
        elif entry.name == "review":
            self._observations.correct(dict(entry.values))
            self._reviewed = True
            self.emit(Notice("info", f"noted: {self._observations.summary}"))
        elif entry.name == "undo":
            undone = self._observations.undo()
            text = f"{undone} is taken back" if undone else "there is no observation to take back"
            self.emit(Notice("info", f"{text}; noted: {self._observations.summary}"))
            if undone and gas_is_off:
                self._ask_for_review()
        elif entry.name != "ready":
            self._observe(entry.name)

    def _observe(self, name: str) -> None:
        if not self._observations.note(name, self.test_s, self.phase == "main_burner"):
            self.emit(Notice("info", f"{name} is recorded, and does not count at this time"))
        elif self.asking is not None and self.asking.prompt == "review":
            self._ask_for_review()

    def evidence(self) -> Evidence[SbiInputs]:
        inputs = self.inputs.model_copy(update=self._observations.seen)
        return replace(super().evidence(), inputs=inputs)

    def _go_on_to(self, phase: str) -> None:
        """The review is open from when the gas is off, and holds nothing up."""
        self.enter(phase)
        if not self._reviewed:
            self._ask_for_review()

    def _ask_for_review(self) -> None:
        self._reviewed = False
        self.ask("review", seen=self._observations.summary)

    @property
    def _remaining_s(self) -> float | None:
        if self.phase == "end_values":
            return max(_END_VALUES_S - self.in_phase_s, 0)
        return super()._remaining_s

    def _stop_early(self, reason: str) -> None:
        """A specimen that was exposed still gets its end values and its results."""
        if self.phase != "main_burner":
            super()._stop_early(reason)
            return
        self._shut_gas()
        self._go_on_to("burn_out")
        early = f"early at {self.test_s:.0f} s: {reason}"
        self.emit(Notice("alarm", f"Gas shut {early}", if_failed=f"Test stopped {early}"))
