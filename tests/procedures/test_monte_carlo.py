import math

import numpy as np
import pytest
from scipy import stats

from procedures import ProcedureError
from procedures.uncertainty import (
    Budget,
    Component,
    Correlation,
    Evaluation,
    Measurement,
    evaluate,
    numerical_tolerance,
    simulate,
)


def total(x):
    return {"y": sum(x.values())}


def half_arcsine(x):
    return 2 / np.pi * np.arcsin(np.clip(x / 2 + 2 / np.pi, 0, 1))


@pytest.mark.parametrize(
    ("given", "cdf"),
    [
        ({"distribution": "normal", "u": 2}, stats.norm(0, 2).cdf),
        ({"distribution": "t", "u": 2, "dof": 4}, stats.t(4, 0, 2).cdf),
        ({"distribution": "rectangular", "half_width": 2}, stats.uniform(-2, 4).cdf),
        ({"distribution": "triangular", "half_width": 2}, stats.triang(0.5, -2, 4).cdf),
        ({"distribution": "arcsine", "half_width": 2}, stats.arcsine(-2, 4).cdf),
        ({"distribution": "half-arcsine", "half_width": 1}, half_arcsine),
        (
            {"distribution": "half-arcsine", "half_width": 1, "dense_end": "lower"},
            lambda x: 1 - half_arcsine(-x),
        ),
    ],
)
def test_each_distribution_has_its_shape(given, cdf):
    component = Component(name="x", input="x", **given)
    samples = simulate(Measurement(total, {"x": 0}, Budget(component=[component])), 50_000).samples[
        "y"
    ]
    assert stats.kstest(samples, cdf).pvalue > 0.001
    levels = np.sort(component.standard_uncertainty * component.quantiles(100))
    assert cdf(levels) == pytest.approx(np.arange(0.005, 1, 0.01))
    if component.distribution != "t":
        assert samples.std() == pytest.approx(component.standard_uncertainty, rel=0.01)


def additive(*components, trials=None):
    budget = Budget(
        component=[Component(name=n, input=n, **c) for n, c in zip("abcd", components, strict=True)]
    )
    return evaluate(total, dict.fromkeys("abcd", 0), Evaluation(budget, trials))["y"]


def test_jcgm_101_example_9_2_2_confirms_the_gum():
    result = additive(*4 * [{"u": 1}])
    assert result.interval == pytest.approx((-3.92, 3.92), abs=0.05)
    assert result.monte_carlo.stable
    assert result.monte_carlo.confirms_gum


def test_jcgm_101_example_9_2_4_does_not():
    rectangles = [{"distribution": "rectangular", "u": u} for u in (1, 1, 1, 10)]
    result = additive(*rectangles, trials=200_000)
    assert result.u == pytest.approx(10.15, abs=0.05)
    assert result.interval == pytest.approx((-17.0, 17.0), abs=0.1)
    assert result.gum.expanded == pytest.approx(19.9, abs=0.05)
    assert not result.monte_carlo.confirms_gum


def test_jcgm_101_example_9_4_has_a_shortest_interval_that_starts_at_zero():
    budget = Budget(component=[Component(name="x", input=["a", "b"], u=0.005)])
    result = evaluate(
        lambda x: {"y": x["a"] ** 2 + x["b"] ** 2}, {"a": 0, "b": 0}, Evaluation(budget, 200_000)
    )["y"]
    assert result.gum.u == 0
    assert result.u == pytest.approx(50e-6, rel=0.01)
    assert result.monte_carlo.shortest_interval == pytest.approx((0, 150e-6), abs=1.5e-6)
    assert result.interval[0] <= result.value


@pytest.mark.parametrize(
    ("u", "digits", "tolerance"), [(0.00035, 2, 5e-6), (0.00035, 1, 5e-5), (0.996, 2, 0.05)]
)
def test_numerical_tolerance(u, digits, tolerance):
    assert numerical_tolerance(u, digits) == pytest.approx(tolerance)


def test_a_tighter_tolerance_takes_more_trials():
    def count(digits):
        budget = Budget(digits=digits, component=[Component(name="x", input="x", u=8)])
        return simulate(Measurement(total, {"x": 0}, budget)).count

    assert count(1) < count(2)


def test_correlated_t_inputs_are_drawn_as_one_multivariate_t():
    budget = Budget(
        component=[Component(name=name, input=name, distribution="t", u=1, dof=3) for name in "ab"],
        correlation=[Correlation(between=("a", "b"), r=-0.9)],
    )
    result = evaluate(total, {"a": 0, "b": 0}, Evaluation(budget, 400_000))["y"]
    assert result.expanded == pytest.approx(stats.t(3).ppf(0.975) * math.sqrt(0.2), rel=0.01)


def series(per, model):
    budget = Budget(component=[Component(name="x", input="x", u=1, per=per)])
    return model, {"x": np.zeros(100)}, budget


@pytest.mark.parametrize(("per", "u"), [("run", 100), ("scan", 10)])
def test_an_error_drawn_per_run_does_not_average_out(per, u):
    model, values, budget = series(per, lambda x: {"y": x["x"].sum(axis=0)})
    result = evaluate(model, values, Evaluation(budget, 10_000))["y"]
    assert (result.gum.u, result.u) == (pytest.approx(u), pytest.approx(u, rel=0.03))


def test_fresh_noise_does_not_lift_a_clipped_sum_a_second_time():
    model, _, budget = series("scan", lambda x: {"y": np.maximum(x["x"], 0).sum(axis=0)})
    recorded = np.random.default_rng(1).standard_normal(100)
    result = evaluate(model, {"x": recorded}, Evaluation(budget, 10_000))["y"]
    # Noise counted twice would put the mean near 56, against a value near 40.
    assert result.monte_carlo.mean == pytest.approx(result.value, abs=0.5)


def test_a_seed_gives_the_same_trials_on_any_number_of_threads():
    measurement = Measurement(*series("scan", lambda x: {"y": x["x"].max(axis=0)}))
    one, four, other = (
        simulate(measurement, 1234, seed, n).samples["y"] for seed, n in ((7, 1), (7, 4), (8, 4))
    )
    assert len(one) == 1234
    assert np.array_equal(one, four)
    assert not np.array_equal(one, other)


def test_trials_that_cannot_be_computed_are_an_error():
    budget = Budget(component=[Component(name="x", input="x", u=1)])
    with pytest.raises(ProcedureError, match="some Monte Carlo trials"):
        evaluate(lambda x: {"y": np.sqrt(x["x"])}, {"x": 1}, Evaluation(budget, 1000))
