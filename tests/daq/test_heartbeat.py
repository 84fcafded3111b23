"""The heartbeat, the wiring, and what holds a command back. Times are as in test_gas_safety."""

import asyncio
from itertools import pairwise

import pytest

import daq
from simulators.rigs._sbi_interlocks import ValveSupply
from tests.daq.test_full_disk import disk
from tests.support import Script, edited_bench, posix_only, simulate


def is_open(world):
    return world.rig.valves["gas_valve"]


class Valves(Script):
    """Also notes the valve itself, which needs its supply as well as its relay."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.open_at, self.shown = [], {}

    def scanned(self, run, status):
        self.open_at += [status.time_s] if is_open(self.worlds[-1]) else []
        self.shown[status.time_s] = run._station.known("gas_valve")
        super().scanned(run, status)


def burn(worlds, steps=None, bench="sbi", faults=(), **rig):
    script = Valves(worlds, steps)
    settings = {f"rig.{key}": value for key, value in rig.items()} | {"pre_test_s": 0}
    settings["burn_out_limit_s"] = 60
    return simulate("sbi", bench, settings, watcher=script, faults=faults), script


def released_bench():
    return edited_bench(outputs__heartbeat=None)


def test_with_the_cable_out_the_alarm_is_at_once_and_nothing_says_that_the_gas_is_off(worlds):
    document, script = burn(worlds, bench=released_bench(), faults=["unplug:logger@400+90"])
    alarm, *_ = (m for m in script.messages if m.text.startswith("SHUT OFF BY HAND"))
    assert alarm.time_s <= 412 and "gas_valve, main_valve may still be on" in alarm.text
    shut_s = max(script.open_at)
    assert 490 <= shut_s + 3 <= 510
    while_open = " ".join(m.text for m in script.messages if 400 < m.time_s <= shut_s).lower()
    assert "gas off" not in while_open and "gas shut" not in while_open
    assert all(script.shown[time_s] is None for time_s in script.open_at if time_s > 405)
    assert script.shown[max(script.shown)] == 0 and "unsafe_outputs" not in document


@pytest.mark.parametrize("length_s", [11, 12, 13, 14, 16, 20, 40])
def test_a_link_that_comes_back_never_opens_a_valve_that_the_watchdog_has_shut(worlds, length_s):
    """The procedure's own patience is set beyond the watchdog's, so that it does not act first."""
    seen = []

    def look(world):
        seen.append(world._now().valves["gas_valve"])
        if len(seen) < 600:
            asyncio.get_running_loop().call_later(0.1, look, world)

    script = Script(
        worlds, {150: lambda run, world: look(world), 216: lambda r, w: r.abort("done")}
    )
    settings = {"pre_test_s": 0, "lost_s": 30}
    simulate("sbi", settings=settings, watcher=script, faults=[f"unplug:logger@152+{length_s}"])
    assert seen[0] == 1 and seen == sorted(seen, reverse=True)
    assert length_s < 13 or 0.1 * sum(seen) <= 2 + 15


def test_a_valve_whose_cable_is_out_drops_though_the_heartbeat_is_on_another_instrument(worlds):
    other = {"driver": "34970a", "address": "COM9"}
    bench = edited_bench(instruments__other=other, outputs__heartbeat__instrument="other")
    _, script = burn(worlds, {240: lambda r, w: r.abort("done")}, bench, ["unplug:logger@200"])
    assert 200 < max(script.open_at) <= 215 and worlds[-1].rig.outputs["gas_valve"]


def test_the_heartbeat_stops_when_the_scans_are_no_longer_judged(worlds):
    valve = []

    async def hang():
        await asyncio.sleep(45)
        valve.append(worlds[-1]._now().valves["gas_valve"])

    document, script = burn(worlds, {150: lambda run, world: run.submit(hang)})
    assert valve == [0] and max(script.open_at) == 150 and document["state"] == "aborted"


def test_the_heartbeat_beats_only_while_gas_or_an_igniter_is_on(worlds, monkeypatch):
    rises_s, beat = [], ValveSupply.beat

    def noting(supply, level, now_s):
        rises_s.extend([now_s] if level and not supply._heartbeat else [])
        beat(supply, level, now_s)

    monkeypatch.setattr(ValveSupply, "beat", noting)
    _, script = burn(worlds, {330: lambda run, world: run.enter("stop")})
    assert script.open_at == list(range(123, 333, 3))
    began_s = rises_s[0] - 123
    assert 327 <= rises_s[-1] - began_s <= 330 and max(script.at_scan) > 400
    assert all(2.5 <= later - earlier <= 3.5 for earlier, later in pairwise(rises_s))


@pytest.mark.parametrize("stop", [lambda run: run.abort("wrong"), lambda run: run.enter("stop")])
def test_a_stop_while_lighting_cancels_the_commands_that_wait(worlds, stop):
    def unplug(run, world):
        loop = asyncio.get_running_loop()
        loop.call_later(2, world.ports["flow_controller"].plug, False)
        loop.call_later(4, stop, run)
        loop.call_later(7, world.ports["flow_controller"].plug, True)

    document, script = burn(worlds, {120: unplug})
    assert any(message.text == "Auxiliary burner" for message in script.messages)
    assert (document["state"], worlds[-1].rig.times_opened) == ("aborted", 0)
    assert not any(worlds[-1].rig.outputs.values())


@posix_only
def test_nothing_is_lit_or_fired_without_a_working_journal(worlds):
    with disk() as (fill, _):
        document, script = burn(worlds, {60: fill})
    assert worlds[-1].rig.times_opened == 0 and not script.times_on("aux_igniter")
    assert "without a working journal" in " ".join(document["alarms"])
    with disk() as (fill, _):
        script = Script(worlds, {300: fill})
        document = simulate("bomb", interval=10, watcher=script, db="bomb.sqlite")
    assert not script.times_on("igniter")
    assert "igniter could not be set: nothing is lit without" in " ".join(document["alarms"])


def test_after_a_power_cut_the_contactor_keeps_the_gas_shut_though_the_relays_latch(worlds):
    def cut(run, world):
        world.ports["logger"].power(False)
        latched.append((world.rig.outputs["gas_valve"], is_open(world)))

    latched = []
    _, script = burn(worlds, {204: cut, 207: lambda run, world: world.ports["logger"].power(True)})
    assert latched == [(1, 0)] and max(script.open_at) == 204


def test_check_says_what_a_released_bench_lacks_and_it_still_burns(worlds):
    assert daq.check("sbi", simulate=True)["warnings"] == []
    report = daq.check(released_bench(), simulate=True)
    (warning,) = report["warnings"]
    assert "[outputs.heartbeat]" in warning and "gas_valve" in warning and not report["faults"]
    _, script = burn(worlds, {180: lambda run, world: run.abort("done")}, released_bench())
    assert script.open_at == list(range(123, 183, 3))
    assert daq.check("langavant", simulate=True)["warnings"] == []
