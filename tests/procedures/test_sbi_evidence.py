"""What a test and its records measured reaches the uncertainty, and what cancels does not."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import daq
from daq.calibration import Calibration, apply_calibrations
from daq.rounding import plus_minus
from procedures import PROCEDURES, CalibrationKind, Notice, Outcome, Record
from procedures.uncertainty import Budget, Component, Evaluation, evaluate
from simulators.rigs._sbi_specimens import SPECIMENS
from tests.sbi_burns import evaluation_of, play, rig_of
from tests.sbi_laboratories import Laboratory, released
from tests.support import CASES

METHODS = CASES / "methods"


def holds(result, truth):
    return result["interval"][0] <= truth <= result["interval"][1]


def failed(document):
    return {check["name"] for check in document["checks"] if not check["passed"]}


def sizes(document):
    return {row["component"]: row["u"] for row in document["tables"]["measured_components"]}


def burnt(specimen, laboratory=None, **errors):
    laboratory = laboratory or Laboratory()
    evidence, truth = laboratory.burn("sbi", SPECIMENS[specimen], errors)
    return laboratory.analyse("sbi", evidence, 2000), truth


@cache
def calibrated(*tests, **options):
    laboratory = Laboratory(**options)
    for name in tests or ("velocity", "propane", "heptane"):
        laboratory.analyse(f"sbi-{name}", laboratory.burn(f"sbi-{name}")[0])
    return laboratory, *laboratory.burn("sbi")


@pytest.mark.parametrize("sign", [1, -1])
def test_the_drift_that_a_test_measured_is_in_its_intervals(sign):
    document, truth = burnt("plasterboard", o2_drift=sign * 0.00017, light_drift=sign * 1.7)
    assert document["valid"]
    for name in ("thr_600", "tsp_600"):
        assert abs(document["results"][name]["value"] / truth[name] - 1) > 0.15
        assert holds(document["results"][name], truth[name])
    assert sizes(document)["O2 drift from start to end"] == pytest.approx(0.00017, rel=0.15)


@pytest.mark.parametrize(("specimen", "light"), [("plasterboard", 1.8), ("inert", 0.36)])
def test_a_step_at_the_burner_switch_leaves_each_result_within_2_u(specimen, light):
    def step(time_s, values):
        values["o2"] -= 0.00018 * (time_s > 315)
        values["light"] -= light * (time_s > 306)

    rig = rig_of(specimen=specimen)
    evidence = play("sbi", rig, disturb=step)[0].evidence()
    results = Laboratory().analyse("sbi", evidence, 2000)["results"]
    for name in ("figra_02", "thr_600", "tsp_600")[specimen == "inert" :]:
        error = results[name]["value"] - rig.truth()[name]
        assert 0.15 * rig.truth()[name] < error < 2 * results[name]["U"], name


def test_the_lag_of_the_o2_is_in_the_figra_of_a_fast_fire():
    laboratory, *_ = calibrated(o2_delay_s=14.2)
    fast = replace(SPECIMENS["timber"], ignition_s=10, rise_s=50)
    evidence, truth = laboratory.burn("sbi", fast)
    figra = laboratory.analyse("sbi", evidence, 2000)["results"]["figra_02"]
    assert figra["value"] < 0.94 * truth["figra_02"]
    assert holds(figra, truth["figra_02"])


def test_stored_drift_and_noise_tests_replace_the_budgets_lines():
    laboratory = Laboratory(noise=2.5)
    for name, errors in (("analyser-drift", {"o2_drift": 5e-5}), ("light", {"light_drift": 0.4})):
        laboratory.analyse(f"sbi-{name}", laboratory.burn(f"sbi-{name}", errors=errors)[0])
    laboratory.options["noise"] = 0.2
    found = sizes(burnt("inert", laboratory)[0])
    hidden = {"O2 noise": 2.5 * 15e-6, "light noise": 2.5 * 0.02}
    hidden |= {"O2 drift": 5e-5 / 3**0.5, "light drift": 0.4 / 3**0.5}
    assert {name: found[name] for name in hidden} == pytest.approx(hidden, rel=0.2)


def test_an_inert_specimens_intervals_hold_zero_alone_and_in_a_series():
    laboratory = Laboratory(noise=2)
    documents = [burnt("inert", laboratory)[0] for _ in range(3)]
    specimens = [PROCEDURES["sbi"].as_specimen(document) for document in documents]
    series = daq.analyse("sbi-series", settings={"specimen": specimens}, trials=1000)
    for document in (*documents, series):
        for name in ("thr_600", "tsp_600"):
            result = document["results"][name]
            assert result["interval"][0] == 0 < result["value"] < result["interval"][1]
        figra = document["results"]["figra_02"]
        assert f"{figra['value']:g} {plus_minus(figra)}" == "0 ± 0"


def test_the_burns_calibrate_most_of_kp_out():
    """kp is 7.4 % wrong, and THR a third of that."""
    laboratory, evidence, truth = calibrated(kp=1.16)
    thr = laboratory.analyse("sbi", evidence, 4000)["results"]["thr_600"]
    assert thr["value"] / truth["thr_600"] == pytest.approx(1.027, abs=0.01)
    assert holds(thr, truth["thr_600"])
    assert 1.6 < thr["U"] < 2.4
    by_the_budget = laboratory.analyse("sbi", evidence, 4000, as_released=True)["results"]
    assert by_the_budget["thr_600"]["U"] == pytest.approx(4.45, rel=0.05)


def test_a_third_of_the_lines_that_the_burns_share_is_left():
    laboratory, evidence, _ = calibrated()

    def slopes(**options):
        thr = laboratory.analyse("sbi", evidence, **options)["results"]["thr_600"]
        return {line["name"]: line["sensitivity"] for line in thr["budget"]}

    now, in_full = slopes(), slopes(as_released=True)
    for name in ("probe constant kp", "duct diameter"):
        assert now[name] / in_full[name] == pytest.approx(1 / 3, abs=0.01), name
    # The timber's hotter exhaust has a higher Δp than the burns had, so an offset weighs less.
    assert 0 < now["Δp calibration"] / in_full["Δp calibration"] < 1 / 3
    assert now["heat per mass of oxygen E"] == pytest.approx(in_full["heat per mass of oxygen E"])


def test_the_burners_uncertainty_is_within_its_check():
    laboratory, evidence, _ = calibrated()
    burner = laboratory.analyse("sbi", evidence, 2000)["results"]["hrr_burner"]
    assert burner["U"] < 1.7
    assert "heat per mass of oxygen E" not in {
        line["name"] for line in burner["budget"] if line["share"] > 1e-9
    }
    by_the_budget = laboratory.analyse("sbi", evidence, 2000, as_released=True)["results"]
    assert by_the_budget["hrr_burner"]["U"] == pytest.approx(6, abs=0.4)


def test_one_burn_tells_how_wrong_the_stated_kt_is():
    laboratory, evidence, truth = calibrated("propane", kt=0.82)
    document = laboratory.analyse("sbi", evidence, 2000)
    thr = document["results"]["thr_600"]
    assert (document["valid"], document["inputs"]["kt"]) == (True, 0.85)
    assert holds(thr, truth["thr_600"])
    assert 0.05 < thr["U"] / thr["value"] < 0.09


def test_a_series_carries_the_evidence_of_each_specimen_and_what_cancels():
    laboratory, *_ = calibrated()
    tests = [burnt("timber", laboratory, light_drift=drift)[0] for drift in (0, 0, 1.5)]
    declared = PROCEDURES["sbi-series"]
    inputs = declared.inputs(specimen=[PROCEDURES["sbi"].as_specimen(test) for test in tests])
    evaluation = apply_calibrations(laboratory.records.values(), evaluation_of("sbi", 2000))
    results = declared.analyse(inputs, None, evaluation).results
    single = tests[0]["results"]["thr_600"]
    assert results["thr_600"].expanded == pytest.approx(single["U"], rel=0.15)
    lines = {line.name: line.u for line in results["tsp_600"].gum.lines}
    drifts = [lines[f"light drift from start to end, specimen {n}"] for n in (1, 2, 3)]
    assert drifts == pytest.approx([0, 0, 1.5], abs=0.05)


def test_records_as_released_serve_with_kp_counted_in_full():
    laboratory, evidence, truth = calibrated()
    older = Laboratory()
    older.records = {kind: released(record) for kind, record in laboratory.records.items()}
    document = older.analyse("sbi", evidence, 2000)
    thr = document["results"]["thr_600"]
    assert document["valid"]
    assert holds(thr, truth["thr_600"])
    assert thr["u"] / thr["value"] == pytest.approx(np.hypot(0.073, 0.0229), rel=0.06)


@pytest.mark.parametrize(("key", "value"), [("kp", 1.1), ("duct_diameter_m", 0.316)])
def test_an_analysis_with_factors_from_another_probe_or_duct_is_not_valid(key, value):
    laboratory, evidence, _ = calibrated()
    changed = replace(evidence, inputs=evidence.inputs.model_copy(update={key: value}))
    document = laboratory.analyse("sbi", changed)
    assert failed(document) == {"flow_factors"}
    assert any(f"found with {key} = " in note for note in document["notes"])


def test_factors_that_disagree_widen_the_intervals_and_void_the_test_with_a_warning_first():
    """They are the report's, whose s/√3 is 0.039."""
    factors = {"kt_velocity": 0.725, "kt_propane": 0.741, "kt_heptane": 0.850}
    machine, log = play("sbi", rig_of(kt=0.772), **factors)
    assert (
        0,
        Notice("warning", "kt_velocity is 6.1 % from kt, so this test will not be valid"),
    ) in log
    document = Laboratory().analyse("sbi", machine.evidence())
    assert failed(document) == {"flow_factors"}
    assert sizes(document)["disagreement of the flow factors"] == 0.039


def test_a_factor_that_disagrees_is_kept_so_that_later_tests_see_it():
    laboratory = Laboratory()
    evidence, _ = laboratory.burn("sbi-velocity", kt_propane=0.75, kt_heptane=0.75)
    assert failed(laboratory.analyse("sbi-velocity", evidence)) == {"flow_factors"}
    assert laboratory.records["sbi-velocity"].values["kt_velocity"] > 0.83


def test_any_kind_of_record_can_share_an_error_with_later_tests():
    """A balance's gain is calibrated with a reference mass, and its reading has the same error."""
    lines = [
        Component(name="amplifier", input="reading", relative=True, u=0.05),
        Component(name="display", input="reading", each_specimen=True, u=0.3),
    ]
    stated = Evaluation(Budget(method="gum", component=lines), 20_000)
    kind = CalibrationKind("balance", "name", {"factor": "factor"}, 1, shares=("reading",))
    found = evaluate(lambda x: {"factor": 100 / x["reading"]}, {"reading": 50}, stated)
    document = {"inputs": {"name": "a"}, "simulated": False}
    record = Calibration.found(kind, document, Outcome(found), "")
    record = Calibration.model_validate_json(record.model_dump_json())
    assert record.summary()["values"]["factor"]["u"] == pytest.approx(2 * np.hypot(0.05, 0.006))

    def weighed(evaluation):
        values, evaluation = {"reading": 25, "factor": 2}, apply_calibrations([record], evaluation)
        return evaluate(lambda x: {"mass": x["reading"] * x["factor"]}, values, evaluation)["mass"]

    mass = weighed(stated)
    assert mass.u == pytest.approx(50 * np.hypot(0.3 / 25, 0.3 / 50), rel=1e-4)
    assert mass.monte_carlo.u == pytest.approx(mass.u, rel=0.03)
    # A budget with no line on that input leaves the record's own uncertainty whole.
    assert weighed(stated.without("reading")).u == pytest.approx(50 * np.hypot(0.05, 0.006))


@pytest.mark.parametrize(
    ("name", "failing"),
    [("good", set()), ("high-step-low", {"step_heat"}), ("burners-differ", {"burners_agree"})],
)
def test_the_heat_of_each_propane_step_is_judged(name, failing):
    constants = METHODS / "sbi-constants.toml"
    document = daq.analyse(
        "sbi-propane", METHODS / f"steps-{name}.csv", inputs=constants, trials=100
    )
    assert failed(document) == failing


def test_a_sooty_main_burner_is_allowed_for_by_a_blank_run():
    def analysed(**settings):
        file, constants = METHODS / "sbi-sooty-burner.csv", METHODS / "sbi-constants.toml"
        return daq.analyse("sbi", file, inputs=constants, settings=settings, trials=500)["results"]

    blank = analysed(blank=True)
    assert blank["tsp_600"]["value"] == pytest.approx(30, abs=0.5)
    tsp = analysed(main_burner_smoke_m2_per_s=blank["main_burner_smoke"]["value"])["tsp_600"]
    assert tsp["value"] == pytest.approx(0, abs=0.05)
    assert tsp["interval"][0] == 0
    assert "main burner's smoke" in {line["name"] for line in tsp["budget"]}


@pytest.mark.parametrize(
    ("density", "read", "passes"),
    [(1, 1.045, True), (1, 1.055, False), (0.05, 0.059, True), (0.05, 0.061, False)],
)
def test_a_filter_is_judged_by_its_optical_density(density, read, passes):
    time_s = np.arange(0, 1801, 3.0)
    light = PROCEDURES["sbi-light"]
    filters = 6 * [{"certified_pct": 100 / 10**density, "read_pct": 100 / 10**read}]
    record = Record(time_s, {"light": np.full_like(time_s, 100)})
    outcome = light.analyse(light.inputs(filter=filters), record, evaluation_of("sbi-light", 100))
    assert {check.name: check.passed for check in outcome.checks}["filters"] == passes
