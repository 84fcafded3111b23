"""What each release stored still opens whole. A folder of fixtures is never changed."""

import json
import lzma
from pathlib import Path

import pytest

import daq
from daq.store import Store
from tests.support import ROOT, values

each_version = pytest.mark.parametrize(
    "folder", sorted((ROOT / "tests/fixtures").iterdir()), ids=lambda folder: folder.name
)


def opened(version):
    """Its database, with its archives, as the default store. Gives what each run should be."""
    folder = ROOT / "tests/fixtures" / version
    Path("home").mkdir()
    Path("home/calorbench.sqlite").write_bytes(
        lzma.decompress((folder / "database.xz").read_bytes())
    )
    for archive in folder.glob("*.zip"):
        daq.import_(archive)
    return json.loads((folder / "expected.json").read_text(encoding="utf-8"))


@each_version
def test_its_database_and_archives_open_whole(folder):
    expected = opened(folder.name)
    found = {
        document["run"]: {
            **{key: document[key] for key in ("procedure", "state", "scans")},
            "hash": daq.verify(document["run"])["hash"],
            "values": values(document),
        }
        for document in daq.runs()
    }
    assert found == expected


def test_the_records_and_outlines_of_version_2_serve():
    first, amended, _, series, log = opened("2")
    assert [file["caption"] for file in daq.show(first)["attachments"]] == ["Pellet"]
    assert [daq.show(run)["revision"] for run in (first, amended, series)] == [0, 1, 1]
    assert [(item["number"], item["status"]) for item in daq.reports_()] == [("2026/1", "flagged")]
    assert daq.issue_report(series, by="Head")["revision"] == 2
    assert daq.stretch(log)["channels"]["balance"]["max"] == daq.channels(log)["balance"].max()
    daq.import_(ROOT / "tests/fixtures/2/amended.zip", db="other.sqlite")
    assert daq.show(amended, db="other.sqlite")["inputs"]["acid_j"] == 40


def test_the_runs_of_version_1_replay_and_resume():
    expected = opened("1")
    # The main burner is lit at 300 s of test time.
    sbi = daq.show(next(run for run in expected if expected[run]["procedure"] == "sbi"))
    with Store(None, create=False) as store:
        began_s = {e.data["phase"]: e.time_s for e in store.entries(sbi["run"], kind="phase")}
    assert (sbi["clock"], sbi["zero_s"]) == ("Test time", began_s["main_burner"] - 300)
    assert [record["kind"] for record in daq.calibrations()] == ["bomb"]
    for run, facts in expected.items():
        assert len(daq.channels(run).time_s) == facts["scans"]
        if facts["state"] == "aborted":
            assert daq.resume(run)[0]["valid"]
        elif facts["procedure"] in ("bomb", "sieving", "sbi", "log"):
            assert daq.replay(run)["valid"]


@each_version
def test_its_bench_files_still_serve(folder):
    reports = [daq.check(bench, simulate=True) for bench in folder.glob("*.toml")]
    assert reports and [report["faults"] for report in reports] == len(reports) * [[]]
