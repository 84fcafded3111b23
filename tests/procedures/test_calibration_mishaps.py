"""A Langavant calibration's machine on the simulated rig, with a mishap at each stage.

The first plateaus are typed, so that a case takes ten simulated days and not 33.
"""

import json
import math

import pytest

import daq
from procedures import (
    PROCEDURES,
    Aborted,
    Ask,
    Command,
    CommandFailed,
    Entry,
    Finished,
    Gap,
    Notice,
    ProcedureError,
    Scan,
    Setup,
)
from simulators.rigs.langavant import LangavantOptions, LangavantRig
from tests.procedures.test_langavant import ideal
from tests.support import FEW_TRIALS, failed_checks, values

PROCEDURE = PROCEDURES["langavant-calibration"]
CHANNELS = {"test": "calorimeter_a", "reference": "reference", "room": "room", "voltage": "voltage"}
OUTPUTS = ("supply_voltage", "supply_on", "load_relay", "meter_ohms")
HOUR, DAY, STEP_S = 3600, 86_400, 900
OFF = 8 * DAY
"""About when the heater goes off, if all goes well."""


class Bench:
    """A fault is (channel, start, length, change), where a change of None loses the reading."""

    def __init__(self, *faults, typed=4, **settings):
        settings = {"inspection": "sound", "plateau": ideal()["plateau"][:typed]} | settings
        self.inputs, self.faults = PROCEDURE.inputs(**settings), faults
        self.rig = LangavantRig(LangavantOptions(), 0)
        self.machine, self.time_s, self.ending = self.new_machine(), 0, None
        self.said, self.asked, self.off_s, self.dead_outputs = [], [], [], ()
        self.due = None
        self.act(self.machine.start())

    def new_machine(self):
        names = (*CHANNELS, "resistance")
        screen = PROCEDURE.screen(self.inputs, names)
        return PROCEDURE.machine(Setup(self.inputs, STEP_S, names, OUTPUTS, screen))

    def act(self, actions):
        for action in actions:
            if isinstance(action, Command) and action.output in self.dead_outputs:
                self.act(self.machine.handle(CommandFailed(self.time_s, action.output, "silent")))
            elif isinstance(action, Command):
                self.rig.drive(action.output, action.value)
            elif isinstance(action, Ask):
                self.asked.append(action.prompt)
                answer = self.rig.operate(action.prompt, action.context)
                self.due = (self.time_s + answer.after_s, action, answer.values)
            elif isinstance(action, Notice):
                self.said.append((self.time_s, action.level, action.text))
            elif isinstance(action, Finished | Aborted):
                self.ending = action

    def scan(self):
        self.time_s += STEP_S
        self.rig.advance(self.time_s)
        found = {name: self.rig.sense(source) for name, source in CHANNELS.items()}
        if self.rig.outputs.get("meter_ohms"):
            found["resistance"] = self.rig.sense("resistance")
            del found["voltage"]
        for name, start_s, length_s, change in self.faults:
            if name in found and start_s <= self.time_s < start_s + length_s:
                found[name] = change and change(found[name])
        found = {name: value for name, value in found.items() if value is not None}
        lost = dict.fromkeys({*CHANNELS, "resistance"} - found.keys(), "missing: no answer")
        self.act(self.machine.handle(Scan(self.time_s, found, lost)))
        if not self.rig.outputs["supply_on"]:
            self.off_s.append(self.time_s)
        if self.due and self.due[0] <= self.time_s + STEP_S:
            (_, ask, answer), self.due = self.due, None
            if self.machine.asking is ask:
                self.act(self.machine.handle(Entry(self.time_s, ask.prompt, answer)))

    def until(self, time_s):
        while self.ending is None and self.time_s < time_s:
            self.scan()
        return self

    def result(self):
        assert self.until(60 * DAY).ending == Finished()
        settings = self.machine.evidence().inputs.model_dump(exclude_defaults=True)
        return daq.analyse(PROCEDURE.name, settings=settings, trials=FEW_TRIALS)

    def first(self, words):
        """When these were first said."""
        return next(time_s for time_s, _, text in self.said if words in text)

    def ends_well(self, days):
        document = self.result()
        assert failed_checks(document) == []
        assert values(document)["alpha_20"] == pytest.approx(86, abs=0.1)
        assert values(document)["heat_capacity"] == pytest.approx(400, abs=5)
        assert self.time_s / DAY == pytest.approx(days, abs=0.3)
        assert self.machine.alarms == {}


def plus(size):
    return lambda value: value + size


def test_the_last_plateau_and_the_cooling_can_be_done_alone():
    bench = Bench()
    bench.ends_well(9.3)
    assert [level for _, level, _ in bench.said] == ["info"] and bench.asked == []


@pytest.mark.parametrize("plateaus", [ideal()["plateau"], 2 * ideal()["plateau"][:1]])
def test_a_typed_plateau_that_would_not_be_used_is_refused(plateaus):
    with pytest.raises(ProcedureError, match="leave out the last"):
        Bench(plateau=plateaus)


def test_brief_faults_of_each_instrument_cost_nothing():
    Bench(
        ("test", 7.5 * DAY, STEP_S, plus(20)),
        ("reference", 7.2 * DAY, STEP_S, plus(-5)),
        ("test", 5 * DAY, 2 * HOUR, None),
        ("test", 6 * DAY, 2 * HOUR, plus(1)),
        ("voltage", 4 * DAY, HOUR, None),
        ("voltage", 7.7 * DAY, 3 * HOUR, plus(0.5)),
        ("room", 3 * DAY, 2 * DAY, None),
        ("resistance", OFF, 3 * STEP_S, plus(30)),
        ("test", OFF + 23.5 * HOUR, STEP_S, plus(3)),
    ).ends_well(9.3)


def test_one_warm_scan_of_the_room_is_a_warning_at_once():
    bench = Bench(("room", 3 * DAY, STEP_S, plus(2)))
    bench.ends_well(9.3)
    assert bench.first("the room reads") == 3 * DAY


def test_warm_hours_restart_their_plateau():
    bench = Bench(("room", DAY, 3 * HOUR, plus(2)))
    bench.ends_well(9.3 + 1.2)
    assert bench.first("the plateau starts again") <= DAY + 2 * HOUR


def test_with_the_multimeter_lost_the_heater_goes_off_and_the_run_waits():
    bench = Bench(("voltage", DAY, 3 * HOUR, None))
    bench.ends_well(9.3 + 1.2)
    assert bench.first("cannot be read") <= DAY + STEP_S
    assert (bench.off_s[0], bench.asked) == (DAY + HOUR, ["check_supply"])


def test_a_heater_that_was_off_for_one_scan_is_not_taken_for_a_probes_step():
    Bench(("voltage", 3.8 * DAY, 1.2 * HOUR, None)).ends_well(9.3 + 3.9)


def test_a_supply_that_goes_too_high_is_turned_off():
    bench = Bench(("voltage", DAY, HOUR, plus(10))).until(DAY + STEP_S)
    assert bench.off_s == [DAY + STEP_S] and bench.asked == ["check_supply"]


@pytest.mark.parametrize(
    "fault",
    [
        ("test", OFF + 26 * HOUR, 45 * 60, None),
        ("test", OFF + 10 * HOUR, 18 * HOUR, plus(0.5)),
        ("room", OFF + 5 * HOUR, 3 * HOUR, plus(2)),
    ],
    ids=["lost", "displaced", "warm room"],
)
def test_a_spoilt_cooling_is_repeated_with_the_last_plateau(fault):
    bench = Bench(fault)
    bench.ends_well(2 * 9.3)
    assert bench.asked == ["repeat"] and bench.first("cooling is spoilt") < OFF + 28 * HOUR


def test_a_heater_that_could_not_be_turned_off_spoils_the_cooling():
    bench = Bench().until(OFF - HOUR)
    bench.dead_outputs = OUTPUTS[:3]
    bench.until(OFF + 2 * HOUR).dead_outputs = ()
    assert bench.first("could not be turned off") <= OFF + HOUR
    bench.ends_well(2 * 9.3)


def test_a_probe_that_is_pulled_out_in_the_last_hour_leaves_a_and_b():
    bench = Bench(("test", OFF + 29.5 * HOUR, DAY, lambda _: 20.1))
    document = bench.result()
    assert failed_checks(document) == ["cooling_readings"]
    assert (values(document)["a"], values(document)["b"]) == pytest.approx((78, 0.4), rel=0.01)


def test_a_lost_ohmmeter_does_not_cost_the_cooling():
    Bench(("resistance", OFF, 26 * HOUR, None)).ends_well(9.3)


def test_a_probe_that_stays_displaced_holds_the_plateau_until_it_is_checked():
    bench = Bench(("test", 7.5 * DAY, math.inf, plus(0.3))).until(9 * DAY)
    assert bench.machine.phase == "plateau" and "test has stepped" in bench.machine.alarms["step"]
    assert "theta" not in bench.machine.progress().values
    bench.act(bench.machine.handle(Entry(bench.time_s, "probe_checked")))
    assert bench.until(9.1 * DAY).first("the plateau starts again") > 9 * DAY


def test_an_instrument_that_never_returns_leaves_what_was_measured():
    bench = Bench(("test", DAY, math.inf, None), extra_days=0, delay_days=1)
    document = bench.result()
    assert values(document)["a"] == pytest.approx(78) and not document["valid"]
    assert bench.time_s < 9.1 * DAY


def test_a_check_that_is_bound_to_fail_is_an_alarm_before_the_cooling():
    bench = Bench(voltages_v=(22, 29, 35, 40, 42)).until(OFF + 3 * HOUR)
    assert "θ at the start of cooling: found 33." in bench.machine.alarms["initial_rise"]


RELEASED_STATE = (
    "supply inspection plateaus hours approach recent before_break ohms ohms_waited steady "
    "plateau_days off_at_s at_switch_off_c minutes room_range_c"
)


def test_checkpoints_go_on_whether_released_or_new():
    bench = Bench()
    for time_s, released in ((3 * DAY, True), (6 * DAY, False), (OFF + 25 * HOUR, True)):
        snapshot = json.loads(json.dumps(bench.until(time_s).machine.snapshot()))
        if released:
            del snapshot["screen"], snapshot["alarms"]
            state = snapshot["state"] = {k: snapshot["state"][k] for k in RELEASED_STATE.split()}
            state["supply"] = {
                k: state["supply"][k] for k in ("wanted_v", "wrong_since_s", "tries")
            }
        bench.machine = bench.new_machine()
        bench.machine.restore(snapshot)
        bench.act(bench.machine.handle(Gap(bench.time_s, 1)))
    bench.ends_well(9.3)


def test_a_run_that_was_down_for_weeks_is_not_given_up():
    bench = Bench().until(DAY)
    bench.time_s += 40 * DAY
    bench.rig._time_s += 40 * DAY
    bench.act(bench.machine.handle(Gap(bench.time_s, 40 * DAY)))
    bench.ends_well(41 + 9.3)
