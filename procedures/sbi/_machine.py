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

_END_VALUES_S = timeline.END_VALUES_AFTER_S + timeline.END_VALUES_OVER_S


class SbiMachine(DuctMachine[SbiInputs]):
    phases = (
        *opening_phases("auxiliary_burner"),
        Phase("auxiliary_burner", "Auxiliary burner", ("main_burner",)),
        Phase("main_burner", "Main burner", ("burn_out",)),
        Phase("burn_out", "Gas off, burning out", ("end_values",)),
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
        # A data file that is replayed has no operator to report them.
        self._flame_spread = bool(self.inputs.flame_spread)
        self._droplets = self.inputs.droplets or "none"

    def on_start(self) -> None:
        for text in flow_factors.warnings(self.inputs, self.inputs.kt):
            self.emit(Notice("warning", text))
        super().on_start()

    def advance(self) -> None:
        if self.phase == "burn_out":
            heat_kw = self._live.mean_30_s("hrr_total")
            burnt_out = heat_kw is not None and heat_kw < self.inputs.burnt_out_kw
            if burnt_out or self.in_phase_s >= self.inputs.burn_out_limit_s:
                self.enter("end_values")
        elif not self._time_is_up:
            return
        elif self.phase == "start_values":
            self._light("aux", "auxiliary_burner")
        elif self.phase == "auxiliary_burner":
            self._switch_to_main()
        elif self.phase == "main_burner":
            self._shut_gas()
            self.enter("burn_out")
        else:
            self.emit(Finished())

    def on_entry(self, entry: Entry) -> None:
        exposed = self.phase == "main_burner"
        if entry.name == "stop" and self.phase not in ("burn_out", "end_values"):
            self._stop_early("the operator stopped the test")
        elif entry.name == "burning_ended" and self.phase == "burn_out":
            self.enter("end_values")
        elif (
            entry.name == "flame_spread" and exposed and self._test_s <= timeline.ASSESSMENT_ENDS_S
        ):
            self._flame_spread = True
        elif "droplets" in entry.name and exposed and self._test_s <= timeline.TEN_MINUTES_S:
            lasting = entry.name == "lasting_droplets" or self._droplets == "lasting"
            self._droplets = "lasting" if lasting else "brief"
        elif entry.name != "ready":
            self.emit(Notice("info", f"{entry.name} is recorded, and does not count at this time"))

    def evidence(self) -> Evidence[SbiInputs]:
        seen = {"flame_spread": self._flame_spread, "droplets": self._droplets}
        return replace(super().evidence(), inputs=self.inputs.model_copy(update=seen))

    @property
    def _remaining_s(self) -> float | None:
        if self.phase == "end_values":
            return _END_VALUES_S - self.in_phase_s
        return super()._remaining_s

    def _stop_early(self, reason: str) -> None:
        """A specimen that was exposed still gets its end values and its results."""
        if self.phase != "main_burner":
            super()._stop_early(reason)
            return
        self._shut_gas()
        self.enter("burn_out")
        self.emit(Notice("alarm", f"Gas shut early at {self._test_s:.0f} s: {reason}"))
