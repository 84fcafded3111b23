"""Monte Carlo, against the examples of JCGM 101 and distributions whose quantiles are known."""

import math
from collections.abc import Iterator, Mapping
from statistics import NormalDist
from typing import Any

import numpy as np

from daq.audit._case import Case, Source
from procedures.uncertainty import (
    Array,
    Budget,
    Component,
    Estimate,
    Evaluation,
    Model,
    evaluate,
    numerical_tolerance,
    variance_shares,
)

_KNOWN = Source("the distribution's own formula", "specification")
_TRIALS = 200_000
_SHAPES: dict[str, tuple[dict[str, Any], float, tuple[float, float]]] = {
    "normal": ({"u": 2}, 2, (-3.92, 3.92)),
    "t": ({"u": 2, "dof": 10}, 2 * math.sqrt(10 / 8), (-4.456, 4.456)),
    "rectangular": ({"half_width": 2}, 2 / 3**0.5, (-1.9, 1.9)),
    "triangular": ({"half_width": 2}, 2 / 6**0.5, (-2 + 2 * 0.05**0.5, 2 - 2 * 0.05**0.5)),
    "two-point": ({"half_width": 2}, 2, (-2, 2)),
    "arcsine": ({"half_width": 2}, 2**0.5, (-1.99383, 1.99383)),
    # 4 sin(π p / 2), less its mean of 8 / π.
    "half-arcsine": ({"half_width": 2}, math.sqrt(8 - 64 / math.pi**2), (-2.38944, 1.45044)),
}
"""How each is stated; then its deviation, and its quantiles at 2.5 % and 97.5 %."""


def _found(
    model: Model,
    values: Mapping[str, Any],
    *lines: Mapping[str, Any],
    trials: int | None = _TRIALS,
    single: bool = False,
    **budget: Any,
) -> Estimate:
    named = [{"name": str(line["input"]), **line} for line in lines]
    evaluation = Evaluation(Budget.model_validate({"component": named, **budget}), trials)
    return evaluate(model, values, evaluation, single=single)["y"]


def _sum(x: Mapping[str, Array]) -> dict[str, Array]:
    return {"y": np.asarray(sum(x.values()))}


def sums_of_four() -> Iterator[Case]:
    for shape, clause, end in (("normal", "9.2.2", 3.92), ("rectangular", "9.2.3", 3.88)):
        line = {"input": tuple("abcd"), "distribution": shape, "u": 1}
        found = _found(_sum, dict.fromkeys("abcd", 0.0), line, trials=500_000)
        source, name = Source(f"JCGM 101:2008, {clause}"), f"Monte Carlo, four {shape} inputs"
        yield source.within(f"{name}: u", found.u, 2, 0.05)
        yield source.within(f"{name}: U", found.expanded, end, 0.02)
    wide = {"input": "d", "distribution": "rectangular", "u": 10}
    found = _found(_sum, dict.fromkeys("abcd", 5.0), line | {"input": tuple("abc")}, wide)
    source, name = Source("JCGM 101:2008, 9.2.4"), "Monte Carlo, one input wider"
    yield source.prints(f"{name}: U", found.expanded, "17.0", digits=1)
    yield source.prints(f"{name}: U by the GUM", found.gum.expanded, "19.9")
    yield source.says(f"{name}: confirms the GUM", found.monte_carlo.confirms_gum, False)


def distributions() -> Iterator[Case]:
    """The tolerances are four deviations of what this number of trials can tell."""
    for shape, (size, u, ends) in _SHAPES.items():
        for end in ("upper", "lower")[: 1 + (shape == "half-arcsine")]:
            line = {"input": "a", "distribution": shape, "dense_end": end, **size}
            name = shape.capitalize() + (", dense at its lower end" if end == "lower" else "")
            quantiles = ends if end == "upper" else (-ends[1], -ends[0])
            found = _found(_sum, {"a": 7.0}, line)
            yield _KNOWN.gives(f"{name}: u", found.u, u, share=0.008)
            # The GUM takes the scale of a t as its u.
            yield _KNOWN.gives(f"{name}: u by the GUM", found.gum.u, size.get("u", u), share=1e-6)
            yield _KNOWN.follows(f"{name}: interval", found.interval, np.add(quantiles, 7), u / 30)
            # The noise of a long record is drawn from a table of equally likely values.
            component = Component.model_validate({"name": shape, **line})
            table = component.standard_uncertainty * np.sort(component.quantiles(20))[[0, -1]]
            yield _KNOWN.follows(f"{name}: its table", table, quantiles, 0.0005)


def intervals() -> Iterator[Case]:
    """JCGM 101's loss of a power meter, at no mismatch, is exponential with a mean of 50."""
    line = {"input": ("a", "b"), "u": 5}
    found = _found(lambda x: {"y": x["a"] ** 2 + x["b"] ** 2}, {"a": 0, "b": 0}, line)
    source, trials = Source("JCGM 101:2008, 9.4.2.2"), found.monte_carlo
    yield source.prints("Squares: mean", trials.mean, "50")
    yield source.follows("Squares: shortest interval", trials.shortest_interval, (0, 150), 2)
    yield _KNOWN.follows("Squares: interval, with the value", found.interval, (0, 184.4), 3)
    yield _KNOWN.within("Squares: U, half of that", found.expanded, 92.2, 1.5)
    source = Source("JCGM 101:2008, 7.9.2")
    for u, digits, tolerance in (
        (0.00035, 2, 5e-6),
        (0.00035, 1, 5e-5),
        (2, 1, 0.5),
        (9.96, 2, 0.5),
    ):
        name = f"Numerical tolerance of {u:g}, to {digits} digits"
        yield source.gives(name, numerical_tolerance(u, digits), tolerance)

    line = {"input": "a", "u": 0.02, "relative": True}
    found = _found(_sum, {"a": 100.0}, line, trials=None, method="gum")
    trials, name = found.monte_carlo, "Adaptive trials"
    yield _KNOWN.follows("A GUM interval", found.interval, (96.08007, 103.91993), 1e-5)
    yield source.follows(f"{name}: interval", trials.interval, (96.08, 103.92), 0.05)
    yield source.follows(f"{name}: shortest", trials.shortest_interval, (96.08, 103.92), 0.2)
    yield source.says(f"{name}: stable", (trials.stable, trials.confirms_gum), (True, True))
    # An end of the interval scatters by 2.7 u / √n, and twice that must be within u / 40.
    yield source.within(f"{name}: their number", trials.trials, 65_000, 35_000)
    bounded = Source("a normal interval, cut to what is possible", "specification")
    for low, high, value, interval in ((98, 103, 100, (98, 103)), (110, None, 110, (110, 113.92))):
        cut = found.within(low, high)
        yield bounded.follows(
            f"Bounded at {low}", (cut.value, *cut.interval), (value, *interval), 1e-4
        )
    cut = found.within(None, 90)
    yield bounded.follows("Bounded at 90", (cut.value, *cut.interval), (90, 86.08, 90), 1e-4)


def correlated() -> Iterator[Case]:
    pair, correlation = {"a": 1.0, "b": 2.0}, [{"between": ("a", "b"), "r": -0.6}]
    u = math.sqrt(9 + 4 - 2 * 0.6 * 3 * 2)
    for name, shape, k in (("normal", {}, 1.96), ("t", {"distribution": "t", "dof": 5}, 2.571)):
        lines = ({"input": "a", "u": 3, **shape}, {"input": "b", "u": 2, **shape})
        found = _found(_sum, pair, *lines, correlation=correlation)
        yield _KNOWN.gives(f"Two correlated {name} inputs: U", found.expanded, k * u, share=0.015)
        yield _KNOWN.gives("The same, by the GUM", found.gum.expanded, k * u, share=0.0003)
    found = _found(_sum, pair, {"input": ("a", "b"), "u": 3, "shared": True}, trials=10_000)
    yield _KNOWN.gives("One error on two inputs: u", found.u, 6, share=0.03)
    found = _found(_sum, pair, {"input": "a", "u": 3}, {"input": "b", "u": 1}, trials=10_000)
    shares = variance_shares({"y": found}, str, 0)["y"]
    yield _KNOWN.follows("Shares of the variance", [shares["a"], shares["b"]], [0.9, 0.1], 0.02)


def records() -> Iterator[Case]:
    """A record of 300 scans, with errors that they share and errors that each has alone."""
    record = np.linspace(1, 3, 300)
    lines = (
        {"input": "a", "u": 0.002, "relative": True},
        {"input": "a", "u": 0.003},
        {"input": "a", "u": 0.1, "per": "scan"},
        {"input": "a", "u": 0.04, "per": "scan", "relative": True},
        {"input": "a", "u": 0.05, "per": "scan", "distribution": "rectangular"},
    )
    own = math.sqrt(300 * (0.1**2 + 0.05**2) + 0.04**2 * float(record @ record))
    u = math.hypot(0.002 * 600, 0.003 * 300, own)
    for name, single in (("A sum of 300 scans", False), ("The same, in single precision", True)):
        found = _found(
            lambda x: {"y": x["a"].sum(axis=0)}, {"a": record}, *lines, trials=6000, single=single
        )
        yield _KNOWN.gives(f"{name}: u by the GUM", found.gum.u, u, share=1e-6)
        yield _KNOWN.gives(f"{name}: u", found.u, u, share=0.04)
        yield _KNOWN.within(f"{name}: mean", found.monte_carlo.mean, 600, 0.3)
        yield _KNOWN.within(f"{name}: trials", len(found.monte_carlo.samples), 6000, 0)
    noise = {"input": "a", "u": 1, "per": "scan"}
    found = _found(lambda x: {"y": x["a"].max(axis=0)}, {"a": np.zeros(50)}, noise, trials=4000)
    median = NormalDist().inv_cdf(0.5 ** (1 / 50))
    ends = [NormalDist().inv_cdf(p ** (1 / 50)) - median for p in (0.025, 0.975)]
    yield _KNOWN.follows("A maximum of noise, not lifted twice", found.interval, ends, 0.12)


MONTE_CARLO = (sums_of_four, distributions, intervals, correlated, records)
