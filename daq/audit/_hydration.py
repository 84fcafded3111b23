"""The heat of hydration, on curves whose integrals are known."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import NormalDist
from typing import Any

import numpy as np

from daq.audit._case import EXACT, Case, Checks, Source, analysed, budget_of, column, combined
from daq.documents import Document
from procedures.uncertainty import Array

_EQUATION = Source("the method's equation, integrated", "specification")
_RULES = Source("the checks of a hydration, as the manual states them", "specification")
_A, _B, _CAPACITY = 78.0, 0.40, 400.0
_TYPED = {"a_j_per_h_k": _A, "b_j_per_h_k2": _B, "heat_capacity_j_per_k": _CAPACITY, "box_g": 120.0}
_MASSES = {"cement_g": 350.0, "sand_g": 1050.0, "water_g": 175.0}
_WHOLE_J_PER_K = 0.8 * 1400 + 3.8 * 175 + 0.5 * 120 + _CAPACITY
_HOURS = np.arange(0, 50.1, 1 / 6)


def _theta_k(time_h: Array) -> Array:
    """It peaks near 25 K after 20 h, and falls so slowly that the cement always gives heat."""
    after_h = time_h.clip(0)
    return np.asarray(
        25 * (after_h / 20 * np.exp(1 - after_h / 20)) ** 0.5 * np.tanh(after_h / 4) ** 1.5
    )


def _reference_c(time_h: Array) -> Array:
    return 20.2 + 0.3 * np.sin(time_h / 5)


def _tested(time_h: Array = _HOURS, theta_k: Array | None = None, **typed: Any) -> Document:
    reference_c = _reference_c(time_h)
    test_c = reference_c + (_theta_k(time_h) if theta_k is None else theta_k)
    channels = {"test": test_c, "reference": reference_c} | typed.pop("channels", {})
    options = {"budget": typed.pop("budget", EXACT), "trials": typed.pop("trials", 100)}
    time_s = (3600 * time_h).round(6) + typed.get("water_s", 0)
    return analysed("langavant", _TYPED | typed, time_s, channels, **options)


def _heat(time_h: Array, theta_k: Array, age_h: float = 41, **x: float) -> float:
    """Q = (c θ + Σ (a + b θ̄) θ̄ Δt) / m, step by step."""
    x = _TYPED | _MASSES | x
    until_h = [*time_h[time_h < age_h - 1e-9], age_h]
    at_k = np.interp(until_h, time_h, theta_k)
    lost_j = 0.0
    for n in range(1, len(until_h)):
        mean_k = (at_k[n - 1] + at_k[n]) / 2
        lost_j += (
            (x["a_j_per_h_k"] + x["b_j_per_h_k2"] * mean_k) * mean_k * (until_h[n] - until_h[n - 1])
        )
    mortar = 0.8 * (x["cement_g"] + x["sand_g"]) + 3.8 * x["water_g"] + 0.5 * x["box_g"]
    return float(
        ((mortar + x["heat_capacity_j_per_k"]) * (at_k[-1] - at_k[0]) + lost_j) / x["cement_g"]
    )


def hydration() -> Iterator[Case]:
    """θ = 30 K (1 − exp(−t / 10 h))."""
    top_k, tau_h, left = 30, 10, math.exp(-4.1)
    sum_k_h = top_k * (41 - tau_h * (1 - left))
    sum_k2_h = top_k**2 * (41 - 2 * tau_h * (1 - left) + tau_h / 2 * (1 - left**2))
    heats = []
    for step_s in (30, 600):
        time_h = np.arange(0, 42 * 3600, step_s) / 3600
        document = _tested(time_h, top_k * (1 - np.exp(-time_h / tau_h)))
        heats.append(document["results"]["heat_41h"]["value"])
    expected = (_WHOLE_J_PER_K * top_k * (1 - left) + _A * sum_k_h + _B * sum_k2_h) / 350
    yield _EQUATION.within("Heat of hydration at 41 h", heats[0], expected, 0.001, "J/g")
    source = Source("the same, read every 30 s", "stability")
    yield source.within("The same, read every 10 min", heats[1], heats[0], 0.05, "J/g")


def ages_and_uncertainty() -> Iterator[Case]:
    theta_k, reference_c, label = _theta_k(_HOURS), _reference_c(_HOURS), "A peaked curve"
    values = _TYPED | _MASSES | {"test_gain": 1.0, "reference_gain": 1.0}
    u = {name: 0.001 * value for name, value in values.items()}

    def heat(test_gain: float, reference_gain: float, **x: float) -> float:
        read_k = test_gain * (reference_c + theta_k) - reference_gain * reference_c
        return _heat(_HOURS, read_k, **x)

    document = _tested(ages_h=[24.25, 50], budget=budget_of(u))
    heats = {f"heat_{age_h:g}h": _heat(_HOURS, theta_k, age_h) for age_h in (24.25, 41, 50)}
    yield from _EQUATION.results(label, document, heats | {"peak_rise": theta_k.max()})
    peak_c = reference_c[theta_k.argmax()]
    peak_u = 0.001 * math.hypot(peak_c + theta_k.max(), peak_c)
    expected = {"heat_41h": combined(heat, values, u), "peak_rise": peak_u}
    yield from _EQUATION.results(label, document, expected, 1e-6, "gum")
    curve = document["curves"]["heat"]["values"][60::120]
    yield _EQUATION.follows(
        f"{label}: its heat", curve, [_heat(_HOURS, theta_k, h) for h in (10, 30, 50)]
    )
    checks: Checks = {
        "duration": (50, "≥ 50 h"),
        "longest_gap": (600, "≤ 43200 s"),
        "initial_rise": (0, "-2 to 2 K"),
        "heat_fall": (0, "≤ 2 J/g"),
    }
    yield from _RULES.checks(label, document, checks)
    yield _RULES.says(
        f"{label}: valid, and its notes", [document["valid"], len(document["notes"])], "yes | 1"
    )


def low_heat() -> Iterator[Case]:
    source = Source("EN 197-1 and EN 14216: 270 and 220 J/g", "specification")
    capacity = _heat(_HOURS, _theta_k(_HOURS), heat_capacity_j_per_k=_CAPACITY + 1) - _heat(
        _HOURS, _theta_k(_HOURS)
    )

    def giving(j_per_g: float, cement_g: float, **typed: Any) -> Document:
        """With the heat capacity that makes the heat this."""
        short = j_per_g - _heat(_HOURS, _theta_k(_HOURS), cement_g=cement_g)
        more = short / capacity * cement_g / 350
        return _tested(cement_g=cement_g, heat_capacity_j_per_k=_CAPACITY + more, **typed)

    for j_per_g, cement_g, wanted in (
        (220, 600, "yes | yes"),
        (220.01, 600, "yes | no"),
        (270, 500, "yes | no"),
        (270.01, 500, "no | no"),
    ):
        findings = giving(j_per_g, cement_g)["findings"]
        found = findings["low_heat"], findings["very_low_heat"]
        yield source.says(f"At {j_per_g} J/g: low heat, and very low", found, wanted)
    budget = budget_of({"heat_capacity_j_per_k": 2 / capacity * 500 / 350})
    document = giving(268, 500, budget=budget, trials=20_000, decision_rule="guard-band")
    yield source.says("268 J/g with u 2, and a guard band", document["findings"]["low_heat"], False)
    found_pct = column(document, "limits", "probability_pct")[0]
    yield source.within("Its probability", found_pct, 100 * NormalDist().cdf(1), 1, "%")


def starts() -> Iterator[Case]:
    theta_k = _theta_k(_HOURS)
    time_h = np.r_[np.arange(-3, 0, 1 / 6), _HOURS]
    document = _tested(time_h, water_s=10_800)
    yield from _EQUATION.results("Water after 3 h", document, {"heat_41h": _heat(_HOURS, theta_k)})
    for idle_h, wetting_k, warned in (
        (3.5, 0, False),
        (4, 0, True),
        (1, 0.4, False),
        (1, 0.6, True),
        (1 / 3, 0.6, False),
    ):
        after_h = (_HOURS - idle_h).clip(0)
        idle_k = (
            20 * (1 - np.exp(-after_h / 30))
            + wetting_k * np.minimum(after_h * 6, 1)
            - 0.22 * bool(wetting_k) * np.minimum(after_h * 3, 1)
        )
        name = f"Idle for {idle_h:.1f} h, then {wetting_k} K at once: a warning"
        yield _RULES.notes(name, _tested(_HOURS, idle_k), "nothing happens", warned)

    # A probe that is off by d before the water is off by up to d throughout.
    before_k = np.where(time_h < -0.5, 0.9, -0.4) + 1e-4 * np.cos(7 * time_h)
    read_k = np.where(time_h < 0, before_k, _theta_k(time_h) - 0.4)
    document, label = _tested(time_h, read_k), "A probe 0.4 K low"

    def heat(offset_k: float) -> float:
        return _heat(_HOURS, theta_k - 0.4 + offset_k)

    expected = {"heat_41h": combined(heat, {"offset_k": 0}, {"offset_k": 0.4 / 3**0.5})}
    yield from _EQUATION.results(
        label, document, expected | {"peak_rise": 0.4 / 3**0.5}, 1e-3, "gum"
    )
    yield from _RULES.checks(label, document, {"probes_agree": (0.4, "≤ 0.5 K")}, share=1e-3)
    document = _tested(_HOURS, theta_k - 0.4)
    yield from _EQUATION.results("The same, seen at the start", document, expected, 1e-6, "gum")
    yield _RULES.notes("The same: a note", document, "θ is -0.40 K at the start")
    # The quietest hour of this curve loses less than a probe that was 2.5 K high would seem to.
    slow_k = 2.5 * np.exp(-_HOURS / 100) + theta_k * np.tanh((_HOURS / 20) ** 4)
    document, label = _tested(_HOURS, slow_k, probe_difference_k=None), "2.5 K at the start"
    room_k = 350 * _heat(_HOURS, slow_k, 1) / _A
    yield from _EQUATION.results(label, document, {"peak_rise": room_k / 3**0.5}, 0.01, "gum")
    yield from _RULES.checks(
        label, document, {"initial_rise": (2.5, "-2 to 2 K")}, ["initial_rise"]
    )

    # Mortar at 23 °C shares its warmth with the calorimeter, and is first read after 10 min.
    above_k = 23 - _reference_c(_HOURS)[1]
    start_k = above_k * (_WHOLE_J_PER_K - _CAPACITY) / _WHOLE_J_PER_K
    document, label = (
        _tested(_HOURS[1:], theta_k[1:] + 2, mortar_c=23, probe_difference_k=0.3),
        "Warm mortar",
    )
    warm_k = np.r_[start_k, theta_k[1:] + 2]
    yield from _EQUATION.results(label, document, {"heat_41h": _heat(_HOURS, warm_k)})
    offset = {
        "heat_41h": (_heat(_HOURS, warm_k + 1e-4) - _heat(_HOURS, warm_k)) / 1e-4
        + _WHOLE_J_PER_K / 350
    }
    yield from _EQUATION.results(
        label, document, {"heat_41h": offset["heat_41h"] * 0.3 / 3**0.5}, 1e-5, "gum"
    )
    yield from _RULES.checks(
        label, document, {"initial_rise": (theta_k[1] + 2 - above_k, "-2 to 4 K")}
    )


def gaps_and_faults() -> Iterator[Case]:
    for from_h, to_h, fails in ((8, 10, False), (39, 45, True), (14, 24, True)):
        time_h = _HOURS[(from_h + 0.01 > _HOURS) | (to_h - 0.01 < _HOURS)]
        theta_k, label = _theta_k(time_h), f"A gap from {from_h} to {to_h} h"
        document = _tested(time_h)
        yield from _EQUATION.results(label, document, {"heat_41h": _heat(time_h, theta_k)})
        # In the gap θ lay between the curves that cool from its first reading, and to its last.
        first_k, last_k = _theta_k(np.array([from_h, to_h], float))
        mean_k, length_h = (first_k + last_k) / 2, to_h - from_h
        tau_h = _WHOLE_J_PER_K / (_A + _B * mean_k)
        sums_k_h = (
            first_k * tau_h * (1 - math.exp(-length_h / tau_h)),
            last_k * tau_h * (math.exp(length_h / tau_h) - 1),
        )
        hidden = (
            max(abs(k_h - mean_k * length_h) for k_h in sums_k_h) * (_A + 2 * _B * mean_k) / 350
        )
        if from_h < 41 < to_h:
            hidden += (
                (_heat(time_h, theta_k, to_h) - _heat(time_h, theta_k, from_h))
                * (to_h - 41)
                / length_h
            )
        checks: Checks = {
            "bridged_gaps": (hidden, "≤ 10 J/g"),
            "longest_gap": (3600 * length_h, "≤ 43200 s"),
        }
        yield from _RULES.checks(label, document, checks, ["bridged_gaps"] * fails)
        lines = document["results"]["heat_41h"]["budget"]
        found = next(line["contribution"] for line in lines if line["name"] == "bridged gaps")
        yield _EQUATION.gives(f"{label}: its part of u", found, hidden / 3**0.5, "J/g", 1e-6)
    tangent_k = last_k + (last_k - _theta_k(np.array([24.5]))[0]) / 0.5 * 10 - theta_k.max()
    lines = document["results"]["peak_rise"]["budget"]
    yield _EQUATION.gives(
        f"{label}: u of the peak", lines[0]["contribution"], tangent_k / 3**0.5, "K", 1e-6
    )

    document = _tested(_HOURS[(_HOURS < 30.01) | (_HOURS > 42.1)], ages_h=[24])
    checks = {"duration": (30, "≥ 41 h"), "longest_gap": (43_800, "≤ 43200 s")}
    yield from _RULES.checks("A gap of over 12 h", document, checks, [*checks])
    yield _RULES.says(
        "A gap of over 12 h: results", sorted(document["results"]), "heat_24h | peak_rise"
    )
    leaking_k = _theta_k(_HOURS) - 3 * ((_HOURS - 30) / 2).clip(0, 1)
    fall = _heat(_HOURS, leaking_k, 30) - _heat(_HOURS, leaking_k, 32)
    room = {"room": 20 + 1.2 * np.sin(np.pi * _HOURS / 41) + 5 * (_HOURS > 42)}
    document = _tested(_HOURS, leaking_k, filled_box_g=1695, final_box_g=1692.9, channels=room)
    checks = {
        "heat_fall": (fall, "≤ 2 J/g"),
        "box_tight": (2.1, "≤ 2 g"),
        "room_temperature": (room["room"][120:126].mean(), "20.0 ± 1.0 °C"),
    }
    yield from _RULES.checks("A leak in a warm room", document, checks, [*checks])
    yield _RULES.refuses(
        "Swapped probes", "swapped", partial(_tested, _HOURS, -_theta_k(_HOURS) / 5)
    )


HYDRATION = (hydration, ages_and_uncertainty, low_heat, starts, gaps_and_faults)
