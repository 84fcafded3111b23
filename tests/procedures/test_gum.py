"""The worked examples of JCGM 100:2008, annex H, and GTC as a second opinion."""

import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from procedures import ProcedureError
from procedures.uncertainty import (
    Budget,
    Component,
    Correlation,
    Measurement,
    PolynomialFit,
    covariances,
    coverage_factor,
    means,
    propagate,
)


def measurement_of(model, type_a):
    return Measurement(
        model, type_a.values, Budget().with_also(type_a.components, type_a.correlations)
    )


def test_h1_end_gauge():
    def model(x):
        return {"l": x["ls"] + x["d"] - x["ls"] * (x["da"] * x["theta"] + x["alpha"] * x["dt"])}

    values = {"ls": 50_000_623, "d": 215, "alpha": 11.5e-6, "theta": -0.1, "da": 0, "dt": 0}
    components = [
        Component(name="standard", input="ls", u=25, dof=18),
        Component(name="repeats", input="d", u=5.8, dof=24),
        Component(name="comparator, random", input="d", u=3.9, dof=5),
        Component(name="comparator, systematic", input="d", u=6.7, dof=8),
        Component(name="expansion", input="alpha", distribution="rectangular", half_width=2e-6),
        Component(name="bed", input="theta", u=0.2),
        Component(name="cycle", input="theta", distribution="arcsine", half_width=0.5),
        Component(name="da", input="da", distribution="rectangular", half_width=1e-6, dof=50),
        Component(name="dt", input="dt", u=0.029, dof=2),
    ]
    result = propagate(Measurement(model, values, Budget(component=components)), 0.99)["l"]
    contributions = {line.name: abs(line.contribution) for line in result.lines}
    assert result.value == 50_000_838
    assert round(result.u) == 32
    assert contributions["da"] == pytest.approx(2.9, abs=0.05)
    assert contributions["dt"] == pytest.approx(16.6, abs=0.1)
    assert math.floor(result.dof) == 16
    # The GUM rounds u to 32 nm and truncates the degrees of freedom before it multiplies.
    assert round(coverage_factor(16, 0.99), 2) == 2.92
    assert round(coverage_factor(math.floor(result.dof), 0.99) * round(result.u)) == 93


def test_h2_resistance_and_reactance():
    def model(x):
        z = x["v"] / x["i"]
        return {"R": z * np.cos(x["phi"]), "X": z * np.sin(x["phi"]), "Z": z}

    observed = means(
        {
            "v": [5.007, 4.994, 5.005, 4.990, 4.999],
            "i": [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
            "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
        }
    )
    assert [round(c.r, 2) for c in observed.correlations] == [-0.36, 0.86, -0.65]
    measurement = measurement_of(model, observed)
    results = propagate(measurement)
    assert [round(r.value, 3) for r in results.values()] == [127.732, 219.847, 254.260]
    assert [r.u for r in results.values()] == pytest.approx([0.071, 0.295, 0.236], abs=0.001)
    assert [r.dof for r in results.values()] == pytest.approx([4, 4, 4])
    matrix = covariances(list(results.values()))[4]
    pairs = [
        matrix[i, j] / math.sqrt(matrix[i, i] * matrix[j, j]) for i, j in ((0, 1), (0, 2), (1, 2))
    ]
    assert [round(r, 3) for r in pairs] == [-0.588, -0.485, 0.993]


def test_h3_thermometer():
    readings = [
        21.521,
        22.012,
        22.512,
        23.003,
        23.507,
        23.999,
        24.513,
        25.002,
        25.503,
        26.010,
        26.511,
    ]
    corrections = [
        -0.171,
        -0.169,
        -0.166,
        -0.159,
        -0.164,
        -0.165,
        -0.156,
        -0.157,
        -0.159,
        -0.161,
        -0.160,
    ]
    fit = PolynomialFit(np.array(readings) - 20, corrections, 1)
    assert (round(fit.coefficients[0], 4), round(fit.u[0], 4)) == (-0.1712, 0.0029)
    assert (round(fit.coefficients[1], 5), round(fit.u[1], 5)) == (0.00218, 0.00067)
    assert round(fit.residual_sd, 4) == 0.0035
    line = fit.as_inputs(["y1", "y2"])
    assert round(line.correlations[0].r, 3) == -0.930
    at_30 = propagate(measurement_of(lambda x: {"b": x["y1"] + 10 * x["y2"]}, line))["b"]
    assert (round(at_30.value, 4), round(at_30.u, 4), round(at_30.dof)) == (-0.1494, 0.0041, 9)
    assert fit.u_at(10) == pytest.approx([at_30.u])


@given(
    st.lists(
        st.tuples(st.floats(1, 9), st.floats(0.01, 0.3), st.integers(2, 60)), min_size=3, max_size=3
    )
)
def test_gtc_agrees(quantities):
    a, b, c = (GTC.ureal(*quantity) for quantity in quantities)
    expected = a * GTC.sqrt(b) / c + GTC.log(a)
    budget = Budget(
        component=[
            Component(name=n, input=n, u=u, dof=dof)
            for n, (_, u, dof) in zip("abc", quantities, strict=True)
        ]
    )
    values = {name: quantity[0] for name, quantity in zip("abc", quantities, strict=True)}

    def model(x):
        return {"y": x["a"] * np.sqrt(x["b"]) / x["c"] + np.log(x["a"])}

    result = propagate(Measurement(model, values, budget))["y"]
    assert (result.value, result.u, result.dof) == pytest.approx(
        (expected.x, expected.u, expected.df)
    )
    assert result.k == pytest.approx(GTC.reporting.k_factor(expected.df))
    assert sum(line.share for line in result.lines) == pytest.approx(1)


@pytest.mark.parametrize(("shared", "u"), [(True, 0), (False, math.sqrt(2))])
def test_a_shared_error_cancels_in_a_difference(shared, u):
    budget = Budget(component=[Component(name="balance", input=["a", "b"], u=1, shared=shared)])
    measurement = Measurement(lambda x: {"y": x["a"] - x["b"]}, {"a": 5, "b": 3}, budget)
    assert propagate(measurement)["y"].u == pytest.approx(u, abs=1e-9)


@pytest.mark.parametrize(
    ("correlations", "message"),
    [
        ({"ab": 0.9, "bc": 0.9, "ac": -0.9}, "contradict"),
        ({"az": 0.5}, "'z'"),
        ({"aa": 0.5}, "itself"),
    ],
)
def test_impossible_correlations_are_refused(correlations, message):
    budget = Budget(
        component=[Component(name=name, input=name, u=1) for name in "abc"],
        correlation=[Correlation(between=tuple(pair), r=r) for pair, r in correlations.items()],
    )
    with pytest.raises(ProcedureError, match=message):
        Measurement(dict, dict.fromkeys("abc", 1), budget)
