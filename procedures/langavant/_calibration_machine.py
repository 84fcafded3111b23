"""The 33 days of a Langavant calibration. A mishap costs only the part that it spoils."""

from collections.abc import Mapping
from statistics import fmean

from procedures._declaration import Phase
from procedures._errors import ProcedureError
from procedures._events import Aborted, CommandFailed, Entry, Finished, Gap, Notice, Scan
from procedures._machine import Evidence, Progress, Setup
from procedures._means import Means
from procedures.langavant._alarms import alarm_if_failed, warn_of_room
from procedures.langavant._calibration_state import READ_FROM_S, CalibrationState
from procedures.langavant._heating import HeatingMachine
from procedures.langavant._inputs import COOLING_READINGS_H, CalibrationInputs
from procedures.langavant._line import CHECKS, FEWEST_PLATEAUS, fitted_line, line_checks
from procedures.langavant._room import HOUR_S, room_check
from procedures.langavant._steady import DAY_S, approach

_LONGEST_INTERVAL_S = 900
_RECENT_SCANS = 10
_OHM_READINGS, _OHMS_AGREE = 3, 0.001
_OHM_WAIT_SCANS = 20
_LEAST_RISE_K = 1.0
_COOLING_S = HOUR_S * COOLING_READINGS_H[-1] + 120

Pair = tuple[float, float]


class CalibrationMachine(HeatingMachine[CalibrationInputs]):
    """Plateaus that were typed are not done again, but for the last, from which it cools."""

    phases = (
        Phase("inspection", "Visual inspection", ("plateau",), handled=True),
        Phase("plateau", "Plateau", ("plateau", "resistance")),
        Phase("resistance", "Resistance of the cylinder", ("plateau", "cooling")),
        Phase("cooling", "Cooling", ("plateau",)),
    )
    state: CalibrationState

    def __init__(self, setup: Setup[CalibrationInputs]) -> None:
        super().__init__(setup)
        if setup.interval_s > _LONGEST_INTERVAL_S:
            raise ProcedureError(f"the interval must be {_LONGEST_INTERVAL_S} s or less")
        self.refuse_typed("cooling", "room_range_c")
        inputs = self.inputs
        self.state = CalibrationState(inspection=inputs.inspection, plateaus=list(inputs.plateau))
        steady = sum(plateau.steady for plateau in inputs.plateau)
        if len(inputs.plateau) > steady or len(self._to_do_v()) + steady != len(inputs.voltages_v):
            raise ProcedureError(
                "each typed plateau must be steady, and at its own one of voltages_v; leave out "
                "the last, which is done again because the cooling starts from it"
            )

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
        elif entry.name == "probe_checked":
            self.state.probes_checked_s = self.now_s
        elif entry.name == "repeat" and entry.values["repeat"]:
            self._repeat()
        elif entry.name == "repeat":
            self.emit(Finished())

    def on_gap(self, gap: Gap) -> None:
        if self.state.part_began_s is not None:
            # A run that someone has resumed must not be given up for the time that it was down.
            self.state.part_began_s += gap.length_s
        if self.phase != "cooling":
            self.state.unheated_until_s = gap.time_s + 2 * self.setup.interval_s
        if self.phase == "plateau":
            self._note_break()
            self.retry_supply()
            self.state.supply.wrong_since_s = None
        elif self.phase == "resistance" and self.asking is None:
            self.command(meter_ohms=1)
        elif self.phase == "resistance" and self.cutters and not self.state.ohms_waited:
            self._doubt_start("the heater went off while the run was down")

    def on_failure(self, failure: CommandFailed) -> None:
        if self.phase == "resistance" and not self.state.ohms_waited:
            self.state.not_turned_off.append(failure.output)
            # With no relay, the operator has pulled the leads.
            if "load_relay" in self.cutters and self.cutters <= set(self.state.not_turned_off):
                self._doubt_start("the heater could not be turned off")

    def on_scan(self, scan: Scan) -> None:
        if self.phase == "inspection":
            return
        state = self.state
        if state.part_began_s is None:
            state.part_began_s = self.now_s
        # θ turns as the heater comes on, which between slow scans looks like a leap.
        turning = self.now_s <= state.part_began_s + self.setup.interval_s and not state.hours.sums
        values = scan.values if turning else self.screen.believed(scan.values)
        pair = self._pair(values)
        if self._is_cooling and self.now_s <= state.off_at_s + _COOLING_S + self.setup.interval_s:
            self._follow_cooling(pair)
        if self.asking is None or self.asking.prompt != "repeat":
            state.room_warned_s = warn_of_room(self, scan, state.room_warned_s)
            self._follow_room(values.get("room", values.get("reference")))
        if self.phase == "plateau":
            if (volts := self.right_voltage_v(scan)) is None:
                state.unheated_until_s = self.now_s + 2 * self.setup.interval_s
            if volts is None or pair is None or "room_temperature" in self.alarms:
                self._note_break()
            else:
                self._follow_plateau(*pair, volts)
        elif self.phase == "resistance":
            self._take_ohms(scan)
        elif self.asking is None and self.now_s >= state.off_at_s + _COOLING_S:
            self._end_cooling(pair is not None)
        self._give_up_if_late()

    def progress(self) -> Progress:
        state, inputs = self.state, self.inputs
        if self.phase == "cooling":
            return Progress(max(state.off_at_s + _COOLING_S - self.now_s, 0))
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
        rooms_c = [*(state.room_range_c or ()), *filter(None, [state.room_in_cooling_c])]
        found = {
            "inspection": state.inspection,
            "plateau": tuple(sorted(state.plateaus, key=lambda plateau: plateau.voltage_v)),
            "cooling": tuple(state.cooling(self.inputs.cooling_gap_s) if self._is_cooling else ()),
            "room_range_c": (min(rooms_c), max(rooms_c)) if rooms_c else None,
        }
        return Evidence(self.inputs.model_copy(update=found))

    @property
    def patience_s(self) -> float | None:
        state = self.state
        return self.inputs.unread_s if state.supply.was_reached or state.plateaus else None

    @property
    def _least_s(self) -> float:
        """The first plateau of a run starts from cold."""
        inputs = self.inputs
        later = len(self.state.plateaus) > len(inputs.plateau)
        return DAY_S * (inputs.plateau_days if later else inputs.first_plateau_days)

    @property
    def _is_last(self) -> bool:
        return self.state.supply.wanted_v == self.inputs.voltages_v[-1]

    @property
    def _is_cooling(self) -> bool:
        """It is from when the last plateau's heater goes off, while its resistance is read."""
        turned_off = self.asking is None or self.state.ohms_waited > 0
        return self.phase == "cooling" or (
            self.phase == "resistance" and self._is_last and turned_off
        )

    def _to_do_v(self) -> list[float]:
        *lower_v, last_v = self.inputs.voltages_v
        typed_v, tolerance = (
            [p.voltage_v for p in self.inputs.plateau],
            self.inputs.voltage_tolerance,
        )
        return [*(v for v in lower_v if all(abs(t / v - 1) > tolerance for t in typed_v)), last_v]

    def _pair(self, values: Mapping[str, float]) -> Pair | None:
        """Test and reference, unless one is unread, or displaced by a lasting step."""
        steps = self.state.unexplained_steps(self.screen.since(), self.now_s, "step" in self.alarms)
        if steps:
            self.alarm(
                "step",
                f"{steps[0].channel} has stepped by {steps[0].size:+.2f} K; nothing counts until "
                "it is back, or is entered as checked",
            )
            return None
        self.end_alarm("step", "the probes count again")
        if "test" not in values or "reference" not in values:
            return None
        pulled_out = self._is_cooling and values["test"] - values["reference"] < _LEAST_RISE_K
        return None if pulled_out else (values["test"], values["reference"])

    def _follow_room(self, room_c: float | None) -> None:
        state = self.state
        if room_c is None or not state.room.add(self.now_s, room_c) or len(state.room.sums) < 2:
            return
        mean_c = float(state.room.columns()[1, 0])
        del state.room.sums[0]
        if room_check([mean_c]).passed:
            low, high = state.room_range_c or (mean_c, mean_c)
            state.room_range_c = (min(low, mean_c), max(high, mean_c))
            self.end_alarm("room_temperature", "the room is within its limits again")
            return
        cause = f"the room was at {mean_c:.2f} °C for an hour"
        if self._is_cooling:
            state.room_in_cooling_c = mean_c
            self._spoil_cooling(cause)
        elif self.phase == "plateau" and "room_temperature" not in self.alarms:
            self.alarm("room_temperature", f"{cause}; the plateau starts again")
            state.recent = []
            self._restart_plateau()

    def _give_up_if_late(self) -> None:
        state, inputs = self.state, self.inputs
        allowed_s = self._least_s + DAY_S * (inputs.extra_days + inputs.delay_days)
        if state.part_began_s is None or self.now_s - state.part_began_s <= allowed_s:
            return
        reason = f"mishaps have delayed the {state.supply.wanted_v:g} V plateau for too long"
        if len(state.plateaus) < FEWEST_PLATEAUS:
            self.emit(Aborted(reason))
        else:
            self.alarm("plateaus", reason)
            self.emit(Finished())

    def _restart_plateau(self) -> None:
        state = self.state
        state.hours, state.approach, state.before_break = Means(span_s=HOUR_S), None, None
        self.enter("plateau")

    def _begin_plateau(self) -> None:
        state = self.state
        unplugged = self.phase != "inspection" and "load_relay" not in self.setup.outputs
        self._restart_plateau()
        state.recent, state.part_began_s, state.not_turned_off = [], self.now_s, []
        self.heat(self._to_do_v()[len(state.plateaus) - len(self.inputs.plateau)], unplugged)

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
        # After a break, scans stay out of the means until θ is known to be on its curve.
        if state.before_break or not state.hours.add(self.now_s, test_c, reference_c, volts):
            return
        time_s, tests_c, references_c, _ = state.hours.columns()[:, :-1]
        state.approach = approach(time_s, tests_c - references_c)
        if state.approach is None:
            return
        if self._is_cold(tests_c[-1] - references_c[-1]):
            return
        state.steady = state.approach.is_steady(inputs.steady_k_per_day, inputs.steady_remainder_k)
        if self.in_phase_s >= self._least_s + (0 if state.steady else DAY_S * inputs.extra_days):
            self._end_plateau()

    def _is_cold(self, theta_k: float) -> bool:
        """A probe that is pulled out of its calorimeter reads the room, and reads it well."""
        if theta_k >= _LEAST_RISE_K:
            self.end_alarm("cold", "θ has risen again")
            return False
        if self.state.plateaus:
            self.alarm("cold", f"θ is {theta_k:.2f} K with the heater on; the plateau starts again")
            self._restart_plateau()
        elif self.in_phase_s > DAY_S:
            self.emit(
                Aborted("a day of heating has raised nothing; check the cylinder and the probes")
            )
        return True

    def _judge_break(self, then_s: float, then_k: float) -> None:
        """A supply that stayed on leaves θ on its curve, and no days need be lost."""
        state, (now_s, now_k) = self.state, self._recent_theta()
        expected_k = state.approach.after(then_k, now_s - then_s) if state.approach else then_k
        state.before_break = None
        too_long = now_s - then_s > HOUR_S * self.inputs.longest_break_h
        if too_long or abs(now_k - expected_k) > self.inputs.disturbed_k:
            off_k = now_k - expected_k
            text = f"after a break of {now_s - then_s:.0f} s, θ is {off_k:+.2f} K off its curve"
            self.emit(Notice("warning", f"{text}; the plateau starts again"))
            self._restart_plateau()

    def _end_plateau(self) -> None:
        self.state.plateau_days = self.in_phase_s / DAY_S
        if not self.state.steady:
            self.alarm("plateaus", f"θ is not steady after {self.state.plateau_days:.1f} days")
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
            agreeing = [each for each in state.ohms if abs(each / ohms - 1) <= _OHMS_AGREE]
            state.ohms = [*agreeing, ohms]
        if len(state.ohms) >= _OHM_READINGS:
            self._keep_plateau(fmean(state.ohms))
        elif state.ohms_waited % _OHM_WAIT_SCANS == 0:
            found = scan.faults.get("resistance", f"{ohms:g} Ω")
            self.alarm("resistance", f"the cylinder's resistance cannot be read ({found})")
            self.ask("disconnect")

    def _keep_plateau(self, resistance_ohm: float) -> None:
        state = self.state
        state.plateaus.append(plateau := state.plateau(resistance_ohm))
        state.ohms, state.ohms_waited = [], 0
        self.end_alarm("resistance", "the cylinder's resistance has been read")
        measured = plateau.model_dump(exclude={"steady"}).items()
        shown = ", ".join(f"{key} = {value:.4f}" for key, value in measured)
        self.emit(
            Notice("info", f"plateau: {{ {shown}{'' if state.steady else ', steady = false'} }}")
        )
        self.command(meter_ohms=0)
        if not self._is_last:
            self._begin_plateau()
            return
        self.enter("cooling")
        state.part_began_s = self.now_s
        start_k = state.at_switch_off_c[0] - state.at_switch_off_c[1]
        if (
            state.steady
            and abs(start_k - plateau.theta_k - plateau.remainder_k) > self.inputs.stray_k
        ):
            self._doubt_start("θ had left its plateau when the heater went off")
        else:
            alarm_if_failed(self, line_checks(fitted_line(state.plateaus), start_k), CHECKS)

    def _doubt_start(self, cause: str) -> None:
        if self._is_last:
            self.state.doubtful_start = cause
            self._spoil_cooling(cause)

    def _follow_cooling(self, pair: Pair | None) -> None:
        state = self.state
        elapsed_s = self.now_s - state.off_at_s
        if elapsed_s <= READ_FROM_S:
            return
        if state.has_missed_a_reading(elapsed_s, self.inputs.cooling_gap_s):
            self._spoil_cooling("a reading has been missed")
        if pair is not None:
            state.minutes.add(elapsed_s, *pair)

    def _spoil_cooling(self, cause: str) -> None:
        self.alarm("cooling", f"the cooling is spoilt: {cause}")

    def _end_cooling(self, readable: bool) -> None:
        if why := self.state.why_cooling_is_spoilt(self.inputs):
            self._spoil_cooling(why)
            self.ask("repeat", why=why, readable=readable)
        else:
            self.emit(Finished())

    def _repeat(self) -> None:
        state = self.state
        del state.plateaus[-1]
        state.minutes, state.doubtful_start, state.room_in_cooling_c = Means(span_s=60), "", None
        for key in ("cooling", "alpha_20", "linearity", "initial_rise"):
            self.end_alarm(key, "the last plateau and the cooling are repeated")
        self._begin_plateau()
