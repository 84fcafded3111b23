"""The aggregate tests on the simulated bench, against its hidden truth."""

import pytest

import daq
from daq.cli._entries import answer_hint, take_line
from tests.support import FEW_TRIALS, edited_bench

DRIED = {"dry_mass_g": 3000, "washing": False}


def run(procedure, bench="aggregates", interval=120, watcher=None, **settings):
    settings = {key.replace("rig_", "rig."): value for key, value in settings.items()}
    return daq.run(
        procedure,
        bench,
        simulate=True,
        interval=interval,
        trials=FEW_TRIALS,
        settings={"settling_limit_s": 1000} | settings,
        watcher=watcher,
    )


def errors(document):
    results, truth = document["results"], document["truth"]
    return {name: results[name]["value"] - truth[name] for name in results.keys() & truth.keys()}


def failed(document):
    return [check["name"] for check in document["checks"] if not check["passed"]]


def test_sieving_finds_the_grading_and_records_a_correction():
    document = run("sieving", rig_fault="slip")
    assert document["valid"]
    assert abs(errors(document)["fines"]) < 0.02
    for row in document["tables"]["sieves"]:
        true_pct = document["truth"][f"passing_{row['aperture_mm']:g}"]
        assert row["passing_pct"] == pytest.approx(true_pct, abs=0.02)
    assert document["tables"]["corrections"] == [
        {"entry": "Tray for the test portion", "was": "41.23 g", "reason": "a digit slipped"}
    ]
    again = daq.analyse("sieving", settings=document["inputs"], trials=FEW_TRIALS)
    assert again["results"] == document["results"]


def test_a_spill_fails_the_mass_balance():
    assert failed(run("sieving", rig_fault="spill", **DRIED)) == ["mass_balance"]


def test_a_bench_with_no_balance_takes_typed_masses():
    bench = edited_bench("aggregates", channels__balance=None, instruments__balance=None)
    assert abs(errors(run("sieving", bench, **DRIED))["passing_8"]) < 0.01


@pytest.mark.parametrize(
    ("settings", "variant"),
    [
        ({"rig_lower_mm": 8}, "one fraction"),
        ({"portion_g": 3000}, "whole fractions"),
        ({"portion_g": 3000, "rig_reduces": True}, "reduced fractions"),
    ],
)
def test_each_variant_of_the_shape_index_finds_the_truth(settings, variant):
    document = run("shape-index", **settings)
    assert (document["valid"], document["findings"]["variant"]) == (True, variant)
    assert abs(errors(document)["shape_index"]) < 0.02


def test_the_sand_equivalent_finds_the_truth():
    document = run("sand-equivalent", interval=15)
    assert document["valid"]
    assert len(document["checks"]) == 6
    assert abs(errors(document)["sand_equivalent"]) < 0.35  # half a millimetre in 143
    assert abs(errors(document)["moisture"]) < 0.03


@pytest.mark.parametrize("settings", [{}, {"sample_g": 200, "kaolinite_mb_g_per_kg": 7}])
def test_methylene_blue_ends_within_one_dose_of_the_truth(settings):
    document = run("methylene-blue", interval=30, **settings)
    assert document["valid"]
    assert 0 <= errors(document)["methylene_blue"] <= 5 * 10 / 200


class Stopping(daq.Watcher):
    def __init__(self, at_s):
        self.at_s = at_s

    def scanned(self, run, status):
        if status.time_s >= self.at_s:
            run.abort("the computer was shut down")


@pytest.mark.parametrize(
    ("procedure", "at_s", "settings"),
    [
        ("sieving", 5000, {"washing": False}),
        ("shape-index", 1000, {"portion_g": 3000}),
        ("sand-equivalent", 1500, {"moisture_pct": 1.5, "interval": 15}),
        ("methylene-blue", 700, {"sample_g": 200, "interval": 30}),
    ],
)
def test_a_stopped_run_resumes_to_the_same_result(procedure, at_s, settings):
    whole = run(procedure, **settings)
    stopped = run(procedure, watcher=Stopping(at_s), **settings)
    assert stopped["state"] == "aborted"
    (resumed,) = daq.resume(stopped["run"])
    assert (resumed["valid"], len(resumed["gaps"])) == (True, 1)
    assert errors(resumed) == pytest.approx(errors(whole), abs=0.005)


def test_a_correction_is_typed_at_the_keyboard():
    class Typist(daq.Watcher):
        attended = attends_simulations = True

        def __init__(self):
            self.lines = ["", "1100,5", "r", "1 the dish wasn't tared", "", "", ""]
            self.hints, self.seen = [], None

        def scanned(self, run, status):
            # As a person would, this waits a moment before it answers.
            if status.prompt and status.prompt == self.seen:
                self.hints.append(answer_hint(run))
                take_line([run], self.lines.pop(0))
            self.seen = status.prompt

    typist = Typist()
    document = run("shape-index", watcher=typist, size_mm=16, lower_mm=8, portion_g=3000)
    assert document["tables"]["corrections"] == [
        {"entry": "Fraction 8/16 mm", "was": "1100.5 g", "reason": "the dish wasn't tared"}
    ]
    assert typist.hints[1].startswith("Press Enter, or first type mass_g")
