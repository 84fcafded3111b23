"""The Langavant calorimeter. LNEC report 26/2008 has no worked example, so these are made up."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from daq.audit._case import (
    EXACT,
    Case,
    Checks,
    Misprint,
    Source,
    Suite,
    analysed,
    budget_of,
    column,
    combined,
)
from daq.audit._hydration import HYDRATION
from daq.documents import Document
from procedures.uncertainty import Array

_REPORT = "LNEC 26/2008"
_A, _B, _CAPACITY = 78.0, 0.40, 400.0
_HOURS = [24 + n / 2 for n in range(13)]
_PLATEAU_KEYS = ("test_c", "reference_c", "voltage_v", "resistance_ohm", "remainder_k")
_SOLVED = Source(f"the heat balance and the limits of {_REPORT}", "specification")
_NOISY_PLATEAUS = (
    (30.33, 20.20, 22, 2074.4),
    (37.21, 20.04, 29, 2074.6),
    (44.18, 19.95, 35, 2074.7),
    (50.53, 19.80, 40, 2074.8),
    (57.79, 19.91, 45, 2074.9),
)
_NOISY_COOLING_C = (
    57.74,
    34.81, 34.53, 34.26, 34.00, 33.75, 33.50, 33.25, 33.02, 32.77, 32.54, 32.32, 32.09, 31.86,
)  # fmt: skip


def _calibration(
    plateaus: Any, cooling_c: Any, hours: Any = (0, *_HOURS), **typed: Any
) -> Document:
    rows = [dict(zip(_PLATEAU_KEYS, row, strict=False)) for row in np.array(plateaus).tolist()]
    cooling = [
        {"time_h": time_h, "test_c": celsius, "reference_c": 20}
        for time_h, celsius in zip(hours, np.array(cooling_c).tolist(), strict=True)
    ]
    budget = typed.pop("budget", None)
    return analysed(
        "langavant-calibration", {"plateau": rows, "cooling": cooling} | typed, budget=budget
    )


def _plateaus(a: float = _A) -> list[tuple[float, ...]]:
    """From the heat balance, C dθ/dt = V²/R − (a + b θ) θ. Each may be 0.02 K short of its end."""
    return [
        (20.1 + theta, 20.1, math.sqrt((a + _B * theta) * theta * 2074 / 3600), 2074, 0.02)
        for theta in (10, 17, 24, 31, 38)
    ]


def _cooling_c(hours: Sequence[float], start_k: float = 38, a: float = _A) -> Array:
    left: Array = np.exp(-a * np.array(hours) / (_CAPACITY + 1851))
    return 20 + a * start_k * left / (a + _B * start_k * (1 - left))


def perfect_calorimeter() -> Iterator[Case]:
    cooling_c, label = _cooling_c([0, *_HOURS]), "Exact readings"

    def found(name: str, **x: float) -> float:
        test_c, reference_c, volts, ohms, to_come_k = np.array(_plateaus()).T
        theta_k = test_c + x["test_c"] - reference_c - x["reference_c"] + to_come_k * x["remainder"]
        alpha = 3600 * (volts + x["voltage_v"]) ** 2 / ((ohms + x["resistance_ohm"]) * theta_k)
        b, a = np.polyfit(theta_k, alpha, 1)
        cooled_k = cooling_c + x["cooling_test_c"] - 20 - x["cooling_reference_c"]
        start_k, later_k = cooled_k[0] + x["start_drift_k"], cooled_k[1:] + x["cooling_drift_k"]
        totals = (
            a
            * np.array(_HOURS)
            / np.log((a + b * later_k) * start_k / ((a + b * start_k) * later_k))
        )
        capacity = totals.mean() - 1851 - x["cylinder_heat_capacity_j_per_k"]
        return float({"a": a, "b": b, "alpha_20": a + 20 * b, "heat_capacity": capacity}[name])

    u = {
        "test_c": 0.02,
        "reference_c": 0.01,
        "voltage_v": 0.02,
        "resistance_ohm": 3,
        "remainder": 1,
    }
    u |= {"cooling_test_c": 0.03, "cooling_reference_c": 0.02, "start_drift_k": 0.04}
    u |= {"cooling_drift_k": 0.015, "cylinder_heat_capacity_j_per_k": 2}
    document = _calibration(_plateaus(), cooling_c, budget=budget_of(u))
    expected = {"a": _A, "b": _B, "alpha_20": _A + 20 * _B, "heat_capacity": _CAPACITY}
    yield from _SOLVED.results(label, document, expected)
    expected = {name: combined(partial(found, name), dict.fromkeys(u, 0), u) for name in expected}
    yield from _SOLVED.results(label, document, expected, 1e-5, "gum")
    yield from _SOLVED.findings(label, document, {"equation": "α = 78.00 + 0.4000 θ", "r": 1})
    line = _A + _B * np.array([10, 17, 24, 31, 38])
    curves = [document["curves"][name]["values"] for name in ("alpha", "line")]
    yield _SOLVED.follows(f"{label}: α at each plateau, and its line", curves, [line, line])
    columns = [
        column(document, "cooling", key)
        for key in ("alpha_j_per_h_k", "total_heat_capacity_j_per_k")
    ]
    expected_columns = [_A + _B * (cooling_c[1:] - 20), np.full(13, _CAPACITY + 1851)]
    yield _SOLVED.follows(f"{label}: the table of cooling", columns, expected_columns, 0.005)
    checks: Checks = {
        "alpha_20": (86, "≤ 100 J/(h·K)"),
        "linearity": (1, "≥ 0.97"),
        "initial_rise": (38, "35 to 40 K"),
        "room_temperature": (20.1, "20.0 ± 1.0 °C"),
        "plateaus": (5, "≥ 5"),
        "cooling_readings": (13, "≥ 13"),
    }
    yield from _SOLVED.checks(label, document, checks)


def faulty_calorimeter() -> Iterator[Case]:
    hours, label = [0, 2, 23.5, *_HOURS, 30.5], "Early, late and stray readings"
    cooling_c = _cooling_c(hours, 40.1, 93) + np.r_[0, -2, 0.1, 0, 0.16, np.zeros(11), 0.1]
    document = _calibration(_plateaus(93)[1:], cooling_c, hours, room_range_c=(18.9, 20.5))
    yield from _SOLVED.results(label, document, {"heat_capacity": _CAPACITY})
    checks: Checks = {
        "alpha_20": (101, "≤ 100 J/(h·K)"),
        "initial_rise": (40.1, "35 to 40 K"),
        "room_temperature": (18.9, "20.0 ± 1.0 °C"),
        "plateaus": (4, "≥ 5"),
        "cooling_readings": (12, "≥ 13"),
    }
    yield from _SOLVED.checks(label, document, checks, [*checks])
    yield _SOLVED.notes(f"{label}: a note", document, "are left out: 2 h; 23.5 h; 30.5 h.")
    document = _calibration(_plateaus(), _cooling_c([0, *_HOURS]) + np.r_[0, 0.14, np.zeros(12)])
    yield from _SOLVED.checks("A reading 0.14 K off", document, {"cooling_readings": (13, "≥ 13")})
    document = _calibration(_plateaus()[:3], _cooling_c([0, 24, 30]), [0, 24, 30])
    yield from _SOLVED.results("The fewest readings", document, {"heat_capacity": _CAPACITY})
    late = partial(_calibration, _plateaus(), _cooling_c(_HOURS), _HOURS)
    yield _SOLVED.refuses("Cooling with no start", "must begin at", late)


def supply() -> Iterator[Case]:
    """An hour at each voltage, on load and then open. The first minute of each is unsettled."""
    source = Source(f"the stability of the supply in {_REPORT}", "specification")
    for label, load, opened, scans in (
        ("A steady supply", 1.9e-4, 0.9e-4, 120),
        ("A faulty one", 2.1e-4, 1.1e-4, 118),
    ):
        swing = np.r_[-50, -50, np.resize([1, -0.5, -0.5], 117), 0]
        steps = [
            v * (1 + (load if on else opened) * swing * (v == 30))
            for on in (1, 0)
            for v in (20, 30, 40, 50)
        ]
        volts = np.concatenate([np.zeros(5), *steps[:-1], steps[-1][:scans]])
        time_s = 30.0 * np.arange(len(volts))
        budget = budget_of({"deviation_v": 3e-4})
        document = analysed("langavant-supply", {}, time_s, {"voltage": volts}, budget=budget)
        checks: Checks = {
            "stability_load": (load, "< 0.0002 V/V"),
            "stability_open": (opened, "< 0.0001 V/V"),
            "steps": (8 - (scans < 120), "≥ 8 whole steps"),
        }
        yield from source.checks(label, document, checks, [*checks] * (scans < 120))
    yield from source.results(label, document, {"deviation_load": 1e-5}, 1e-6, "gum")
    yield source.follows(
        f"{label}: hours", column(document, "steps", "duration_h"), [*7 * [1], 118 / 120], 0.005
    )
    typed = [
        {"on_load": True, "mean_v": v, "low_v": v - 0.002, "high_v": v + 0.001}
        for v in (20.39, 30.61)
    ]
    document = analysed("langavant-supply", {"step": typed})
    checks = {"stability_load": (0.002 / 20.39, "< 0.0002 V/V"), "steps": (1, "≥ 8 whole steps")}
    yield from source.checks("Steps within and beyond 2 %", document, checks, ["steps"])


def noisy_calorimeter() -> Iterator[Case]:
    document = _calibration(_NOISY_PLATEAUS, _NOISY_COOLING_C, budget=EXACT)
    found = {name: result["value"] for name, result in document["results"].items()}
    found |= document["findings"] | {"u": document["results"]["alpha_20"]["gum"]["u"]}
    source = Source(f"the equations of {_REPORT}, worked out apart", "specification")
    for name, key, figure, unit in (
        ("a", "a", "79.0475", "J/(h·K)"),
        ("u(a) of the fit", "fit_only_u_a", "0.2657", "J/(h·K)"),
        ("b", "b", "0.362024", "J/(h·K²)"),
        ("u(b) of the fit", "fit_only_u_b", "0.010243", "J/(h·K²)"),
        ("r(a, b)", "fit_only_r_a_b", "-0.9264", ""),
        ("α at 20 K", "alpha_20", "86.288", "J/(h·K)"),
        ("u(α) of the fit", "fit_only_u_alpha_20", "0.1082", "J/(h·K)"),
        ("the same, through the budget", "u", "0.1082", "J/(h·K)"),
        ("heat capacity", "heat_capacity", "404.75", "J/K"),
        ("its scatter", "scatter_only_u_heat_capacity", "0.502", "J/K"),
    ):
        yield source.prints(f"Noisy readings: {name}", found[key], figure, unit)


LANGAVANT = Suite(
    "langavant",
    "Langavant calorimeter",
    (perfect_calorimeter, noisy_calorimeter, faulty_calorimeter, supply, *HYDRATION),
    (
        Misprint(
            f"{_REPORT}, equation 7",
            "r(a, b)",
            "the correlation of the data, near +1",
            "that of the two estimates, −0.93 above",
        ),
    ),
)
