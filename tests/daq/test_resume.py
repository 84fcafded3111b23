"""Runs are cut as kill -9 cuts them: nothing more reaches the wire or the disk. The rig goes on."""

import asyncio
import random
import time

import pytest

import daq
from daq import registry
from daq.acquisition import Stage
from daq.bench import load_bench
from daq.running import CutRun, Request, Session, plan_run
from daq.settings import Layer
from daq.simulation import LocalWorld
from daq.store import Store, _recorder
from drivers.transports import MemoryTransport
from tests.procedures.test_langavant import ideal
from tests.support import FEW_TRIALS, Script, failed_checks, holds_the_truth, simulate, values


class Plug:
    """One process's end of a cable."""

    def __init__(self, port):
        self.receive, self.attach, self.detach = port.receive, port.attach, port.detach


class LastingStage(Stage):
    async def _transports(self, stack):
        self.world = self.world or LocalWorld(self.bench, self.rig)
        self.plugs = {name: Plug(port) for name, port in self.world.ports.items()}
        return {name: MemoryTransport(name, plug) for name, plug in self.plugs.items()}


class Killer(daq.Watcher):
    """Each cut is a phase, the seconds to wait once it has begun, and the gap that follows."""

    def __init__(self, cuts, power_cut):
        self.cuts, self.power_cut = list(cuts), power_cut
        self.shown, self.said_so, self.armed = [], [], False

    def said(self, run, message):
        self.said_so.append(message.text)
        if self.cuts and not self.armed and run.machine.phase == self.cuts[0][0]:
            self.armed = True
            asyncio.get_running_loop().call_later(self.cuts[0][1], self.kill, run)

    def scanned(self, run, status):
        if self.gap_s is None:
            self.shown.append(status.time_s)

    def kill(self, run):
        self.gap_s = self.cuts.pop(0)[2]
        self.killed_in.append(run.machine.phase)
        for plug in self.stage.plugs.values():
            plug.receive = lambda data: None
        self.store.append = lambda *_: None
        self.store.add_calibration = lambda *_: None
        if self.power_cut:
            for port in self.stage.world.ports.values():
                port.power_cycle()
        run.abort("killed")

    def conduct(self, procedure, interval_s, **settings):
        rig, typed = Layer.from_settings(settings).split("rig")
        bench = load_bench(procedure.partition("-")[0])
        self.stage, self.killed_in = LastingStage.choose(bench, True, None, rig, 0), []
        request = Request(
            procedure=registry.procedure(procedure),
            layers=(typed,),
            budget=None,
            trials=FEW_TRIALS,
            seed=0,
            interval_s=interval_s,
            operator="test",
        )
        document = self.stage.clock.run(self.lives(plan_run(request, self.stage, None, None)))
        stored = daq.channels("last").time_s.tolist()
        assert set(self.shown) <= set(stored) and stored == sorted(set(stored))
        assert all(time_s % interval_s == 0 for time_s in stored)
        assert daq.verify("last")["intact"] and document["scans"] == len(stored)
        assert not any(self.stage.rig.outputs.values())
        return document

    async def lives(self, plan):
        while True:
            self.gap_s, self.armed = None, False
            with Store(None, create=True, repeatable=True) as self.store:
                session = Session(self.stage, self.store, plan.interval_s, self)
                async with session.open():
                    if rows := self.store.runs():
                        document = await session.resume(CutRun(self.store, rows[0], None, "test"))
                    else:
                        document = await session.run(plan)
            if self.gap_s is None:
                self.stage.world.close()
                return document
            assert daq.runs()[0]["state"] == "interrupted"
            await asyncio.sleep(self.gap_s)


def cuts(seed, gap_s, **longest_s):
    chance = random.Random(seed)
    return [
        (phase.rstrip("_"), chance.uniform(0, seconds), chance.uniform(*gap_s))
        for phase, seconds in longest_s.items()
    ]


@pytest.mark.parametrize(("seed", "power_cut"), [(1, False), (2, True)])
@pytest.mark.slow
def test_a_calibration_cut_in_each_phase_gives_the_same_result(seed, power_cut, monkeypatch):
    monkeypatch.setattr(_recorder, "_SCANS_PER_CHECKPOINT", 250)
    day_s = 86400
    longest_s = {"inspection": 1, "plateau": 7 * day_s, "resistance": 1500}
    killer = Killer(
        cuts(seed, (1800, 7200), **longest_s, plateau_=5 * day_s, cooling=day_s * 0.8), power_cut
    )
    document = killer.conduct("langavant-calibration", 900)
    assert killer.killed_in == ["inspection", "plateau", "resistance", "plateau", "cooling"]
    assert len(document["gaps"]) == 5
    assert document["valid"] and holds_the_truth(document, "a", "b", "heat_capacity")
    # A supply that stays on leaves the plateau as it was.
    assert sum("starts again" in text for text in killer.said_so) == (2 if power_cut else 0)
    if power_cut:
        replayed = daq.replay("last")["findings"]
        assert replayed["same_results"] and replayed["same_commands"]
        assert len(daq.calibrations()) == 1


@pytest.mark.parametrize("gap_s", [900, 3000])
def test_the_dip_of_a_short_power_cut_is_not_blamed_on_the_probe(gap_s):
    killer = Killer([("plateau", 4 * 86400, gap_s)], power_cut=True)
    document = killer.conduct("langavant-calibration", 900, plateau=ideal()["plateau"][:4])
    assert not any("has stepped" in text for text in killer.said_so)
    assert document["valid"] and holds_the_truth(document, "a", "b", "heat_capacity")


@pytest.mark.parametrize(
    ("gap_s", "failed"), [(10_000, []), (45_000, ["duration", "longest_gap", "signals"])]
)
def test_a_gap_in_a_hydration_is_bridged_only_up_to_its_limit(gap_s, failed):
    planned = cuts(3, (60, 60), mixing=1, loading=100) + cuts(3, (gap_s, gap_s), hydration=90_000)
    killer = Killer(planned, power_cut=True)
    document = killer.conduct("langavant", 300)
    assert killer.killed_in == ["mixing", "loading", "hydration"]
    assert failed_checks(document) == failed
    assert ("heat_41h" not in values(document)) if failed else holds_the_truth(document, "heat_41h")


def test_a_step_of_the_supply_test_starts_again():
    killer = Killer(cuts(4, (100, 900), on_load=9000, open_circuit=9000), power_cut=True)
    assert killer.conduct("langavant-supply", 60)["valid"]


def test_a_bomb_goes_on_until_it_is_fired():
    killer = Killer(cuts(5, (30, 300), weighing=60, charging=1, preliminary=500), power_cut=True)
    document = killer.conduct("bomb", 10)
    assert killer.killed_in == ["weighing", "charging", "preliminary"]
    assert (document["valid"], document["truth"]["firings"]) == (True, 1)


@pytest.mark.parametrize(
    ("procedure", "phase", "interval_s"), [("bomb", "main", 10), ("sbi", "auxiliary_burner", 3)]
)
def test_a_burn_that_was_cut_is_closed_with_its_data(procedure, phase, interval_s):
    killer = Killer([(phase, 1, 60)], power_cut=False)
    document = killer.conduct(procedure, interval_s)
    assert (document["state"], document["results"]) == ("interrupted", {})
    assert f"its {len(killer.shown)} scans are kept" in document["reason"]
    assert document["truth"].get("firings", 1) == 1
    with pytest.raises(daq.InputError, match="nothing to resume"):
        daq.resume("last")


def test_a_simulation_that_was_stopped_goes_on_with_its_rig_as_it_was(worlds):
    stop = Script(worlds, {72_000: lambda run, world: run.abort("the PC is needed")})
    assert simulate("langavant", interval=600, watcher=stop)["state"] == "aborted"
    (document,) = daq.resume("last")
    assert document["valid"] and holds_the_truth(document, "heat_41h")
    assert [run["state"] for run in daq.runs()] == ["completed"]


def test_a_clock_that_has_gone_back_is_refused(worlds):
    simulate("langavant", watcher=Script(worlds, {600: lambda run, world: run.abort("stop")}))
    with Store(None, create=False) as store:
        cut = CutRun(store, store.find("last"), None, "test")
        with pytest.raises(daq.InputError, match=r"clock is \d+ s before the last scan"):
            cut.gap(store, time.time() - 3600)


def test_a_simulation_that_was_killed_has_heated_its_rig_up_to_the_end(worlds):
    def copy_and_stop(run, world):
        daq.sync("sqlite:///killed.sqlite")
        run.abort("copied")

    simulate("langavant-calibration", interval=900, watcher=Script(worlds, {86_400: copy_and_stop}))
    script = Script(worlds, {108_000: lambda run, world: run.abort("seen")})
    daq.resume("last", db="killed.sqlite", watcher=script)
    assert [message.level for message in script.messages] == ["info"]
