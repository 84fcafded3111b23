"""Amendments: what they compute, what they keep, and what they refuse."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import daq
from tests.records import SAID, cli, cli_json, pdf_text, released_store, restore, sql
from tests.support import CASES, failed_checks, simulate, values


def burn(db=None, watcher=None, **settings):
    return simulate(
        "sbi", settings={"pre_test_s": 0} | settings, trials=100, db=db, watcher=watcher
    )


@pytest.fixture(scope="module")
def one_burn(tmp_path_factory):
    """With a wrong kt and product, and with two keys pressed, of which the second is taken back."""
    db = str(tmp_path_factory.mktemp("burn") / "burn.sqlite")
    keys = {501: "droplets", 504: "flame_spread", 507: "undo"}

    class Presses(daq.Watcher):
        def scanned(self, run, status):
            if status.time_s in keys:
                run.enter(keys[status.time_s])

    return db, burn(db, Presses(), kt=0.86, product="Pnie", **{"report.customer": "Exmple Ltd"})


@pytest.fixture
def original(one_burn):
    restore(one_burn[0])
    return one_burn[1]


def test_amending_kt_gives_what_a_run_with_that_kt_gives_and_the_original_stands(original, worlds):
    run, before = original["run"], daq.verify(original["run"])
    amended = cli_json("amend", "last", "--set", "kt=0,83", "--reason", "kt was old", "--by", "Ana")
    assert worlds == []
    right = burn(kt=0.83, db="other.sqlite")
    assert amended["results"] == right["results"] != original["results"]
    assert amended["checks"] == right["checks"]
    for key in ("run", "started_utc", "bench", "simulated", "scans", "findings", "details"):
        assert amended[key] == original[key]
    (told,) = amended["amendments"]
    assert (amended["revision"], told["by"], told["reason"]) == (1, "Ana", "kt was old")
    assert told["changes"] == [{"key": "kt", "was": 0.86, "now": 0.83}]

    assert values(daq.show(run)) == values(daq.runs()[0]) == values(right)
    assert cli_json("show", run, "--revision", 0) == original
    assert len(daq.runs()) == 1
    assert daq.verify(run, hash=before["hash"])["intact"]
    assert "Revision 1, by Ana" in cli("show", run)
    text = pdf_text(daq.report(run, "r.pdf"))
    assert "Ana kt was old" in text and "from 0.86 to 0.83" in text and before["hash"] in text
    assert "Agilent" in text or "HEWLETT" in text, "its equipment"

    of_file = daq.analyse("sbi", daq.export(run, "sbi.csv", format="sbi"), trials=100)
    assert values(of_file) == pytest.approx(values(right), rel=1e-3)

    assert values(daq.amend(run, revert=0, **SAID)) == values(original)
    assert daq.show(run, revision=1)["results"] == right["results"]


def test_observations_and_names_are_corrected_one_revision_on_another(original):
    assert (original["findings"]["droplets"], original["findings"]["flame_spread"]) == (
        "brief",
        False,
    )
    named = {"product": "Pine", "report.customer": "Example Ltd"}
    assert daq.amend("last", settings=named, **SAID)["results"] == original["results"]
    assert (len(daq.runs(search="example pine")), daq.runs(search="pnie")) == (1, [])
    assert (
        daq.amend("last", settings={"droplets": "none"}, **SAID)["findings"]["droplets"] == "none"
    )
    latest = daq.amend("last", settings={"flame_spread": "yes"}, **SAID)
    assert (latest["findings"]["droplets"], latest["findings"]["flame_spread"]) == ("none", True)
    assert (latest["revision"], latest["inputs"]["product"]) == (3, "Pine")
    assert latest["details"] == {"customer": "Example Ltd"}


def test_a_stretch_that_is_left_out_is_a_deviation_and_is_judged_as_a_gap(original):
    brief = daq.amend("last", exclude=["o2@20m+6s"], **SAID)
    assert brief["valid"] and brief["excluded"] == [{"channel": "o2", "from_s": 1200, "to_s": 1206}]
    assert [d["channel"] for d in brief["deviations"]] == ["o2"]
    at_s = 1200 - original["zero_s"]
    said = f"from {at_s:g} s to {at_s + 6:g} s are left out (from 0:20:00 to 0:20:06 after the run"
    assert said in pdf_text(daq.report("last", "r.pdf"))
    data = daq.channels("last")
    assert data.time_s[np.isnan(data["o2"])].tolist() == [1200, 1203]
    assert Path(daq.export("last", "scans.csv")).read_text("utf-8").count("left out by an") == 2
    # So long a silence would have shut the gas; the burn that took place is judged all the same.
    long = daq.amend("last", exclude=["o2@6m+3m"], **SAID)
    assert not long["valid"] and "missing_scans" in failed_checks(long)
    exposure = [[c for c in d["checks"] if c["name"] == "exposure"] for d in (long, original)]
    assert exposure[0] == exposure[1] != []


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"settings": {"kt": 0.9}, "reason": " "}, "say why"),
        ({"settings": {"kt": 0.9}, "by": ""}, "say who"),
        ({}, "would change nothing"),
        ({"settings": {"kt": 0.86}}, "would change nothing"),
        ({"settings": {"igniter_s": 7}}, "would change nothing"),
        ({"settings": {"report.customer": "Exmple Ltd"}}, "would change nothing"),
        ({"settings": {"tk": 1}}, "--set tk: unknown key"),
        ({"settings": {"kt": -1}}, "--set kt: must be"),
        ({"settings": {"kt.a": 1}}, "no table or list"),
        ({"settings": {"stop": "no"}}, "no such entry"),
        ({"settings": {"report.costumer": "X"}}, "did you mean 'customer'"),
        ({"exclude": ["o2"]}, "CHANNEL@START"),
        ({"exclude": ["o3@1m+1m"]}, "did you mean 'o2'"),
        ({"exclude": ["o2@9h+1m"]}, "last scan is at"),
        ({"exclude": ["o2@601s+1s"]}, "no scan lies"),
        ({"revert": 1}, "no revision 1"),
        ({"detach": ["a.jpg"]}, "no such attachment"),
    ],
)
def test_a_bad_amendment_is_refused_and_stores_nothing(original, asked, message):
    count = sql("SELECT count(*) FROM entries")
    with pytest.raises(daq.InputError, match=message):
        daq.amend("last", **SAID | asked)
    assert sql("SELECT count(*) FROM entries") == count


def test_a_run_that_is_going_is_refused_and_one_aborted_in_its_end_values_gets_its_result(original):
    class Aborts(daq.Watcher):
        def scanned(self, run, status):
            if status.time_s == 30:
                with pytest.raises(daq.InputError, match="has not ended; let it end"):
                    daq.amend(run.id, settings={"kt": 0.9}, **SAID)
            if status.phase == "end_values" and status.progress.remaining_s <= 6:
                run.abort("aborted by Operator 2")

    aborted = burn(watcher=Aborts(), kt=0.86)
    assert (aborted["reason"], aborted["results"]) == ("aborted by Operator 2", {})
    amended = daq.amend("last", **SAID)
    assert (amended["state"], amended["valid"], "reason" in amended) == ("completed", True, False)
    assert values(amended) == pytest.approx(values(original), rel=0.002)
    assert "cut short in the phase “End values”" in pdf_text(daq.report("last", "r.pdf"))


def test_a_wrong_answer_is_corrected_and_an_unanswered_one_is_not_assumed(worlds):
    sooty = simulate("bomb", settings={"rig.fault": "soot"}, interval=10)
    assert not sooty["valid"]
    amended = daq.amend("last", settings={"complete": "yes", "oxygen_mpa": 3.4}, **SAID)
    assert amended["valid"] and values(amended) == values(sooty)
    assert {c["key"]: c["now"] for c in amended["amendments"][0]["changes"]} == {
        "complete": True,
        "oxygen_mpa": 3.4,
    }
    with pytest.raises(daq.InputError, match="another course"):
        daq.amend("last", settings={"charge.leak": "yes"}, **SAID)

    class Aborts(daq.Watcher):
        def said(self, run, message):
            if run.machine.phase == "inspection":
                run.abort("aborted by Operator 2")

    simulate("bomb", interval=10, watcher=Aborts())
    with pytest.raises(daq.InputError, match="give it with --set complete=VALUE"):
        daq.amend("last", **SAID)
    assert daq.amend("last", settings={"complete": "yes"}, **SAID)["valid"]


def test_a_misfire_gets_no_valid_result_but_its_customer_can_be_corrected():
    simulate("bomb", settings={"rig.fault": "misfire"}, interval=10)
    with pytest.raises(daq.InputError, match=r"gives no result.*misfire"):
        daq.amend("last", settings={"complete": "yes"}, **SAID)
    amended = daq.amend("last", settings={"report.customer": "Example Ltd"}, **SAID)
    assert (amended["state"], amended["revision"]) == ("aborted", 1)


def test_people_who_amend_at_once_get_a_revision_each():
    run = released_store()["bomb"]
    with ThreadPoolExecutor() as threads:
        keys = ("customer", "job", "specimen", "mounting")
        found = threads.map(lambda k: daq.amend(run, settings={f"report.{k}": k}, **SAID), keys)
        list(found)
    latest = daq.show(run)
    assert [each["revision"] for each in latest["amendments"]] == [1, 2, 3, 4]
    assert latest["details"] == {key: key for key in keys}


def test_the_first_releases_runs_are_amended():
    runs = released_store()
    old = daq.show(runs["sbi"])
    new = daq.amend(runs["sbi"], settings={"kt": 1.02 * old["inputs"]["kt"]}, trials=100, **SAID)
    # The duct's flow, and so the smoke, is in proportion to kt.
    assert values(new)["tsp_600"] == pytest.approx(1.02 * values(old)["tsp_600"], rel=1e-6)
    old = daq.show(runs["sieving"])
    new = daq.amend(runs["sieving"], settings={"dry_mass_g": 3010}, trials=100, **SAID)
    assert values(new)["retained_8"] == pytest.approx(values(old)["retained_8"] * 3000 / 3010)
    log = daq.amend(runs["log"], settings={"report.job": "J1"}, **SAID)
    assert (log["scans"], log["details"]) == (10, {"job": "J1"})
    daq.amend(runs["langavant"], settings={"product": "CEM II"}, **SAID)
    with pytest.raises(daq.InputError, match="amended"):
        daq.resume(runs["langavant"])
    assert all(daq.verify(run)["intact"] for run in runs.values())


def test_an_amended_calibration_names_what_stands_on_it_and_each_run_then_takes_the_new_value():
    runs = released_store()
    (old,), before = daq.calibrations(), daq.show(runs["bomb"])
    item = daq.issue_report(runs["bomb"], by="Head")
    key, heat = "benzoic_acid_j_per_g", daq.show(runs["bomb-calibration"])["inputs"]
    said = cli(
        *("amend", runs["bomb-calibration"], "--set", f"{key}={heat[key] + 50}", "--trials", 100),
        *("--reason", "another batch", "--by", "Ana"),
    )
    assert f"Run {runs['bomb']} stands on this" in said and f"Report {item['number']}," in said
    withdrawn, new = daq.calibrations()
    assert (withdrawn["id"], withdrawn["status"]) == (old["id"], "withdrawn")
    assert (new["date"], new["due"], new["source"]) == (old["date"], old["due"], old["source"])
    assert "amended by Ana: another batch" in daq.show(runs["bomb"])["outdated"][0]
    assert daq.reports_()[0]["status"] == "flagged"

    after = daq.amend(runs["bomb"], trials=100, **SAID)
    name = "energy_equivalent_j_per_k"
    assert after["inputs"][name] == new["values"][name]["value"] > before["inputs"][name] + 10
    assert "outdated" not in after and after["calibrations"][0]["id"] == new["id"]

    gone = daq.withdraw_calibration(runs["bomb-calibration"], **SAID)
    assert gone["affected"]["runs"] == [runs["bomb"]]
    assert simulate("bomb", interval=10)["calibrations"] == []
    with pytest.raises(daq.InputError, match="withdrawn or amended already"):
        daq.withdraw_calibration(gone["id"], **SAID)
    assert (
        daq.amend(runs["bomb"], settings={name: 10_000}, trials=100, **SAID)["calibrations"] == []
    )


def test_a_kept_analysis_is_real_is_found_and_is_amended_from_the_file_that_it_holds():
    Path("melt.csv").write_bytes((CASES / "methods/dsc-bowed.csv").read_bytes())
    limits = {"from_c": 85, "to_c": 150}
    typed = limits | {"report.customer": "Conceição & Filhos"}
    kept = daq.analyse("dsc", "melt.csv", settings=typed, trials=100, keep=True, by="Ana")
    right = daq.analyse("dsc", "melt.csv", settings=limits | {"to_c": 145}, trials=100)
    Path("melt.csv").unlink()
    assert [each["run"] for each in daq.runs(search="CONCEICAO")] == [kept["run"]]
    amended = daq.amend(kept["run"], settings={"to_c": 145}, **SAID)
    assert amended["results"] == right["results"] != kept["results"]
    assert not amended["simulated"]
    text = pdf_text(daq.report(kept["run"], "r.pdf"))
    assert "Customer Conceição & Filhos" in text and "melt.csv SHA-256" in text
    for refused in (daq.replay, daq.resume):
        with pytest.raises(daq.InputError):
            refused(kept["run"])
    assert daq.export(kept["run"], "kept.xlsx").exists()


def test_a_kept_series_follows_its_specimens_and_loses_its_result_with_one_of_them():
    first = simulate("bomb", settings={"report.customer": "Example Ltd"}, interval=10)["run"]
    like = {"report.like": "last", "report.specimen": "B"}
    runs = [first, *(simulate("bomb", settings=like, interval=10, seed=n)["run"] for n in (1, 2))]
    kept = cli_json("series", *runs[:2], "last", "--keep", "--trials", 100, "--set", "report.job=7")
    assert kept["details"] == {"customer": "Example Ltd", "job": "7"}
    assert len(daq.runs(search="example")) == 4

    mass_g = daq.show(runs[2])["inputs"]["sample_g"]
    amended = daq.amend(runs[2], settings={"sample_g": mass_g * 1.01}, **SAID)
    assert amended["affected"]["runs"] == [kept["run"]]
    series, mean = daq.show(kept["run"]), np.mean([values(daq.show(run))["pcs"] for run in runs])
    assert values(series)["pcs"] == pytest.approx(mean) and mean < values(kept)["pcs"]
    assert (series["revision"], series["details"]) == (1, kept["details"])
    assert values(daq.series(*runs, trials=100)) == values(series)

    daq.amend(runs[0], settings={"complete": "no"}, **SAID)
    series = daq.show(kept["run"])
    assert (series["state"], series["results"]) == ("failed", {}) and runs[0] in series["reason"]
    assert "no result" in pdf_text(daq.report(kept["run"], "r.pdf"))
    daq.amend(runs[0], settings={"complete": "yes"}, **SAID)
    assert values(daq.show(kept["run"]))["pcs"] == pytest.approx(mean)
