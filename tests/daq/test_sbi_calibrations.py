"""From a rig with hidden errors, through the wire and the records, to a test and its series."""

import datetime
import json
import shutil
from pathlib import Path

import pytest

import daq
from daq import calibration
from daq.cli import _text
from daq.store import Store
from procedures import PROCEDURES
from tests.sbi_burns import RESULTS, play, rig_of
from tests.sbi_laboratories import released
from tests.support import FEW_TRIALS, Script, edited_bench

pytestmark = pytest.mark.slow

HIDDEN = {
    "kt": 0.79,
    "o2_delay_s": 21,
    "co2_delay_s": 16,
    "o2_zero": 0.001,
    "o2_gain_error": 0.03,
    "co2_gain_error": -0.04,
    "light_zero": 1.5,
    "dp_zero": 2,
    "propane_zero": 12,
    "flow_m3_per_s": 0.58,
}
ORDER = ("adjust", "analyser-drift", "light", "velocity", "flowmeter", "propane", "heptane")
SHORT = {"flowmeter": {"burn_s": 300}, "heptane": {"heptane_g": 1000}}


def run(name, db, bench="sbi", watcher=None, **settings):
    settings |= {f"rig.{key}": value for key, value in HIDDEN.items()}
    settings |= {"pre_test_s": 0} if "pre_test_s" in PROCEDURES[name].inputs.model_fields else {}
    options = {"db": db, "settings": settings, "trials": FEW_TRIALS, "watcher": watcher}
    return daq.run(name, bench, simulate=True, **options)


@pytest.fixture(scope="module")
def calibrated(tmp_path_factory):
    """The store's file, and the document of each preliminary test and then of an SBI test."""
    path = tmp_path_factory.mktemp("sbi") / "runs.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DAQ_HOME", str(path.parent))
        found = {n: run(f"sbi-{n}", f"sqlite:///{path}", **SHORT.get(n, {})) for n in ORDER}
        return path, found | {"sbi": run("sbi", f"sqlite:///{path}")}


@pytest.fixture
def db(calibrated):
    shutil.copy(calibrated[0], "copy.db")
    return "sqlite:///copy.db"


def begun(db, worlds, until_s=3, **settings):
    """An SBI test that is aborted: by default, before it has lit anything."""
    script = Script(worlds, {until_s: lambda run, world: run.abort("enough")})
    return run("sbi", db, watcher=script, **settings)


def overdue(document):
    return [note.split()[3] for note in document["notes"] if note.startswith("OVERDUE")]


def test_the_preliminary_tests_recover_what_is_hidden(calibrated):
    truths = HIDDEN | {"o2_delay": 21, "co2_delay": 16}
    truths |= dict.fromkeys(("kt_velocity", "kt_propane", "kt_heptane"), 0.79)
    results = {n: r for name in ORDER for n, r in calibrated[1][name]["results"].items()}
    assert all(calibrated[1][name]["valid"] for name in ORDER)
    assert len(results.keys() & truths) == 12
    for name in results.keys() & truths:
        low, high = results[name]["interval"]
        assert low <= truths[name] <= high, name
    assert results["kt"]["U"] < 0.015


def test_the_following_test_meets_the_truth_and_names_its_records(calibrated, db):
    document = calibrated[1]["sbi"]
    found = {name: document["results"][name]["value"] for name in RESULTS}
    assert found == pytest.approx({name: document["truth"][name] for name in RESULTS}, rel=0.03)
    assert document["valid"]
    assert [record["kind"] for record in document["calibrations"]] == [
        kind.name for kind in PROCEDURES["sbi"].uses if kind.name != "sbi-interlocks"
    ]
    assert overdue(document) == []
    lines = {line["name"] for line in document["results"]["thr_600"]["budget"]}
    assert "sbi-heptane calibration" in lines
    assert "flow profile factor kt" not in lines
    assert document["results"]["thr_600"]["U"] < 0.06 * found["thr_600"]
    assert "Probe constant kp" in _text.document(document)

    daq.export(document["run"], "exported.csv", format="sbi", db=db)
    again = daq.analyse("sbi", "exported.csv", trials=100)["results"]
    assert {name: again[name]["value"] for name in RESULTS} == pytest.approx(found, rel=1e-4)


def test_an_adjustment_serves_one_test_and_the_propane_steps_thirty(db, worlds):
    def status():
        return {record["kind"]: record for record in daq.calibrations(db=db)}["sbi-propane"]

    assert overdue(begun(db, worlds)) == ["sbi-adjust"]
    assert status()["tests_left"] == 29
    lit = begun(db, worlds, 123)
    with Store(db, create=True) as store:
        row, entries = store.find(lit["run"]), list(store.entries(lit["run"]))
        kept = [entry for entry in entries if entry.kind in ("start", "command")]
        for number in range(28):
            if number == 27:
                assert status()["status"] == "current"
            copy = row._replace(id=f"copy-{number}")
            store.append([entry._replace(run=copy.id) for entry in kept], copy)
    assert status()["status"] == "overdue"
    assert overdue(begun(db, worlds)) == ["sbi-adjust", "sbi-propane"]


@pytest.mark.parametrize(("days", "count"), [(31, 1), (32, 2), (184, 5), (366, 7)])
def test_each_record_falls_due_by_its_date(db, worlds, monkeypatch, days, count):
    later = calibration.today() + datetime.timedelta(days)
    monkeypatch.setattr(calibration, "today", lambda: later)
    assert len(overdue(begun(db, worlds))) == count


def test_a_typed_kt_sets_the_factors_aside_and_keeps_the_delays(db, worlds):
    inputs = begun(db, worlds, kt=0.8)["inputs"]
    assert (inputs["kt"], inputs["kt_propane"]) == (0.8, None)
    assert inputs["o2_delay_s"] == pytest.approx(21, abs=2)


@pytest.mark.parametrize("as_released", [False, True])
def test_factors_that_were_found_with_another_kp_are_set_aside(db, worlds, as_released):
    if as_released:
        with Store(db, create=True) as store:
            for record in calibration.stored_calibrations(store):
                released(record).model_copy(update={"id": f"old-{record.kind}"}).save(store)
    document = begun(db, worlds, kp=1.24)
    inputs = document["inputs"]
    assert (inputs["kt"], inputs["kt_propane"], inputs["kt_heptane"]) == (0.85, None, None)
    assert inputs["o2_delay_s"] == pytest.approx(21, abs=2)
    warning = "kt_propane was found with kp = 1.08, and not 1.24, so it is not used"
    assert f"WARNING: {warning}; repeat sbi-propane." in document["notes"]


def test_with_nothing_stored_the_benchs_values_are_used_and_that_is_said(worlds):
    document = begun(None, worlds)
    assert document["inputs"]["kt"] == 0.85
    assert document["notes"][0].startswith("No record is stored of sbi-adjust, ")


def test_a_preliminary_test_takes_the_probe_from_the_sbi_settings(worlds):
    script = Script(worlds, {3: lambda run, world: run.abort("enough")})
    document = run("sbi-propane", None, edited_bench(settings__sbi__kp=1.24), script)
    assert document["inputs"]["kp"] == 1.24


def test_a_series_of_stored_runs_keeps_the_calibrations_and_the_benchs_rule(calibrated, db):
    bench = edited_bench(**{"settings__sbi-series__decision_rule": "guard-band"})
    others = [run("sbi", db, bench)["run"], run("sbi", db, kt=0.79)["run"]]
    document = daq.series(*others, calibrated[1]["sbi"]["run"], db=db, trials=FEW_TRIALS)
    assert document["findings"]["meets_sbi_criteria_of"] == "D-s2,d0"
    assert document["findings"]["decision_rule"] == "guard band"
    lines = {line["name"] for line in document["results"]["thr_600"]["budget"]}
    assert {"sbi-heptane calibration", "O2 drift, specimen 3"} <= lines
    assert document["simulated"]


def write_csv(name, **options):
    evidence = play(name, rig_of(kt=0.83), **options)[0].evidence()
    units = {channel.name: channel.unit for channel in PROCEDURES[name].channels}
    columns = {"time (s)": evidence.record.time_s}
    columns |= {f"{key} ({units[key]})": value for key, value in evidence.record.channels.items()}
    rows = [columns, *(map(str, scan) for scan in zip(*columns.values(), strict=True))]
    Path("record.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    return evidence.inputs.model_dump(mode="json", exclude_defaults=True)


@pytest.mark.parametrize("name", ORDER)
def test_each_is_analysed_from_a_file_or_typed_values_and_can_then_be_kept(name):
    procedure = PROCEDURES[f"sbi-{name}"]
    if procedure.needs_file:
        typed = write_csv(procedure.name, **SHORT.get(name, {}))
    else:
        typed = play(procedure.name, rig_of(kt=0.83))[0].evidence().inputs.model_dump(mode="json")
    file = "record.csv" if procedure.needs_file else None
    document = daq.analyse(procedure.name, file, settings=typed, trials=100)
    assert document["valid"]
    Path("result.json").write_text(json.dumps(document), encoding="utf-16")
    Path("record.toml").write_text(
        f'kind = "{procedure.name}"\nitem = "sbi"\ncertificate = "own, 7"\n'
        f'date = {calibration.today()}\nresult = "result.json"\n'
    )
    values = daq.add_calibration("record.toml")["values"]
    assert values.keys() >= {*procedure.gives.values.values(), *procedure.gives.noted} - {"kt"}
    if f"kt_{name}" in values:
        assert values[f"kt_{name}"]["value"] == pytest.approx(0.83, abs=0.015)

    Path("result.json").write_text(json.dumps(document | {"valid": False}))
    with pytest.raises(daq.InputError, match="a check has failed"):
        daq.add_calibration("record.toml")


def test_a_kt_that_is_typed_for_a_replay_displaces_the_stored_factors(calibrated, db):
    original = calibrated[1]["sbi"]
    replayed = daq.replay(original["run"], db=db, settings={"kt": 1.1 * HIDDEN["kt"]})
    old, new = (document["results"]["thr_600"]["value"] for document in (original, replayed))
    assert new == pytest.approx(1.1 * old, rel=0.03)
