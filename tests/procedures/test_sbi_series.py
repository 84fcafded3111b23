"""The mean of a series, its classes and their probabilities."""

from statistics import NormalDist

import pytest

import daq
from daq import documents
from procedures import ProcedureError
from procedures.sbi import SBI, SBI_SERIES
from procedures.uncertainty import Budget, Component, Evaluation
from tests import sbi_records
from tests.sbi_burns import evaluation_of, play, rig_of

GOOD = {"figra_02": 50, "figra_04": 50, "thr_600": 3, "smogra": 10, "tsp_600": 20}
SEEN = {"flame_spread": False, "droplets": "none"}


def series(specimens, evaluation=None, **settings):
    inputs = SBI_SERIES.inputs(specimen=specimens, **SEEN | settings)
    return SBI_SERIES.analyse(inputs, None, evaluation or evaluation_of("sbi", 2000))


def grade(outcome):
    return outcome.findings["meets_sbi_criteria_of"]


def probabilities(outcome):
    return {row["class"]: row["probability_pct"] for row in outcome.tables["class_probabilities"]}


def warnings(outcome):
    return [note for note in outcome.notes if note.startswith("WARNING")]


def burnt(seed, **rig):
    evidence = play("sbi", rig_of(seed, **rig))[0].evidence()
    document = documents.blank("sbi", "", evidence.inputs.model_dump(mode="json"), "completed")
    outcome = SBI.analyse(evidence.inputs, evidence.record, evaluation_of("sbi", 100))
    documents.add_outcome(document, SBI, outcome)
    return SBI.as_specimen(document)


@pytest.fixture(scope="module")
def near_120():
    return [burnt(n, specimen="plasterboard", scale=s) for n, s in enumerate((2.3, 2.4, 2.5))]


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"figra_02": 120, "thr_600": 7.5, "smogra": 30, "tsp_600": 50}, "B-s1,d0"),
        ({"figra_02": 120.1, "smogra": 30.1}, "C-s2,d0"),
        ({"thr_600": 7.6, "tsp_600": 50.1, "droplets": "brief"}, "C-s2,d1"),
        (
            {"figra_02": 300, "figra_04": 250, "thr_600": 15, "smogra": 180, "tsp_600": 200},
            "C-s2,d0",
        ),
        ({"figra_02": 251, "figra_04": 251, "smogra": 181}, "D-s3,d0"),
        ({"thr_600": 15.1, "tsp_600": 201, "droplets": "lasting"}, "D-s3,d2"),
        ({"flame_spread": True}, "D-s1,d0"),
        ({"figra_02": 750, "figra_04": 750, "smogra": None}, "D-s3,d0"),
        ({"figra_02": 751, "figra_04": 751}, "no class"),
    ],
)
def test_each_limit_of_en_13501_1(changes, expected):
    assert grade(series(3 * [GOOD | changes])) == expected


def test_one_specimens_observation_counts_for_all_and_must_be_stated():
    assert grade(series([GOOD, GOOD | {"droplets": "lasting"}, GOOD])) == "B-s1,d2"
    with pytest.raises(ProcedureError, match="specimen 1 does not state flame_spread"):
        series(3 * [GOOD], flame_spread=None)


@pytest.mark.parametrize(("each_specimen", "u"), [(False, 11.5), (True, 11.5 / 3**0.5)])
def test_the_probability_of_a_class_is_that_of_the_normal_distribution(each_specimen, u):
    error = Component(name="flow", input="velocity_factor", u=0.1, each_specimen=each_specimen)
    evaluation = Evaluation(Budget(component=[error]), 40_000)
    outcome = series(3 * [GOOD | {"figra_02": 115}], evaluation)
    assert outcome.results["figra_02"].gum.u == pytest.approx(u)
    assert probabilities(outcome)["B"] == pytest.approx(100 * NormalDist(115, u).cdf(120), abs=0.7)


def test_a_series_near_120_w_per_s_is_split_between_b_and_c(near_120):
    outcome = series(near_120)
    figra, found = outcome.results["figra_02"], probabilities(outcome)
    assert figra.value == pytest.approx(sum(s["figra_02"] for s in near_120) / 3)
    assert 115 < figra.value < 120
    assert 25 < found["C"] < 50 < found["B"] < 75
    assert found["B"] + found["C"] == pytest.approx(100)
    assert "the B limit of 120 W/s on FIGRA 0.2 MJ" in warnings(outcome)[0]
    # The flow's error is the same in all three, so their mean is hardly better known than one.
    assert figra.u / figra.value == pytest.approx(0.083, abs=0.006)


def test_a_guard_band_refuses_what_simple_acceptance_takes(near_120):
    simple, guarded = (series(near_120, decision_rule=rule) for rule in ("simple", "guard-band"))
    assert (grade(simple)[0], simple.findings["decision_rule"]) == ("B", "simple acceptance")
    assert (grade(guarded)[0], guarded.findings["decision_rule"]) == ("C", "guard band")
    assert probabilities(guarded) == probabilities(simple)


def test_noise_is_each_specimens_own(near_120):
    noise = Budget(component=[Component(name="noise", input="o2", per="scan", u=1e-4)])
    three, six = (series(n * near_120, Evaluation(noise, 500)).results["thr_600"] for n in (1, 2))
    assert three.gum.u / six.gum.u == pytest.approx(2**0.5)
    assert three.u / six.u == pytest.approx(2**0.5, rel=0.15)


def test_the_specimens_scatter_counts_when_asked():
    specimens = [GOOD | {"figra_02": value} for value in (80, 100, 120)]
    outcome = series(specimens, Evaluation(Budget(), 40_000), scatter=True)
    # Student's t with 2 degrees of freedom, at 20 / (20 / √3).
    assert probabilities(outcome)["B"] == pytest.approx(88.7, abs=0.6)


def test_a_series_can_be_of_data_files(tmp_path):
    files = []
    for kt in ("0.84", "0.85", "0.86"):
        files.append(tmp_path / f"{kt}.csv")
        text = sbi_records.text(sbi_records.rows()).replace("(-),0.85", f"(-),{kt}")
        files[-1].write_text(text, encoding="utf-8")
    document = daq.series(
        *map(str, files), settings=SEEN | {"energy_kj_per_m3": 17_200}, trials=500
    )
    alone = daq.analyse("sbi", files[1], trials=100)["results"]["thr_600"]["value"]
    assert document["results"]["thr_600"]["value"] == pytest.approx(alone)
    assert [row["name"] for row in document["tables"]["specimens"]] == [f.name for f in files]
    with pytest.raises(daq.InputError, match="same record"):
        daq.series(*map(str, [*files, files[0]]))


def test_a_series_far_from_any_limit_is_not_split():
    outcome = series([burnt(seed, specimen="plasterboard") for seed in range(3)])
    assert grade(outcome) == "B-s1,d0"
    assert (probabilities(outcome)["B"], probabilities(outcome)["s1"]) == (100, 100)
    assert warnings(outcome) == []
