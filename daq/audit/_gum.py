"""The uncertainty engine, against the examples of JCGM 100 and 101 and NIST's reference sets."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from daq.audit._case import Case, Source, Suite
from daq.audit._monte_carlo import MONTE_CARLO
from procedures.uncertainty import (
    Array,
    Budget,
    GumResult,
    JointEstimate,
    Measurement,
    Model,
    PolynomialFit,
    covariances,
    coverage_factor,
    means,
    propagate,
)

Quantities = Mapping[str, Array]


def _propagated(model: Model, type_a: JointEstimate) -> dict[str, GumResult]:
    budget = Budget().with_also(type_a.components, type_a.correlations)
    return propagate(Measurement(model, type_a.values, budget))


def end_gauge() -> Iterator[Case]:
    def model(x: Quantities) -> Quantities:
        return {"l": x["ls"] + x["d"] - x["ls"] * (x["da"] * x["theta"] + x["alpha"] * x["dt"])}

    values = {"ls": 50_000_623, "d": 215, "alpha": 11.5e-6, "theta": -0.1, "da": 0, "dt": 0}
    lines = [
        {"input": "ls", "u": 25, "dof": 18},
        {"input": "d", "u": 5.8, "dof": 24},
        {"input": "d", "u": 3.9, "dof": 5},
        {"input": "d", "u": 6.7, "dof": 8},
        {"input": "alpha", "distribution": "rectangular", "half_width": 2e-6},
        {"input": "theta", "u": 0.2},
        {"input": "theta", "distribution": "arcsine", "half_width": 0.5},
        {"input": "da", "distribution": "rectangular", "half_width": 1e-6, "dof": 50},
        {"input": "dt", "distribution": "rectangular", "half_width": 0.05, "dof": 2},
    ]
    budget = Budget.model_validate({"component": [{"name": "", **line} for line in lines]})
    length = propagate(Measurement(model, values, budget))["l"]
    h1 = Source("JCGM 100:2008, H.1")
    yield h1.prints("End gauge: length", length.value, "50000838", "nm")
    yield h1.prints("End gauge: u", length.u, "32", "nm")
    # The GUM works this out from contributions that it has rounded.
    yield h1.prints("End gauge: degrees of freedom", length.dof, "16.7", digits=1)
    line = length.lines[0]
    yield h1.prints("End gauge: largest contribution", line.contribution, "25", "nm")
    yield h1.prints("End gauge: its sensitivity", line.sensitivity, "1.000")
    yield h1.prints("End gauge: its share, 25² of 1002 nm²", line.share, "0.62")
    yield h1.prints("End gauge: k for 99 %", coverage_factor(math.floor(length.dof), 0.99), "2.92")


def impedance() -> Iterator[Case]:
    def model(x: Quantities) -> Quantities:
        z = x["v"] / x["i"]
        return {"R": z * np.cos(x["phi"]), "X": z * np.sin(x["phi"]), "Z": z}

    observed = {
        "v": [5.007, 4.994, 5.005, 4.990, 4.999],
        "i": [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
        "phi": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    }
    results, h2 = _propagated(model, means(observed)), Source("JCGM 100:2008, H.2")
    published = {"R": ("127.732", "0.071"), "X": ("219.847", "0.295"), "Z": ("254.260", "0.236")}
    for name, (value, u) in published.items():
        yield h2.prints(f"Impedance: {name}", results[name].value, value, "Ω")
        # The GUM cuts 0.2956 down to 0.295.
        yield h2.prints(f"Impedance: u({name})", results[name].u, u, "Ω", digits=1)
    yield h2.within("Impedance: degrees of freedom", results["R"].dof, 4, 1e-9)
    (matrix,) = covariances(list(results.values())).values()
    for (i, j), r in {(0, 1): "-0.588", (0, 2): "-0.485", (1, 2): "0.993"}.items():
        found = matrix[i, j] / math.sqrt(matrix[i, i] * matrix[j, j])
        yield h2.prints(f"Impedance: r({'RXZ'[i]}, {'RXZ'[j]})", found, r)


def thermometer() -> Iterator[Case]:
    read_mk = [1521, 2012, 2512, 3003, 3507, 3999, 4513, 5002, 5503, 6010, 6511]
    corrections_mk = [-171, -169, -166, -159, -164, -165, -156, -157, -159, -161, -160]
    fit = PolynomialFit(np.divide(read_mk, 1000), np.divide(corrections_mk, 1000), 1)
    line, h3 = fit.as_inputs(["y1", "y2"]), Source("JCGM 100:2008, H.3")
    at_30 = _propagated(lambda x: {"b": x["y1"] + 10 * x["y2"]}, line)["b"]
    yield h3.prints("Thermometer: intercept", fit.coefficients[0], "-0.1712", "°C")
    yield h3.prints("Thermometer: u(intercept)", fit.u[0], "0.0029", "°C")
    yield h3.prints("Thermometer: slope", fit.coefficients[1], "0.00218")
    yield h3.prints("Thermometer: u(slope)", fit.u[1], "0.00067")
    yield h3.prints("Thermometer: their correlation", line.correlations[0].r, "-0.930")
    yield h3.prints("Thermometer: correction at 30 °C", at_30.value, "-0.1494", "°C")
    yield h3.prints("Thermometer: the same u, from the fit", fit.u_at(10).item(), "0.0041", "°C")
    yield h3.prints("Thermometer: residual deviation", fit.residual_sd, "0.0035", "°C")
    yield h3.within("Thermometer: degrees of freedom", at_30.dof, 9, 1e-9)
    r = np.corrcoef(read_mk, corrections_mk)[0, 1]
    yield Source("Pearson's r, squared", "specification").gives(
        "Thermometer: R²", fit.r_squared, r**2
    )
    yield h3.prints("Thermometer: its u", at_30.u, "0.0041", "°C")


def coverage_factors() -> Iterator[Case]:
    table = Source("JCGM 100:2008, table G.2")
    for dof, k in {1: "12.71", 4: "2.78", 20: "2.09", 50: "2.01", math.inf: "1.960"}.items():
        name = f"k for 95 %, {dof:g} degrees of freedom".replace("inf", "infinite")
        yield table.prints(name, coverage_factor(dof), k)


def hard_numbers() -> Iterator[Case]:
    x = np.arange(21.0)
    for name, ratio in (("Wampler1", 1.0), ("Wampler2", 0.1)):
        powers = ratio ** np.arange(6)
        fit = PolynomialFit(x, np.polynomial.polynomial.polyval(x, powers), 5)
        worst = np.abs(fit.coefficients / powers - 1).max()
        source = Source(f"NIST StRD, {name}", "stability")
        yield source.within("Fit of degree 5: worst relative error", worst, 0, 1e-7)
    scatter = means({"x": [10_000_000.2, *500 * [10_000_000.1, 10_000_000.3]]}).components[0]
    yield Source("NIST StRD, NumAcc4", "stability").gives(
        "Deviation of 1001 numbers near 10⁷", scatter.standard_uncertainty * math.sqrt(1001), 0.1
    )


GUM = Suite(
    "uncertainty",
    "Uncertainty and fits",
    (end_gauge, impedance, thermometer, coverage_factors, hard_numbers, *MONTE_CARLO),
)
