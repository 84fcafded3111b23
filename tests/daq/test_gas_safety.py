"""Each early-stop rule and each way of stopping leaves the simulated gas valve shut.

Times are the run's: the test starts at 3 s, the gas at 123 s, and the main burner at 303 s.
"""

import asyncio
import random
import signal

import pytest

import daq
from daq.store import Store
from procedures.sbi import SbiMachine
from tests.support import (
    FEW_TRIALS,
    Script,
    edited_bench,
    in_virtual_time,
    posix_only,
    simulated_station,
)


def run(worlds, steps=None, bench="sbi", **rig):
    script = Script(worlds, steps)
    settings = {f"rig.{key}": value for key, value in rig.items()}
    settings |= {"pre_test_s": 0, "burn_out_limit_s": 60}
    document = daq.run(
        "sbi", bench, simulate=True, settings=settings, trials=FEW_TRIALS, watcher=script
    )
    with Store(None, create=False) as store:
        assert store.count_scans(document["run"]) == document["scans"] >= len(script.at_scan)
    assert daq.runs()[-1]["state"] == document["state"]
    return document, script


def assert_all_off(worlds):
    assert not any(worlds[-1].rig.outputs.values())


def silence(instrument, silent=True):
    return lambda run, world: setattr(world.ports[instrument], "silent", silent)


def overload(*channels):
    return lambda run, world: [setattr(world.wires[name], "overloaded", True) for name in channels]


def flare(scale):
    def step(run, world):
        world.rig.options = world.rig.options.model_copy(update={"scale": scale})

    return step


WIDE_PROBE = {"channels__dp__sensor__range": [0, 500]}


@pytest.mark.parametrize(
    ("rig", "steps", "words", "latest_s"),
    [
        ({"heat_to_duct": 0.3}, {543: flare(6)}, "above 350 kW", 567),
        ({"heat_to_duct": 0.3, "scale": 4.2}, {}, "over 30 s, above 280 kW", 543),
        ({"heat_to_duct": 1}, {543: flare(4.2)}, "above 400 °C", 552),
        ({"heat_to_duct": 1, "scale": 2.8}, {}, "over 30 s, above 300 °C", 543),
        ({"specimen": "runaway"}, {}, "above", 543),
        ({}, {603: lambda run, world: run.enter("stop")}, "the operator stopped", 603),
        ({"flame_out_s": 200}, {}, "no sign of flame", 351),
        ({"fan_stops_s": 480}, {}, "exhaust flow is lost", 615),
        ({}, {603: silence("analyser")}, "data needed to judge the limits are lost (o2", 615),
        ({}, {603: overload("dp")}, "dp: overload", 615),
        ({}, {603: overload("t_duct_1", "t_duct_2", "t_duct_3")}, "t_duct_1: overload", 615),
    ],
)
def test_each_early_stop_shuts_the_gas_and_still_gives_results(worlds, rig, steps, words, latest_s):
    document, script = run(worlds, steps, edited_bench(**WIDE_PROBE), **rig)
    assert words in next(text for text in document["alarms"] if text.startswith("Gas shut"))
    assert 303 < max(script.times_on("gas_valve")) <= latest_s < max(script.at_scan)
    assert_all_off(worlds)
    assert "thr_600" in document["results"]
    assert "exposure" in [check["name"] for check in document["checks"] if not check["passed"]]
    assert daq.exit_status(document) == 3


def test_a_burner_that_does_not_light_is_shut_and_not_tried_again(worlds):
    document, script = run(worlds, igniters_work=False)
    assert (document["state"], daq.exit_status(document)) == ("aborted", 1)
    assert "no sign of flame" in document["reason"]
    assert script.times_on("gas_valve") == list(range(123, 144, 3))
    assert_all_off(worlds)


def test_a_flame_lost_in_a_warm_duct_is_seen_by_the_analyser(worlds):
    def keep_warm(run, world):
        """With noise, as thermocouples that stood still would be taken for frozen."""
        sense, noise = world.rig.sense, random.Random(0)
        warm = sense("t_duct_1")
        world.rig.sense = lambda name: noise.gauss(warm, 0.2) if "t_duct" in name else sense(name)

    document, _ = run(worlds, {213: keep_warm}, flame_out_s=100)
    assert "no oxygen is consumed" in document["reason"]
    assert_all_off(worlds)


def test_one_broken_thermocouple_or_a_brief_silence_does_not_waste_the_burn(worlds):
    steps = {183: silence("logger"), 186: silence("logger", False), 603: overload("t_duct_2")}
    document, script = run(worlds, steps)
    assert script.times_on("gas_valve") == list(range(123, 1563, 3))
    assert document["missing_scans"] > 0
    assert document["valid"]


def throw(error):
    def step(*_):
        raise error

    return step


def send(name):
    return lambda run, world: [signal.raise_signal(getattr(signal, name)) for _ in range(2)]


def cancel(run, world):
    asyncio.current_task().cancel()


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (send("SIGINT"), "Ctrl-C"),
        (send("SIGTERM"), "SIGTERM"),
        pytest.param(send("SIGHUP"), "SIGHUP", marks=posix_only),
        (lambda run, world: run.abort("wrong specimen"), "wrong specimen"),
        (throw(ZeroDivisionError("in a display")), "ZeroDivisionError"),
        (throw(KeyboardInterrupt()), "KeyboardInterrupt"),
        (throw(SystemExit()), "SystemExit"),
        (cancel, "CancelledError"),
    ],
)
def test_each_way_of_stopping_shuts_the_gas_and_keeps_every_scan(worlds, step, reason):
    if reason == "SIGHUP":
        signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may be running under nohup
    document, script = run(worlds, {309: step})
    assert script.at_scan[309]["gas_valve"] == script.at_scan[309]["main_igniter"] == 1
    assert_all_off(worlds)
    assert (document["state"], document["scans"]) == ("aborted", 309 / 3 + 1)
    assert reason in document["reason"]


def test_a_fault_in_the_procedure_shuts_the_gas(worlds, monkeypatch):
    def sabotage(run, world):
        monkeypatch.setattr(SbiMachine, "on_scan", throw(KeyError("o2")))

    document, _ = run(worlds, {402: sabotage})
    assert (document["state"], document["scans"]) == ("aborted", 405 / 3 + 1)
    assert_all_off(worlds)


def test_with_the_relays_out_of_reach_the_controller_shuts_the_gas_and_the_valve_follows(worlds):
    document, script = run(worlds, {603: silence("logger"), 693: silence("logger", False)})
    assert max(script.times_on("propane_setpoint")) <= 615
    assert 693 <= max(script.times_on("gas_valve")) <= 714
    assert "unsafe_outputs" not in document
    assert_all_off(worlds)


def test_a_valve_that_cannot_be_shut_is_said_aloud(worlds):
    def lose_and_abort(run, world):
        world.ports["logger"].plug(False)
        run.abort("smoke in the room")

    document, _ = run(worlds, {603: lose_and_abort})
    assert "SHUT OFF BY HAND: gas_valve" in document["alarms"][-1]
    assert worlds[-1].rig.outputs["propane_setpoint"] == 0


def test_gas_is_not_opened_when_the_setpoint_cannot_be_set(worlds):
    document, script = run(worlds, {120: silence("flow_controller")})
    assert "propane_setpoint could not be set" in document["reason"]
    assert script.times_on("gas_valve") == []


def test_valves_that_a_power_cut_has_shut_are_not_opened_again(worlds):
    document, script = run(worlds, {204: lambda run, world: world.ports["logger"].power_cycle()})
    assert max(script.times_on("gas_valve")) == 204
    assert "no sign of flame" in document["reason"]


@in_virtual_time
async def test_a_valve_left_open_by_a_crash_is_shut_at_start_up():
    station, world = simulated_station()
    world.ports["logger"].receive(b"ROUT:CLOS (@201,203)\n")
    assert world.rig.outputs["gas_valve"] == 1
    await station.connect()
    assert not any(world.rig.outputs.values())
    await station.close()
