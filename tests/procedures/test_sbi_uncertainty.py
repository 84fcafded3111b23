"""The fast trials against plain ones, the shares, and the intervals against the rig's truth."""

from dataclasses import replace

import numpy as np
import pytest

from procedures.sbi import SBI
from procedures.uncertainty import Budget, Component, Evaluation, simulate
from tests.sbi_burns import RESULTS, evaluation_of, play, rig_of
from tests.sbi_laboratories import study
from tests.sbi_plain import figures, plain_trials, with_five_noises


def evidence_of(specimen="timber", **changes):
    rig = rig_of(specimen=specimen)
    rig.specimen = replace(rig.specimen, **changes)
    evidence = play("sbi", rig)[0].evidence()
    return evidence.inputs, evidence.record


@pytest.fixture(scope="module")
def timber():
    return evidence_of()


@pytest.mark.parametrize(
    ("specimen", "changes", "noise_alone"),
    [
        ("timber", {}, True),
        ("plasterboard", {"peak_kw": 3.2}, False),
        ("foam", {"ignition_s": 900}, False),
    ],
)
def test_the_fast_trials_agree_with_plain_ones(specimen, changes, noise_alone):
    stated = evaluation_of("sbi", 4000)
    budget = with_five_noises(stated.budget)
    kept = [c for c in budget.component if c.per == "scan" or not noise_alone]
    arguments = (*evidence_of(specimen, **changes), replace(stated, budget=Budget(component=kept)))
    results = SBI.analyse(*arguments).results
    for name, plain in plain_trials(*arguments).items():
        # With 4000 trials each, two ends of an interval differ by 0.06 u, as a deviation.
        found = figures(results[name].monte_carlo.samples)
        assert found == pytest.approx(figures(plain), abs=0.2 * plain.std()), name


def test_a_seed_gives_the_same_whole_record_trials_on_any_number_of_threads(timber):
    measurement = SBI.analyse(*timber, evaluation_of("sbi", 100)).results["thr_600"].gum.measurement
    one, three, other = (
        simulate(measurement, 5100, seed, threads).samples["figra_02"]
        for seed, threads in ((7, 1), (7, 3), (8, 3))
    )
    assert np.array_equal(one, three)
    assert len(one) == 5100
    assert not np.array_equal(one, other)


def shares(outcome, result):
    return {row["input"]: row[result] for row in outcome.tables["variance_shares_pct"]}


def test_shares_follow_the_squares_of_errors_that_scale_the_result(timber):
    components = [
        Component(name="a", input="kt", relative=True, u=0.03),
        Component(name="b", input="energy_factor", u=0.04),
    ]
    inputs = timber[0].model_copy(update={"uncertainty": "budget"})
    outcome = SBI.analyse(inputs, timber[1], Evaluation(Budget(component=components), 2000))
    assert shares(outcome, "thr_600") == {"Heat per oxygen": 64, "Flow profile factor kt": 36}
    assert shares(outcome, "tsp_600") == {"Heat per oxygen": 0, "Flow profile factor kt": 100}


def test_at_a_threshold_the_shares_come_from_trials():
    """Its heat peaks just under 3 kW, so FIGRA is 0 and has no slope, yet it is uncertain."""
    outcome = SBI.analyse(*evidence_of("plasterboard", peak_kw=2.8), evaluation_of("sbi", 1000))
    figra, found = outcome.results["figra_02"], shares(outcome, "figra_02")
    assert (figra.value, figra.gum.u) == (0, 0)
    assert figra.interval[1] > 15
    assert sum(found.values()) == pytest.approx(100, abs=0.5)
    assert found["Probe constant kp"] > 20
    assert found["Smoke meter"] == 0


def test_intervals_hold_the_truth_in_a_small_study():
    """Of 5 sound intervals, 3 or more hold it in 999 studies of 1000."""
    tests, released, faint = zip(*(study(seed, 500) for seed in range(1000, 1005)), strict=True)
    for name in RESULTS:
        assert sum(test.held[name] for test in tests) >= 3, name
    for name in ("thr_600", "tsp_600"):
        assert sum(test.held[name] for test in faint) >= 3, name
    ratios = [t.thr_expanded / old for t, old in zip(tests, released, strict=True) if t.valid]
    assert np.median(ratios) < 2 / 3


def test_the_rigs_errors_are_as_large_as_the_budget_says():
    """So that the study cannot pass for want of errors."""
    budget = [{"input": "dp", "distribution": "rectangular", "half_width": 3}]
    budget += [{"input": "o2", "per": "scan", "u": 1e-4}]
    rigs = [rig_of(seed, errors=True, budget=budget) for seed in range(300)]
    assert np.std([rig.sense("dp") for rig in rigs]) == pytest.approx(
        np.hypot(3**0.5, 0.6), rel=0.1
    )
    assert np.std([rigs[0].sense("o2") for _ in rigs]) == pytest.approx(1e-4, rel=0.1)
