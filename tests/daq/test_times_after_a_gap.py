"""A run that goes on keeps its time: each scan is dated when it was taken."""

import asyncio
import time

import pytest

import daq
from daq.acquisition import Stage
from daq.bench import load_bench
from daq.logger import LogWatcher, keep_log
from daq.running import CutRun, Request, Session, plan_run
from daq.settings import Layer
from daq.store import Store
from procedures import PROCEDURES
from tests.consoles import live, service, start, until
from tests.support import FEW_TRIALS, Script, holds_the_truth, served, simulate


def abort(run, world):
    run.abort("cut")


def worst_dating_s(run):
    """Of any scan's time in the run, against the clock that the journal has beside it."""
    with Store(None, create=False) as store:
        zeros_s = [
            scan.utc_us / 1e6 - scan.data.get("late_ms", 0) / 1000 - scan.time_s
            for scan in store.entries(run, kind="scan")
        ]
    return max(abs(zero_s - zeros_s[0]) for zero_s in zeros_s)


def assert_unharmed(document):
    assert document["valid"] and {each["kind"] for each in document["deviations"]} <= {"missing"}
    heat = document["results"]["heat_41h"]["value"]
    assert heat == pytest.approx(document["truth"]["heat_41h"], abs=1)
    assert holds_the_truth(document, "heat_41h", "peak_rise")


@pytest.mark.parametrize("interval_s", [300, 900])
def test_ten_restarts_that_take_less_than_an_interval_leave_a_hydration_as_it_was(
    worlds, interval_s
):
    script = Script(worlds, {3600 * hour: abort for hour in range(4, 24, 2)})
    document = simulate("langavant", interval=interval_s, watcher=script)
    for _ in range(10):
        (document,) = daq.resume(document["run"], watcher=script)
    assert [gap["length_s"] for gap in document["gaps"]] == 10 * [interval_s]
    assert worst_dating_s(document["run"]) < 0.001
    assert_unharmed(document)


def test_an_answer_before_the_first_scan_is_dated_when_it_came():
    class Cutter(daq.Watcher):
        def began(self, run):
            run.abort("cut")

    cut = simulate("langavant", settings={"rig.mixing_gap_h": 0}, interval=900, watcher=Cutter())
    (document,) = daq.resume(cut["run"])
    assert document["gaps"][0]["to_s"] == 900 and 2 <= document["zero_s"] < 10
    assert daq.replay(document["run"])["findings"]["same_results"]


def resumed_after(worlds, down_s, idle_s, beside_a_log):
    """It is cut in its steepest rise. The bench comes back, and is scanned on a new grid."""
    stage = Stage.choose(load_bench("langavant"), True, None, Layer.from_settings({}), 0)
    request = Request(
        procedure=PROCEDURES["langavant"],
        layers=(),
        budget=None,
        trials=FEW_TRIALS,
        seed=0,
        interval_s=600,
        operator="Operator 1",
    )
    plan = plan_run(request, stage, None, None)

    async def story(store):
        session = Session(stage, store, 600, Script(worlds, {9 * 3600: abort}))
        async with session.open():
            run = (await session.run(plan))["run"]
        await asyncio.sleep(down_s)
        stage.rig_age_s = asyncio.get_running_loop().time()
        session = Session(stage, store, 600, daq.Watcher())
        async with session.open(), asyncio.TaskGroup() as tasks:
            session.follow(lambda sweep: None)
            if beside_a_log:
                facts = {"operator": "Operator 1", "interval_s": 600, "duration_s": None}
                tasks.create_task(keep_log(session, LogWatcher(), facts))
            await asyncio.sleep(idle_s)
            document = await session.resume(CutRun(store, store.find(run), None, "Operator 2"))
            session.stop("over")
        return document

    with Store(None, create=True, repeatable=True) as store:
        return stage.clock.run(story(store))


@pytest.mark.parametrize(
    ("down_s", "idle_s"), [(10, 0), (10, 0.01), (250, 100), (590, 0.01), (290, 1000), (4000, 30)]
)
def test_an_idle_bench_moves_its_grid_to_that_of_the_run(worlds, down_s, idle_s):
    document = resumed_after(worlds, down_s, idle_s, beside_a_log=False)
    assert worst_dating_s(document["run"]) < 0.001 and document["missing_scans"] == 0
    assert_unharmed(document)


@pytest.mark.parametrize(
    ("down_s", "idle_s"), [(10, 0.01), (10, 100), (297, 100), (301, 0.01), (301, 100), (4000, 100)]
)
def test_beside_a_log_on_another_grid_a_run_is_off_by_half_an_interval_at_most(
    worlds, down_s, idle_s
):
    document = resumed_after(worlds, down_s, idle_s, beside_a_log=True)
    assert worst_dating_s(document["run"]) <= 300
    assert_unharmed(document)


def test_a_service_starts_its_log_on_the_grid_of_a_test_that_is_to_go_on(monkeypatch):
    class Stopper(daq.Watcher):
        def scanned(self, run, status):
            run.outlasts_a_stop = True
            run.stop("stopped")

    wall = time.time
    with served("langavant"):
        run = daq.run("langavant", "served.toml", interval=8, watcher=Stopper())["run"]
        with Store(None, create=False) as store:
            # The service then starts half way between two of the run's scans.
            ahead_s = store.last(run, "scan").utc_us / 1e6 + 12 - wall()
        monkeypatch.setattr(time, "time", lambda: wall() + ahead_s)
        with service("served.toml", simulate=False, interval=8, log=True):
            until(lambda: daq.show(run)["scans"] > 1)
    assert worst_dating_s(run) < 2


def test_a_simulated_rig_is_brought_back_with_its_age_and_what_earlier_runs_did_to_it():
    with service("langavant", speed=30_000, interval=300, log=True) as client:
        until(lambda: daq.show("last")["scans"] > 72)
        runs = [start(client, "langavant", attended=False, position=name) for name in "AB"]
        until(lambda: live(client, runs[1])["time_s"] > 6 * 3600)
    for run in runs:
        assert_unharmed(daq.resume(run)[0])
