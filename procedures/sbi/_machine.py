"""The course of an SBI test."""

from procedures._declaration import Phase
from procedures._errors import ProcedureError
from procedures._events import Aborted, CommandFailed, Entry, Finished, Notice, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures.sbi import _timeline as timeline
from procedures.sbi._guard import Guard
from procedures.sbi._inputs import FLOW_RANGE_M3_PER_S, SbiInputs
from procedures.sbi._live import LiveRecord, duct_k, flow_m3_per_s

PHASES = (
    Phase("pre_test", "Pre-test conditions", ("start_values",)),
    Phase("start_values", "Start values", ("auxiliary_burner",)),
    Phase("auxiliary_burner", "Auxiliary burner", ("main_burner",)),
    Phase("main_burner", "Main burner", ("burn_out",)),
    Phase("burn_out", "Gas off, burning out", ("end_values",)),
    Phase("end_values", "End values"),
)
_GAS_PHASES = ("auxiliary_burner", "main_burner")
_ENDS_AT_S = {
    "start_values": timeline.LIGHTING_S,
    "auxiliary_burner": timeline.SWITCH_S,
    "main_burner": timeline.GAS_OFF_S,
}
_END_VALUES_S = timeline.END_VALUES_AFTER_S + timeline.END_VALUES_OVER_S


class SbiMachine(Machine[SbiInputs]):
    phases = PHASES

    def __init__(self, setup: Setup[SbiInputs]) -> None:
        super().__init__(setup)
        for key, channel in (
            ("pressure_pa", "pressure"),
            ("relative_humidity_pct", "humidity"),
            ("o2_delay_s", None),
            ("co2_delay_s", None),
        ):
            if getattr(self.inputs, key) is None and channel not in setup.channels:
                raise ProcedureError(f"a live test needs {key}; give it with --set {key}=VALUE")
        self._live = LiveRecord(self.inputs)
        self._guard = Guard(self.inputs, self._live)
        self._zero_s = 0.0
        self._stable_since_s: float | None = None
        self._unmet: list[str] = []
        self._igniter: str | None = None
        self._flame_spread = False
        self._droplets = "none"

    @property
    def _test_s(self) -> float:
        return self.now_s - self._zero_s

    def on_start(self) -> None:
        self.ask("ready")

    def on_scan(self, scan: Scan) -> None:
        if self.phase == "pre_test":
            self._await_conditions(scan)
            return
        self._live.add(scan)
        if self.phase in _GAS_PHASES:
            if reason := self._guard.reason_to_stop(scan, self._test_s):
                self._stop_early(reason)
                return
            if self._igniter and self.in_phase_s >= self.inputs.igniter_s:
                self._switch_igniter(None)
        if self.phase == "burn_out":
            heat_kw = self._live.mean_30_s("hrr_total")
            burnt_out = heat_kw is not None and heat_kw < self.inputs.burnt_out_kw
            if burnt_out or self.in_phase_s >= self.inputs.burn_out_limit_s:
                self.enter("end_values")
        elif self.phase == "end_values":
            if self.in_phase_s >= _END_VALUES_S:
                self.emit(Finished())
        elif self._test_s >= _ENDS_AT_S[self.phase]:
            {
                "start_values": self._light_auxiliary,
                "auxiliary_burner": self._switch_to_main,
                "main_burner": self._shut_gas,
            }[self.phase]()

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

    def on_failure(self, failure: CommandFailed) -> None:
        # With the gas already ordered off, the record is still worth finishing.
        if self.phase in _GAS_PHASES:
            self._stop_early(f"{failure.output} could not be set: {failure.cause}")

    def progress(self) -> Progress:
        if self.phase == "pre_test":
            if self._stable_since_s is None:
                return Progress(None, "; ".join(self._unmet))
            return Progress(max(self._stable_since_s + self.inputs.pre_test_s - self.now_s, 0))
        remaining_s = _END_VALUES_S - self.in_phase_s if self.phase == "end_values" else None
        if self.phase in _ENDS_AT_S:
            remaining_s = _ENDS_AT_S[self.phase] - self._test_s
        return Progress(remaining_s, f"test time {self._test_s:.0f} s", self._live.latest)

    def evidence(self) -> Evidence[SbiInputs]:
        seen = {"flame_spread": self._flame_spread, "droplets": self._droplets}
        return Evidence(self.inputs.model_copy(update=seen), self._live.record())

    def _await_conditions(self, scan: Scan) -> None:
        self._unmet = self._unmet_conditions(scan)
        if self._unmet:
            if self._stable_since_s is not None or self.now_s == 0:
                self.emit(Notice("warning", f"waiting for conditions: {'; '.join(self._unmet)}"))
            self._stable_since_s = None
            if self.now_s >= self.inputs.pre_test_limit_s:
                self.emit(Aborted(f"the pre-test conditions are not met: {'; '.join(self._unmet)}"))
            return
        if self._stable_since_s is None:
            self._stable_since_s = self.now_s
        if self.asking is None and self.now_s - self._stable_since_s >= self.inputs.pre_test_s:
            self._zero_s = self.now_s
            self._live.add(scan)
            self.enter("start_values")

    def _unmet_conditions(self, scan: Scan) -> list[str]:
        inputs = self.inputs
        typed = {"pressure": inputs.pressure_pa, "humidity": inputs.relative_humidity_pct}
        if unread := [name for name in scan.faults if typed.get(name) is None]:
            return [f"{name}: {scan.faults[name]}" for name in unread]
        unmet = []
        flow, (low, high) = flow_m3_per_s(scan, inputs) or 0.0, FLOW_RANGE_M3_PER_S
        if not low <= flow <= high:
            unmet.append(f"duct flow is {flow:.3f} m³/s, outside {low:.2f} to {high:.2f}")
        ambient_k = scan.values["t_ambient"]
        if abs(ambient_k - 293.15) > inputs.ambient_tolerance_k:
            unmet.append(
                f"the room is at {ambient_k - 273.15:.1f} °C, "
                f"outside 20 ± {inputs.ambient_tolerance_k:g}"
            )
        if (apart_k := abs((duct_k(scan) or 0) - ambient_k)) > inputs.duct_tolerance_k:
            unmet.append(
                f"the duct is {apart_k:.1f} K from the room, over {inputs.duct_tolerance_k:g}"
            )
        return unmet

    def _switch_igniter(self, igniter: str | None) -> None:
        if self._igniter is not None:
            self.command(**{self._igniter: 0})
        self._igniter = igniter
        if igniter is not None:
            self.command(**{igniter: 1})

    def _light_auxiliary(self) -> None:
        if lacking := self._live.lacking_start_values:
            self.emit(Aborted(f"the burner was not lit: no start value of {', '.join(lacking)}"))
            return
        if self._live.latest.get("flow", 0) < self.inputs.lost_flow_m3_per_s:
            self.emit(Aborted("the burner was not lit: the exhaust flow is too low or unknown"))
            return
        self.enter("auxiliary_burner")
        self._switch_igniter("aux_igniter")
        self.command(propane_setpoint=self.inputs.propane_mg_per_s, aux_valve=1, gas_valve=1)

    def _switch_to_main(self) -> None:
        self.enter("main_burner")
        self._switch_igniter("main_igniter")
        self.command(main_valve=1, aux_valve=0)

    def _shut_gas(self) -> None:
        self.command(gas_valve=0, main_valve=0, aux_valve=0, propane_setpoint=0)
        self._switch_igniter(None)
        if self.phase == "main_burner":
            self.enter("burn_out")

    def _stop_early(self, reason: str) -> None:
        """A specimen that was exposed still gets its end values and its results."""
        exposed, at_s = self.phase == "main_burner", self._test_s
        self._shut_gas()
        if exposed:
            self.emit(Notice("alarm", f"Gas shut early at {at_s:.0f} s: {reason}"))
        else:
            self.emit(Aborted(reason))
