"""The 33 days of a Langavant calibration."""

from statistics import fmean

import numpy as np
from pydantic import BaseModel, Field

from procedures._declaration import Phase
from procedures._errors import ProcedureError
from procedures._events import Aborted, Entry, Finished, Gap, Notice, Scan
from procedures._machine import Evidence, Progress, Setup
from procedures._means import Means
from procedures.langavant._heating import HeatingMachine, SupplyState
from procedures.langavant._inputs import (
    COOLING_READINGS_H,
    CalibrationInputs,
    CoolingReading,
    Plateau,
)
from procedures.langavant._steady import DAY_S, Approach, approach, last_day

_LONGEST_INTERVAL_S = 900
_RECENT_SCANS = 10
_OHM_READINGS = 3
_OHM_WAIT_SCANS = 20
_LEAST_RISE_K = 1.0


class _State(BaseModel):
    supply: SupplyState = SupplyState()
    inspection: str = ""
    plateaus: list[Plateau] = Field(default_factory=list)
    hours: Means = Means(span_s=3600)
    """Of test, reference and voltage, on this plateau."""
    approach: Approach | None = None
    recent: list[tuple[float, float, float]] = Field(default_factory=list)
    """Time, test and reference of the last good scans."""
    before_break: tuple[float, float] | None = None
    """Time and θ, while a break in the heating or the record is still to be judged."""
    ohms: list[float] = Field(default_factory=list)
    ohms_waited: int = 0
    steady: bool = True
    plateau_days: float = 0
    off_at_s: float = 0
    at_switch_off_c: tuple[float, float] = (0, 0)
    minutes: Means = Means(span_s=60)
    """Of test and reference, around the cooling readings."""
    room_range_c: tuple[float, float] | None = None


class CalibrationMachine(HeatingMachine[CalibrationInputs]):
    phases = (
        Phase("inspection", "Visual inspection", ("plateau",)),
        Phase("plateau", "Plateau", ("plateau", "resistance")),
        Phase("resistance", "Resistance of the cylinder", ("plateau", "cooling")),
        Phase("cooling", "Cooling"),
    )
    state: _State

    def __init__(self, setup: Setup[CalibrationInputs]) -> None:
        super().__init__(setup)
        if setup.interval_s > _LONGEST_INTERVAL_S:
            raise ProcedureError(f"the interval must be {_LONGEST_INTERVAL_S} s or less")
        self.refuse_typed("plateau", "cooling", "room_range_c")
        self.state = _State(inspection=self.inputs.inspection)

    def on_start(self) -> None:
        if self.inputs.inspection:
            self._begin_plateau()
        else:
            self.ask("inspect")

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "inspect":
            self.state.inspection = entry.values["inspection"]
            self._begin_plateau()
        elif entry.name == "check_supply":
            self.retry_supply()
        elif entry.name == "disconnect":
            self._measure_ohms(entry.time_s)

    def on_gap(self, gap: Gap) -> None:
        if self.phase == "plateau":
            self._note_break()
            self.retry_supply()
            self.state.supply.wrong_since_s = None
        elif self.phase == "resistance" and self.asking is None:
            self.command(meter_ohms=1)

    def on_scan(self, scan: Scan) -> None:
        state, values = self.state, scan.values
        if (room_c := values.get("room")) is not None and self.phase != "inspection":
            low, high = state.room_range_c or (room_c, room_c)
            if not low < room_c < high:
                state.room_range_c = (min(low, room_c), max(high, room_c))
        pair = (
            (values["test"], values["reference"])
            if "test" in values and "reference" in values
            else None
        )
        if self.phase == "plateau":
            volts = self.right_voltage_v(scan)
            if volts is None or pair is None:
                self._note_break()
            else:
                self._follow_plateau(*pair, volts)
        elif self.phase == "resistance":
            self._take_ohms(scan)
        elif self.phase == "cooling":
            self._follow_cooling(pair)

    def progress(self) -> Progress:
        state, inputs = self.state, self.inputs
        if self.phase == "cooling":
            return Progress(max(self._cooling_ends_s - self.now_s, 0))
        if self.phase != "plateau":
            return Progress()
        values = {"theta": state.recent[-1][1] - state.recent[-1][2]} if state.recent else {}
        remaining_s = self._least_s - self.in_phase_s
        if state.approach is not None:
            values["predicted_theta"] = state.approach.final_k
            remaining_s = max(remaining_s, state.approach.time_to_s(inputs.steady_remainder_k))
        which = (
            f"{len(state.plateaus) + 1} of {len(inputs.voltages_v)}, {state.supply.wanted_v:g} V"
        )
        return Progress(max(remaining_s, 0), which, values)

    def evidence(self) -> Evidence[CalibrationInputs]:
        state = self.state
        found = {
            "inspection": state.inspection,
            "plateau": tuple(state.plateaus),
            "cooling": tuple(self._cooling_readings()),
            "room_range_c": state.room_range_c,
        }
        return Evidence(self.inputs.model_copy(update=found))

    @property
    def _least_s(self) -> float:
        inputs = self.inputs
        return DAY_S * (inputs.plateau_days if self.state.plateaus else inputs.first_plateau_days)

    @property
    def _cooling_ends_s(self) -> float:
        return self.state.off_at_s + 3600 * COOLING_READINGS_H[-1] + 120

    def _restart_plateau(self) -> None:
        state = self.state
        state.hours, state.approach, state.before_break = Means(span_s=3600), None, None
        self.enter("plateau")

    def _begin_plateau(self) -> None:
        self._restart_plateau()
        self.state.recent = []
        unplugged = bool(self.state.plateaus) and "load_relay" not in self.setup.outputs
        self.heat(self.inputs.voltages_v[len(self.state.plateaus)], unplugged)

    def _note_break(self) -> None:
        state = self.state
        if state.before_break is None and state.recent:
            state.before_break = self._recent_theta()
        state.recent = []

    def _recent_theta(self) -> tuple[float, float]:
        time_s, test_c, reference_c = map(fmean, zip(*self.state.recent, strict=True))
        return time_s, test_c - reference_c

    def _follow_plateau(self, test_c: float, reference_c: float, volts: float) -> None:
        state, inputs = self.state, self.inputs
        if not state.hours.sums:
            # The days count from when the voltage is there.
            self.phase_began_s = self.now_s
        state.recent.append((self.now_s, test_c, reference_c))
        del state.recent[:-_RECENT_SCANS]
        if state.before_break is not None and len(state.recent) >= 3:
            self._judge_break(*state.before_break)
        if not state.hours.add(self.now_s, test_c, reference_c, volts) or state.before_break:
            return
        time_s, tests_c, references_c, _ = state.hours.columns()[:, :-1]
        state.approach = approach(time_s, tests_c - references_c)
        if state.approach is None:
            return
        if test_c - reference_c < _LEAST_RISE_K and self.in_phase_s > DAY_S:
            self.emit(
                Aborted("a day of heating has raised nothing; check the cylinder and the probes")
            )
            return
        state.steady = state.approach.is_steady(inputs.steady_k_per_day, inputs.steady_remainder_k)
        if self.in_phase_s >= self._least_s + (0 if state.steady else DAY_S * inputs.extra_days):
            self._end_plateau()

    def _judge_break(self, then_s: float, then_k: float) -> None:
        """A supply that stayed on leaves θ on its curve, and no days need be lost."""
        state, (now_s, now_k) = self.state, self._recent_theta()
        expected_k = state.approach.after(then_k, now_s - then_s) if state.approach else then_k
        state.before_break = None
        too_long = now_s - then_s > 3600 * self.inputs.longest_break_h
        if too_long or abs(now_k - expected_k) > self.inputs.disturbed_k:
            off_k = now_k - expected_k
            text = f"after a break of {now_s - then_s:.0f} s, θ is {off_k:+.2f} K off its curve"
            self.emit(Notice("warning", f"{text}; the plateau starts again"))
            self._restart_plateau()

    def _end_plateau(self) -> None:
        self.state.plateau_days = self.in_phase_s / DAY_S
        if not self.state.steady:
            self.emit(Notice("alarm", f"θ is not steady after {self.state.plateau_days:.1f} days"))
        self.enter("resistance")
        if "load_relay" in self.setup.outputs:
            self._measure_ohms(self.now_s)
        else:
            self.ask("disconnect")

    def _measure_ohms(self, off_at_s: float) -> None:
        state = self.state
        _, test_c, reference_c = map(fmean, zip(*state.recent, strict=True))
        # With the leads pulled a second time, the cooling still began at the first.
        if not state.ohms_waited:
            state.off_at_s, state.at_switch_off_c = off_at_s, (test_c, reference_c)
        self.stop_heating()
        self.command(meter_ohms=1)

    def _take_ohms(self, scan: Scan) -> None:
        state = self.state
        if self.asking is not None:
            return
        state.ohms_waited += 1
        if 100 <= (ohms := scan.values.get("resistance", 0)) <= 20_000:
            state.ohms.append(ohms)
        elif state.ohms_waited % _OHM_WAIT_SCANS == 0:
            found = scan.faults.get("resistance", f"{ohms:g} Ω")
            self.emit(Notice("warning", f"the cylinder's resistance cannot be read ({found})"))
            self.ask("disconnect")
        if len(state.ohms) < _OHM_READINGS:
            return
        time_s, *columns = state.hours.columns()[:, :-1]
        test_c, reference_c, volts = (float(column[last_day(time_s)].mean()) for column in columns)
        state.plateaus.append(
            Plateau(
                test_c=test_c,
                reference_c=reference_c,
                voltage_v=volts,
                resistance_ohm=fmean(state.ohms),
                remainder_k=state.approach.remainder_k if state.approach else 0,
                steady=state.steady,
                days=state.plateau_days,
            )
        )
        state.ohms, state.ohms_waited = [], 0
        self.command(meter_ohms=0)
        if len(state.plateaus) < len(self.inputs.voltages_v):
            self._begin_plateau()
        else:
            self.enter("cooling")

    def _follow_cooling(self, pair: tuple[float, float] | None) -> None:
        elapsed_s = self.now_s - self.state.off_at_s
        if pair is not None and elapsed_s > 3600 * (COOLING_READINGS_H[0] - 1):
            self.state.minutes.add(elapsed_s, *pair)
        if self.now_s >= self._cooling_ends_s:
            self.emit(Finished())

    def _cooling_readings(self) -> list[CoolingReading]:
        """A reading that falls in too long a gap is left out, and fails a check."""
        state = self.state
        rows = [(0.0, *state.at_switch_off_c)]
        if state.minutes.sums:
            time_s, *columns = state.minutes.columns()
            for time_h in COOLING_READINGS_H:
                after = int(np.searchsorted(time_s, 3600 * time_h))
                if (
                    0 < after < len(time_s)
                    and time_s[after] - time_s[after - 1] <= self.inputs.cooling_gap_s
                ):
                    test_c, reference_c = (
                        float(np.interp(3600 * time_h, time_s, c)) for c in columns
                    )
                    rows.append((time_h, test_c, reference_c))
        return [
            CoolingReading(time_h=t, test_c=test, reference_c=reference)
            for t, test, reference in rows
        ]
