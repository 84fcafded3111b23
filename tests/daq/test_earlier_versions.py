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


@each_version
def test_its_database_and_archive_open_verify_replay_and_resume(folder):
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    Path("home").mkdir()
    Path("home/calorbench.sqlite").write_bytes(
        lzma.decompress((folder / "database.xz").read_bytes())
    )
    daq.import_(folder / "sbi.zip")
    found = {
        document["run"]: {
            **{key: document[key] for key in ("procedure", "state", "scans")},
            "hash": daq.verify(document["run"])["hash"],
            "values": values(document),
        }
        for document in daq.runs()
    }
    assert found == expected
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
