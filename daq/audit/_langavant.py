"""The Langavant calorimeter. LNEC report 26/2008 has no worked example, so these are made up."""

import math
from collections.abc import Iterator

import numpy as np

from daq.audit._case import Case, Misprint, Source, Suite, analysed

_REPORT = "LNEC 26/2008"
_A, _B, _CAPACITY = 78.0, 0.40, 400.0
_HOURS = [24 + n / 2 for n in range(13)]
_PLATEAU_KEYS = ("test_c", "reference_c", "voltage_v", "resistance_ohm")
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


def _calibration(plateaus: object, cooling_c: object) -> dict[str, float]:
    typed = {
        "plateau": [
            dict(zip(_PLATEAU_KEYS, row, strict=True)) for row in np.array(plateaus).tolist()
        ],
        "cooling": [
            {"time_h": hours, "test_c": celsius, "reference_c": 20}
            for hours, celsius in zip([0, *_HOURS], np.array(cooling_c).tolist(), strict=True)
        ],
    }
    document = analysed("langavant-calibration", typed)
    return {name: result["value"] for name, result in document["results"].items()} | document[
        "findings"
    ]


def perfect_calorimeter() -> Iterator[Case]:
    """Its readings follow from its heat balance, C dθ/dt = V²/R − (a + b θ) θ."""
    plateaus = [
        (20 + theta, 20, math.sqrt((_A + _B * theta) * theta * 2074 / 3600), 2074)
        for theta in (10, 17, 24, 31, 38)
    ]
    left = np.exp(-_A * np.array([0, *_HOURS]) / (_CAPACITY + 1851))
    found = _calibration(plateaus, 20 + _A * 38 * left / (_A + _B * 38 * (1 - left)))
    source = Source(f"the heat balance of {_REPORT}, solved", "specification")
    yield source.gives("Exact readings: a", found["a"], _A, "J/(h·K)")
    yield source.gives("Exact readings: b", found["b"], _B, "J/(h·K²)")
    yield source.gives("Exact readings: α at 20 K", found["alpha_20"], _A + 20 * _B, "J/(h·K)")
    yield source.gives("Exact readings: heat capacity", found["heat_capacity"], _CAPACITY, "J/K")


def noisy_calorimeter() -> Iterator[Case]:
    found = _calibration(_NOISY_PLATEAUS, _NOISY_COOLING_C)
    source = Source(f"the equations of {_REPORT}, worked out apart", "specification")
    for name, key, figure, unit in (
        ("a", "a", "79.0475", "J/(h·K)"),
        ("u(a) of the fit", "fit_only_u_a", "0.2657", "J/(h·K)"),
        ("b", "b", "0.362024", "J/(h·K²)"),
        ("u(b) of the fit", "fit_only_u_b", "0.010243", "J/(h·K²)"),
        ("r(a, b)", "fit_only_r_a_b", "-0.9264", ""),
        ("α at 20 K", "alpha_20", "86.288", "J/(h·K)"),
        ("u(α) of the fit", "fit_only_u_alpha_20", "0.1082", "J/(h·K)"),
        ("heat capacity", "heat_capacity", "404.75", "J/K"),
        ("its scatter", "scatter_only_u_heat_capacity", "0.502", "J/K"),
    ):
        yield source.prints(f"Noisy readings: {name}", found[key], figure, unit)


def hydration() -> Iterator[Case]:
    """θ = 30 K (1 − exp(−t / 10 h)), whose integrals are known."""
    top_k, tau_h, left = 30, 10, math.exp(-4.1)
    sum_k_h = top_k * (41 - tau_h * (1 - left))
    sum_k2_h = top_k**2 * (41 - 2 * tau_h * (1 - left) + tau_h / 2 * (1 - left**2))
    stored_j = (0.8 * 1400 + 3.8 * 175 + 0.5 * 120 + _CAPACITY) * top_k * (1 - left)
    typed = {
        "a_j_per_h_k": _A,
        "b_j_per_h_k2": _B,
        "heat_capacity_j_per_k": _CAPACITY,
        "box_g": 120,
    }
    heats = []
    for step_s in (30, 600):
        time_s = np.arange(0, 42 * 3600, step_s)
        theta_k = top_k * (1 - np.exp(-time_s / 3600 / tau_h))
        channels = {"test": 20 + theta_k, "reference": np.full_like(theta_k, 20)}
        heats.append(analysed("langavant", typed, time_s, channels)["results"]["heat_41h"]["value"])
    expected = (stored_j + _A * sum_k_h + _B * sum_k2_h) / 350
    source = Source("the method's equation, integrated", "specification")
    yield source.within("Heat of hydration at 41 h", heats[0], expected, 0.001, "J/g")
    source = Source("the same, read every 30 s", "stability")
    yield source.within("The same, read every 10 min", heats[1], heats[0], 0.05, "J/g")


LANGAVANT = Suite(
    "langavant",
    "Langavant calorimeter",
    (perfect_calorimeter, noisy_calorimeter, hydration),
    (
        Misprint(
            f"{_REPORT}, equation 7",
            "r(a, b)",
            "the correlation of the data, near +1",
            "that of the two estimates, −0.93 above",
        ),
    ),
)
