"""The laboratory's proof test finds each fault that the rig's wiring is given."""

import datetime

import pytest

import daq
from daq.simulation import Fault
from tests.support import Script, edited_bench, failed_checks, holds_the_truth, simulate


def prove(watcher=None, **rig):
    settings = {f"rig.{key}": value for key, value in rig.items()}
    return simulate("sbi-interlocks", settings=settings, watcher=watcher)


def first_notes():
    stop = Script([])
    stop.scanned = lambda run, status: run.abort("enough")
    return " ".join(simulate("sbi", watcher=stop)["notes"])


def test_sound_wiring_passes_with_no_gas_and_is_kept_until_it_falls_due(worlds, monkeypatch):
    assert "sbi-interlocks" in first_notes()
    script = Script(worlds)
    document = prove(script)
    assert document["valid"] and holds_the_truth(document, "watchdog_delay")
    assert worlds[-1].rig.times_opened == 7
    assert not script.times_on("aux_valve") and not script.times_on("main_valve")
    assert not any(worlds[-1].rig.outputs.values())
    assert "sbi-interlocks" not in first_notes()
    later = datetime.datetime.now().astimezone().date() + datetime.timedelta(184)
    monkeypatch.setattr("daq.calibration.today", lambda: later)
    assert "OVERDUE: the simulated sbi-interlocks" in first_notes()


@pytest.mark.parametrize(
    ("rig", "failing"),
    [
        ({"miswired": "watchdog"}, ["watchdog"]),
        ({"watchdog_s": 8}, ["watchdog"]),
        ({"watchdog_s": 20}, ["watchdog"]),
        ({"miswired": "emergency_stop"}, ["emergency_stop"]),
        ({"miswired": "exhaust_switch"}, ["exhaust_switch"]),
        ({"miswired": "mains"}, ["mains"]),
        ({"miswired": "reset"}, ["emergency_stop", "exhaust_switch", "mains"]),
    ],
)
def test_each_fault_of_the_wiring_fails_its_own_check(rig, failing):
    document = prove(**rig)
    assert failed_checks(document) == failing and daq.exit_status(document) == 3


def test_the_logger_may_really_be_off_for_a_minute(worlds):
    class SwitchesItOff(Script):
        def said(self, run, message):
            super().said(run, message)
            if message.text.startswith("Switch off the logger's mains"):
                worlds[-1].saboteur.inject(Fault("power-cycle", "logger", 0, 60))

    script = SwitchesItOff(worlds)
    document = prove(script)
    assert document["valid"] and daq.exit_status(document) == 0
    assert any(text.startswith("SHUT OFF BY HAND: gas_valve") for text in document["alarms"])
    assert not any(worlds[-1].rig.outputs.values())


def test_a_bench_with_no_heartbeat_cannot_be_proved():
    with pytest.raises(daq.InputError, match=r"needs \[outputs.heartbeat\]"):
        simulate("sbi-interlocks", edited_bench(outputs__heartbeat=None))
