"""What every burn under the hood shares: conditions, start values, lighting, and the guard."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import ClassVar, TypeVar

from procedures._declaration import Phase, Zero
from procedures._errors import ProcedureError
from procedures._events import Aborted, CommandFailed, Entry, Notice, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures.sbi._guard import Guard
from procedures.sbi._inputs import FLOW_RANGE_M3_PER_S, THERMOCOUPLES, DuctInputs
from procedures.sbi._live import LiveRecord, adjusted, as_record, duct_k, flow_m3_per_s
from procedures.sbi._timeline import BASELINE_S, START_VALUES_S, STEP_S

DuctInputsT = TypeVar("DuctInputsT", bound=DuctInputs)


def opening_phases(first_burning: str) -> tuple[Phase, ...]:
    return (
        Phase("pre_test", "Pre-test conditions", ("start_values",)),
        Phase("start_values", "Start values", (first_burning,)),
    )


class DuctMachine(Machine[DuctInputsT]):
    """From `_light` to `_shut_gas`, the guard sees every scan before `advance` does."""

    zero = Zero("Test time", phase="start_values")
    ends_at_s: ClassVar[Mapping[str, float]]
    """The test time at which each timed phase ends."""
    guarded_heat: ClassVar[str] = "hrr_total"
    """A test with a burner baseline guards what lies above it, "hrr"."""

    def __init__(self, setup: Setup[DuctInputsT]) -> None:
        super().__init__(setup)
        for key, channel in (("pressure_pa", "pressure"), ("relative_humidity_pct", "humidity")):
            if channel not in setup.channels:
                self._require(key)
        self._live = LiveRecord(self.inputs)
        self._guard = Guard(self.inputs, self._live, self.guarded_heat, self.screen)
        self._as_read: list[Scan] = []
        self._stable_since_s: float | None = None
        self._unmet: list[str] = []
        self._igniter: str | None = None
        self._gas_on = False

    @abstractmethod
    def advance(self) -> None:
        """Called on each scan of the record after its first."""

    def on_start(self) -> None:
        self.ask("ready")

    def on_scan(self, scan: Scan) -> None:
        if self.phase == "pre_test":
            self._await_conditions(scan)
            return
        self._take(scan)
        if self._gas_on:
            if reason := self._guard.reason_to_stop(scan, self.test_s):
                self._stop_early(reason)
                return
            if self._igniter and self.in_phase_s >= self.inputs.igniter_s:
                self._switch_igniter(None)
        self.advance()

    def on_entry(self, entry: Entry) -> None:
        if entry.name != "stop":
            return
        if self._gas_on or self.phase in ("pre_test", "start_values"):
            self._stop_early("the operator stopped the test")
        else:
            self.emit(Notice("info", "the burn is already over, so the record is being finished"))

    def on_failure(self, failure: CommandFailed) -> None:
        # With the gas already ordered off, the record is still worth finishing.
        if self._gas_on:
            self._stop_early(f"{failure.output} could not be set: {failure.cause}")

    def progress(self) -> Progress:
        if self.phase != "pre_test":
            return Progress(self._remaining_s, f"test time {self.test_s:.0f} s", self._live.latest)
        if self._stable_since_s is None:
            return Progress(None, "; ".join(self._unmet))
        return Progress(max(self._stable_since_s + self.inputs.pre_test_s - self.now_s, 0))

    def evidence(self) -> Evidence[DuctInputsT]:
        return Evidence(self.inputs, as_record(self._as_read, STEP_S), self.zero_s or 0)

    @property
    def _remaining_s(self) -> float | None:
        return self.ends_at_s[self.phase] - self.test_s if self.phase in self.ends_at_s else None

    @property
    def _time_is_up(self) -> bool:
        return self._remaining_s is not None and self._remaining_s <= 0

    def _require(self, key: str) -> None:
        if getattr(self.inputs, key) is None:
            raise ProcedureError(f"a live test needs {key}; give it with --set {key}=VALUE")

    def _take(self, scan: Scan) -> None:
        self._as_read.append(scan)
        self._live.add(adjusted(scan, self.inputs))

    def _await_conditions(self, scan: Scan) -> None:
        self._unmet = self._unmet_conditions(adjusted(scan, self.inputs))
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
            self._take(scan)
            self.enter("start_values")

    def _unmet_conditions(self, scan: Scan) -> list[str]:
        inputs = self.inputs
        typed = {"pressure": inputs.pressure_pa, "humidity": inputs.relative_humidity_pct}
        # A balance is often unsteady, and nothing here depends on it.
        if unread := [name for name in scan.faults if typed.get(name) is None and name != "bottle"]:
            return [f"{name}: {scan.faults[name]}" for name in unread]
        unmet = [found.fault for found in self.screen.suspect.values()]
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

    def _why_not_to_light(self) -> str | None:
        if lacking := self._live.lacking_start_values:
            return f"no start value of {', '.join(lacking)}"
        if self._live.latest.get("flow", 0) < self.inputs.lost_flow_m3_per_s:
            return "the exhaust flow is too low or unknown"
        return self._suspect_signals()

    def _suspect_signals(self) -> str | None:
        """Those that are suspect now, or were for too long where start values are taken."""
        zero_s = self.zero_s or 0
        first_s, last_s = (zero_s + time_s for time_s in START_VALUES_S)
        spoilt = self.screen.unbridged(first_s, last_s)
        # A step between the two windows spoils the second as much as one within it.
        baseline_s = zero_s + BASELINE_S[0]
        later = self.screen.unbridged(first_s, zero_s + BASELINE_S[1])
        spoilt += [found for found in later if found.to_s >= baseline_s]
        faults = {found.channel: found.fault for found in (*spoilt, *self.screen.suspect.values())}
        # The method does without one thermocouple.
        needed = ["dp", "o2", "co2", "light"]
        needed += THERMOCOUPLES if len(faults.keys() & THERMOCOUPLES) > 1 else ()
        return "; ".join(faults[name] for name in needed if name in faults) or None

    def _light(self, burner: str, phase: str) -> None:
        if reason := self._why_not_to_light():
            self.emit(Aborted(f"the burner was not lit: {reason}"))
            return
        self.enter(phase)
        self._gas_on = True
        self._switch_igniter(f"{burner}_igniter")
        self._supply(self.inputs.propane_mg_per_s)
        self.command(**{f"{burner}_valve": 1}, gas_valve=1)

    def _supply(self, mg_per_s: float) -> None:
        # The controller holds its own reading, zero and all, at the setpoint.
        self.command(propane_setpoint=mg_per_s + self.inputs.propane_zero)

    def _switch_to_main(self) -> None:
        self.enter("main_burner")
        self._switch_igniter("main_igniter")
        self.command(main_valve=1, aux_valve=0)

    def _shut_gas(self) -> None:
        self.command(gas_valve=0, main_valve=0, aux_valve=0, propane_setpoint=0)
        self._switch_igniter(None)
        self._gas_on = False

    def _stop_early(self, reason: str) -> None:
        self._shut_gas()
        self.emit(Aborted(reason))
