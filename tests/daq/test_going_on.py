"""What becomes of a run when its program, its clock or its database lets it down."""

import shutil
import threading
import time
from pathlib import Path

import psutil
import pytest

import daq
from daq import places
from daq.running import gap_of
from daq.service import _going_on
from daq.store import Store
from procedures.uncertainty._measurement import Measurement
from tests.consoles import live, service, start, until
from tests.support import (
    Script,
    edited_bench,
    holds_the_truth,
    posix_only,
    served,
    simulate,
)
from tests.unattended import three_hydrations

BY = {"by": "Operator 2"}
FAST = {"speed": 3000, "interval": 300}


def state(client):
    return client.get("/api/bench").json()


@posix_only
def test_three_hydrations_and_a_log_outlive_a_kill_and_a_stop_and_an_open_probe_is_told():
    story = three_hydrations(2, 1, speed=20, interval_s=12, longest_life_s=1, to_the_end=False)
    assert (story.shown, story.lost, len(story.told_after_s)) == (12, 0, 3)
    for document in story.hydrations:
        assert (document["state"], document["reason"]) == ("interrupted", "stopped by SIGTERM")
        assert len(document["gaps"]) == 2


def test_a_heater_waits_for_a_person_unless_the_bench_file_lets_it_come_back(worlds):
    def heats():
        return bool(worlds[-1].rig.outputs["supply_on"])

    with service("langavant", **FAST) as client:
        run = start(client, "langavant-calibration", attended=False)
        # Its scans are then dated after the alarms that later services add to it.
        until(lambda: heats() and live(client, run)["time_s"] > 3600)
    for acknowledged in (False, True):
        with service("langavant", **FAST) as client:
            shown = state(client)
            assert ([w["run"] for w in shown["waiting"]], shown["runs"]) == ([run], [])
            (text,) = shown["alarms"]
            assert "resume_unattended" in text and daq.status()[0]["problems"] == [text]
            assert shown["unacknowledged"] == [text] * (not acknowledged) and not heats()
            client.post("/api/acknowledge", json=BY).raise_for_status()
    allowed = edited_bench("langavant", service__resume_unattended=["langavant-calibration"])
    with service(allowed, **FAST) as client:
        until(lambda: heats() or state(client)["alarms"])
        assert state(client)["waiting"] == state(client)["alarms"] == []
    assert not heats() and daq.verify(run)["intact"]
    with service("langavant", **FAST) as client:
        client.post(f"/api/runs/{run}/abort", json=BY).raise_for_status()
        assert state(client)["alarms"] == daq.status() == []
    assert daq.show(run)["reason"] == "aborted by Operator 2" and daq.verify(run)["intact"]


@pytest.mark.parametrize(("name", "words"), [("bomb", "lights or fires"), ("bom", "did you mean")])
def test_nothing_that_fires_can_be_listed_to_go_on_by_itself(name, words):
    bench = edited_bench("bomb", service__resume_unattended=[name])
    with pytest.raises(daq.InputError, match=rf"line \d+: service.resume_unattended: .*{words}"):
        daq.serve(bench, simulate=True, port=0)


def test_a_gap_of_a_year_is_confirmed_or_given_its_length(worlds):
    stop = Script(worlds, {600: lambda run, world: run.abort("stop")})
    run = simulate("langavant", interval=60, watcher=stop)["run"]
    with Store(None, create=False) as store:
        ahead_s = store.last(run, "scan").utc_us / 1e6 + 365 * 86400
        with pytest.raises(daq.InputError, match="cut 365 days ago; confirm that with --gap clock"):
            gap_of(store, run, ahead_s)
        assert gap_of(store, run, ahead_s, "clock").length_s == 365 * 86400
        assert gap_of(store, run, ahead_s, "2h").length_s == 7200
    stop.steps = {900: lambda run, world: run.abort("stop")}
    assert daq.resume(run, gap="5m", watcher=stop)[0]["gaps"] == [{"to_s": 900, "length_s": 300}]


def test_the_service_waits_out_a_wrong_clock_and_leaves_a_position_that_was_used_since(monkeypatch):
    monkeypatch.setattr(_going_on, "_LOOK_EVERY_S", 0.1)
    options, wall = {"simulate": False, "interval": 1}, time.time
    with served("langavant"):
        with service("served.toml", **options) as client:
            first, second = (start(client, "langavant", position=name) for name in "AB")
        with monkeypatch.context() as patch:
            patch.setattr(time, "time", lambda: wall() + 365 * 86400)
            with service("served.toml", **options) as client:
                assert ["365 days ago" in text for text in state(client)["alarms"]] == [True, True]
                later = start(client, "langavant", position="B")
                client.post(f"/api/runs/{later}/abort", json=BY)
                until(lambda: not state(client)["runs"])
                patch.setattr(time, "time", wall)
                until(lambda: live(client, first))
                until(lambda: f"run {later} has used its place" in str(state(client)["alarms"]))
                assert [each["run"] for each in state(client)["waiting"]] == [second]
    assert daq.show(first)["gaps"][0]["length_s"] < 600


def test_a_calibration_whose_database_fails_at_its_end_comes_back_with_the_rescue_file(worlds):
    def refuse(*_):
        raise daq.StoreError("the disk is full")

    def fail(run, world):
        run.recorder.journal._store.append = refuse

    script = Script(worlds, {30 * 86400: fail})
    # With so many trials, the record is made from a result that a child process has computed.
    document = simulate("langavant-calibration", interval=900, watcher=script, trials=60_000)
    assert (document["state"], daq.calibrations()) == ("failed", [])
    with pytest.raises(daq.InputError, match=r"run `daq import .*rescued.jsonl` first"):
        daq.resume("last")
    (rescued,) = Path().rglob("*-rescued.jsonl")
    imported = daq.import_(rescued)
    (record,) = daq.calibrations()
    assert imported["valid"] and record["source"] == f"run {document['run']}"
    assert record["values"]["a_j_per_h_k"]["value"] == imported["results"]["a"]["value"]


@posix_only
@pytest.mark.parametrize("how", ["the file", "its folder", "replaced"])
def test_a_database_that_is_deleted_in_mid_run_is_made_again_with_all_that_it_held(worlds, how):
    earlier = daq.log("bomb", simulate=True, duration=30)["run"]
    other = daq.log("bomb", simulate=True, duration=30, db="other.sqlite")["run"]
    path = places.data_folder() / "calorbench.sqlite"

    def delete(run, world):
        path.unlink() if how == "the file" else shutil.rmtree(path.parent)
        if how == "replaced":
            path.parent.mkdir()
            shutil.copy("other.sqlite", path)

    document = simulate("bomb", interval=10, watcher=Script(worlds, {900: delete}))
    assert document["valid"] and holds_the_truth(document, "pcs")
    assert ["was deleted or replaced" in alarm for alarm in document["alarms"]] == [True]
    runs = {run["run"] for run in daq.runs()}
    assert runs == {earlier, document["run"], *[other] * (how == "replaced")}
    assert all(daq.verify(run)["intact"] for run in runs)
    assert len(daq.channels(document["run"]).time_s) == document["scans"]


@posix_only
def test_a_database_that_cannot_be_made_again_is_saved_where_its_rescue_file_fits(
    worlds, monkeypatch, tmp_path
):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def block(run, world):
        shutil.rmtree("disk")
        Path("disk").touch()

    script = Script(worlds, {900: block})
    document = simulate("bomb", interval=10, db="disk/runs.sqlite", watcher=script)
    (copy,), (rescued,) = tmp_path.glob("*/runs.sqlite"), Path().rglob("*-rescued.jsonl")
    assert f"is in {copy}, so name that with --db" in document["reason"]
    assert daq.import_(rescued, db=str(copy))["scans"] == document["scans"]


def test_a_long_analysis_is_in_a_child_and_a_stop_leaves_its_result_to_be_computed(monkeypatch):
    monkeypatch.setattr(Measurement, "estimate", lambda *_: pytest.fail("not in a child"))

    class Stopper(daq.Watcher):
        def began(self, run):
            def stop_when_it_works():
                until(lambda: [c for c in psutil.Process().children() if c not in before])
                run.stop("stopped with Ctrl-C")

            before = psutil.Process().children()
            self.thread = threading.Thread(target=stop_when_it_works)
            self.thread.start()

    document = simulate("bomb", interval=10, trials=60_000, watcher=(stopper := Stopper()))
    stopper.thread.join()
    assert (document["state"], document["results"]) == ("aborted", {})
    assert document["reason"].endswith("`daq resume` computes it")
    assert daq.resume("last")[0]["results"]["pcs"]["value"] == pytest.approx(18.4, abs=0.1)
