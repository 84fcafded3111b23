"""The DSC, against the paper of Real and Ribeiro (LNEC, 2004) and a peak of known area."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval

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
    through,
)
from daq.documents import Document

_PAPER = "Real and Ribeiro, 2004"
_MERCURY_C, _BIPHENYL_C = -38.85, 69.32
_STANDARDS = {
    -273.15: 0, _MERCURY_C: 8.89, 7: 10.53, _BIPHENYL_C: 12.85, 156.5985: 12.48, 231.95: 12.49,
    327.5: 12.68, 419.58: 11.15, 600: 5.6,
}  # fmt: skip
_COEFFICIENTS = (10.3885593, 2.37487153e-2, -5.30339462e-5, -4.606698e-10, 1.458398e-12)
_U_AT = {
    -200: "0.724", -100: "0.698", -48: "0.547", 5: "0.400", 63: "0.350", 112: "0.388",
    166: "0.427", 207: "0.426", 289: "0.387", 375: "0.481", 452: "0.636", 550: "0.594",
}  # fmt: skip
_MISPRINTED_C = (63, 207)
_WORKING_C = np.linspace(-160, 550, 72)
_TOLERANCE = 0.05
_UNIT = "µV/mW"


def _fitted(standards: Mapping[float, float], at_c: Sequence[float] = ()) -> Document:
    typed = [{"temperature_c": t, "sensitivity_uv_per_mw": s} for t, s in standards.items()]
    return analysed("dsc-calibration", {"standard": typed, "at_c": list(at_c)})


def _curve(standards: Mapping[float, float], shift_k: float = 0) -> list[float]:
    shifted = {celsius + shift_k: s for celsius, s in standards.items()}
    listed = _fitted(shifted, (_WORKING_C + shift_k).tolist())["tables"]["sensitivity"]
    return [row["sensitivity_uv_per_mw"] for row in listed]


def calibration() -> Iterator[Case]:
    document = _fitted(_STANDARDS, list(_U_AT))
    results, source = document["results"], Source(f"{_PAPER}, table III")
    for power, expected in enumerate(_COEFFICIENTS):
        result, tolerance = results[f"a{power}"], float(f"{1e-6 * abs(expected):.0e}")
        yield source.within(f"a{power}", result["value"], expected, tolerance, result["unit"])
    yield Source(f"{_PAPER}, table II").prints(
        "Residual deviation", results["residual_sd"]["value"], "0.68211", _UNIT, digits=1
    )
    worst = np.abs(_curve(_STANDARDS) - polyval(_WORKING_C, _COEFFICIENTS)).max()
    yield source.within("Worst error of S, −160 to 550 °C", worst, 0, _TOLERANCE, _UNIT)
    for (celsius, u), row in zip(_U_AT.items(), document["tables"]["sensitivity"], strict=True):
        source = Source(f"{_PAPER}, table IV")
        if celsius in _MISPRINTED_C:
            source = Source(f"equation 5 of {_PAPER}", "specification")
        yield source.prints(f"u(S) at {celsius} °C", row["fit_u_uv_per_mw"], u, _UNIT)


def stability() -> Iterator[Case]:
    source, unchanged = Source(f"{_PAPER}, table V", "stability"), _curve(_STANDARDS)
    for name, celsius, sensitivity, a0 in (
        ("Mercury", _MERCURY_C, 8.88, "10.38422"),
        ("Mercury", _MERCURY_C, 8.90, "10.39289"),
        ("Biphenyl", _BIPHENYL_C, 12.84, "10.38638"),
        ("Biphenyl", _BIPHENYL_C, 12.86, "10.39073"),
    ):
        changed, name = _STANDARDS | {celsius: sensitivity}, f"{name} at {sensitivity:.2f}"
        # Table V is from the paper's own program, which is 3·10⁻⁶ under its reference.
        found = _fitted(changed)["results"]["a0"]["value"]
        yield source.prints(f"{name}: a0", found, a0, _UNIT, digits=1)
        worst = np.abs(np.subtract(_curve(changed), unchanged)).max()
        yield source.within(f"{name}: worst change of S", worst, 0, _TOLERANCE, _UNIT)
    source = Source("the unchanged fit", "stability")
    for name, curve in (
        ("Standards in reverse order", _curve(dict(reversed(_STANDARDS.items())))),
        ("Temperatures 1000 K higher", _curve(_STANDARDS, 1000)),
    ):
        worst = np.abs(np.subtract(curve, unchanged)).max()
        yield source.within(f"{name}: worst change of S", worst, 0, 1e-9, _UNIT)


def enthalpy() -> Iterator[Case]:
    """A triangle of 1.5 W/g by 40 s, from 150 °C at 6 K/min, on a sloping baseline."""
    time_s = np.arange(0, 400.0)
    heat_flow = -0.2 - 1e-4 * time_s - np.interp(time_s, [200, 230, 240], [0, 1.5, 0])
    channels = {"temperature": 130 + time_s / 10, "heat_flow": heat_flow}
    results = analysed("dsc", {"from_c": 140, "to_c": 165}, time_s, channels)["results"]
    source = Source("a triangle's area and corners", "specification")
    for name, expected in {"enthalpy": 30, "onset": 150, "peak": 153}.items():
        result = results[name]
        yield source.gives(result["title"], result["value"], expected, result["unit"])
    typed = {f"a{power}": a for power, a in enumerate(_COEFFICIENTS)}
    typed |= {"lowest_c": -273.15, "highest_c": 600, "area_uv_s_per_mg": 1249, "onset_c": 419.58}
    found = analysed("dsc", typed)["results"]["enthalpy"]["value"]
    source = Source(f"equations 1 and 2 of {_PAPER}", "specification")
    expected_j_per_g = 1249 / float(polyval(419.58, _COEFFICIENTS))
    yield source.gives("Enthalpy of zinc, from its area in µV", found, expected_j_per_g, "J/g")


def _scanned(
    *corners: tuple[float, float],
    step_s: float = 1,
    unit: str = "W/g",
    bow: float = 0,
    **typed: Any,
) -> Document:
    """From 130 °C at 6 K/min, on a sloping baseline. `corners` are of the heat that is taken up."""
    time_s = np.arange(0, 400.0, step_s)
    time_s = time_s[~np.isin(time_s, typed.pop("without_s", ()))]
    taken_up = 0.2 + 1e-4 * time_s + through(time_s, corners)
    taken_up += bow * (time_s - 100) * (350 - time_s)
    sign = 1 if typed.get("exotherm") == "down" else -1
    channels = {
        "temperature": 130 + time_s / 10,
        "heat_flow": sign * typed.get("sample_mg", 1) * taken_up,
    }
    budget = typed.pop("budget", EXACT)
    typed = {"from_c": 140, "to_c": 165} | typed
    return analysed("dsc", typed, time_s, channels, budget=budget, units={"heat_flow": unit})


def peaks() -> Iterator[Case]:
    source = Source("the areas and corners of triangles", "specification")
    triangle = (200, 0), (230, 1.5), (240, 0)
    document = _scanned(
        *triangle, unit="mW", sample_mg=8, exotherm="down", without_s=range(300, 304)
    )
    yield from source.results("In mW, with exotherms down", document, {"enthalpy": 30})
    checks: Checks = {
        "limits": (0, "≤ 2 %"),
        "longest_step": (5, "≤ 5 s"),
        "heating_rate": (6, "0.05 to 100 K/min"),
    }
    yield from source.checks("The same", document, checks)
    baseline = 0.2 + 1e-4 * np.setdiff1d(np.arange(100, 351), range(300, 304))
    found = document["curves"]["baseline"]["values"]
    yield source.follows("The same: its baseline", found, baseline)
    document = _scanned(*((t, -w) for t, w in triangle), without_s=range(300, 305))
    yield from source.results("An exotherm", document, {"enthalpy": -30, "onset": 150, "peak": 153})
    yield source.notes("An exotherm: a note", document, "is exothermic")
    yield from source.checks("The same", document, {"longest_step": (6, "≤ 5 s")}, ["longest_step"])

    # The steepest part of the edge rises 0.09 W/g a second, and meets the baseline at 202 s.
    document = _scanned((180, 0), (205, 0.27), (213, 0.99), (235, 1.5), (245, 0))
    yield from source.results("A bent edge", document, {"onset": 150.2, "peak": 153.5})

    # A triangle lies 1 K inside each limit. A limit that moves there lifts its end of the baseline
    # to the mean of five scans about that top.
    document = _scanned((105, 0), (110, 0.02), (115, 0), *triangle, (335, 0), (340, 0.01), (345, 0))
    moves = [-top * (2.5 + 240 * (1 - 1.2 / 5) / 2) for top in (0.02, 0.01)]
    checks = {"limits": (100 * abs(moves[0]) / 30.15, "≤ 2 %")}
    yield from source.checks("Bumps near the limits", document, checks, [*checks], 0.005)
    lines = {line["name"]: line["u"] for line in document["results"]["enthalpy"]["budget"]}
    yield source.gives(
        "The same: u of the limits",
        lines["choice of the limits"],
        math.hypot(*moves) / 3**0.5,
        "J/g",
        0.005,
    )

    x = {f"a{power}": a for power, a in enumerate(_COEFFICIENTS)}
    calibrated = x | {"lowest_c": 0, "highest_c": 150.1}
    budget = budget_of({"a0": 0.1, "a1": 0.002, "onset_c": 30})
    document = _scanned(*triangle, unit="µV", sample_mg=4, budget=budget, **calibrated)

    def enthalpy_j_per_g(onset_c: float, **a: float) -> float:
        return 30 / float(polyval(onset_c, list(a.values())))

    yield from source.results("In µV", document, {"enthalpy": enthalpy_j_per_g(150, **x)})
    u = combined(enthalpy_j_per_g, x | {"onset_c": 150}, {"a0": 0.1, "a1": 0.002, "onset_c": 30})
    yield from source.results("In µV", document, {"enthalpy": u}, 1e-5, "gum")
    beyond = partial(_scanned, *triangle, unit="µV/mg", **calibrated | {"highest_c": 149.9})
    yield source.refuses("An onset beyond the calibration", "outside the calibrated", beyond)
    yield source.refuses("No peak", "no peak", partial(_scanned, (0, 0), (1, 0)))
    yield source.refuses(
        "A limit beyond the scan", "never heated", partial(_scanned, *triangle, to_c=171)
    )


def shapes() -> Iterator[Case]:
    source = Source("the areas and corners of triangles", "specification")
    triangle = (200, 0), (230, 1.5), (240, 0)
    document = _scanned((150, 0), (160, 0.5), (170, 0), *triangle)
    yield from source.results("Two peaks", document, {"enthalpy": 35, "onset": 145, "peak": 153})
    yield source.notes("Two peaks: a note", document, "peaks at 146.0, 153.0 °C")
    for scale in (1, 0.05, 20):
        corners = [(t, scale * w) for t, w in ((150, 0), (160, 0.14), (170, 0), *triangle)]
        label = f"A ripple before a peak of {1.5 * scale:g} W/g"
        yield from source.results(label, _scanned(*corners), {"onset": 150})

    for name, bow, step in (("A bowed baseline", 2e-6, 0), ("A baseline with a step", 0, 0.04)):
        # The step follows the transition, and so has its mean at the triangle's centre of area.
        done = np.r_[0, np.cumsum(through(np.arange(200.5, 240), triangle))] / 30
        corners = [
            (t, float(through(t, triangle)) + step * share)
            for t, share in zip(range(200, 241), done, strict=True)
        ]
        result = _scanned(*corners, bow=bow)["results"]["enthalpy"]
        extra = bow * 250**3 / 6 + step * (350 - 670 / 3 - 125)
        yield source.gives(f"{name}: its area", result["value"], 30 + extra, "J/g", 0.005)
        lines = {line["name"]: line["u"] for line in result["budget"]}
        yield source.within(
            f"{name}: u of its shape",
            lines["shape of the baseline"],
            abs(extra) / 3**0.5,
            0.1,
            "J/g",
        )


def ramps() -> Iterator[Case]:
    source = Source("the areas of known peaks", "specification")
    time_s = np.arange(0, 1200.0)
    channels = {"temperature": np.interp(time_s, [0, 400, 800, 1200], [130, 170, 130, 170])}
    channels["heat_flow"] = -np.interp(
        time_s, [200, 220, 240, 1000, 1020, 1040], [0, 1, 0, 0, 2, 0]
    )
    limits = {"from_c": 140, "to_c": 165}
    for heating in (1, 2):
        document = analysed("dsc", limits | {"heating": heating}, time_s, channels, budget=EXACT)
        yield from source.results(f"Heating {heating} of two", document, {"enthalpy": 20 * heating})
    third = partial(analysed, "dsc", limits | {"heating": 3}, time_s, channels)
    yield source.refuses("A third heating of two", "2 times", third)
    yield source.refuses(
        "Two heatings, and none named",
        "2 times",
        partial(analysed, "dsc", limits, time_s, channels),
    )
    time_s = np.arange(0, 400.0, 12)
    channels = {
        "temperature": 130 + time_s / 10,
        "heat_flow": -np.exp(-(((time_s - 225) / 25) ** 2)),
    }
    document = analysed("dsc", limits, time_s, channels, budget=EXACT)
    yield from source.results(
        "A bell, read every 1.2 K", document, {"enthalpy": 25 * math.pi**0.5}, 1e-4
    )


def calibration_rules() -> Iterator[Case]:
    source = Source(f"the equations of {_PAPER}", "specification")
    document, label = _fitted(_STANDARDS), "The paper's standards"
    celsius, sensitivity = np.array(list(_STANDARDS.items())).T
    residuals = sensitivity - polyval(celsius, _COEFFICIENTS)
    yield source.follows(
        f"{label}: residuals", column(document, "standards", "residual_uv_per_mw"), residuals, 1e-4
    )
    checks: Checks = {"scatter": (68.211 / sensitivity.mean(), "≤ 10 %")}
    yield from source.checks(label, document, checks, share=1e-4)
    yield from source.results(label, document, {"residual_sd": 0.68211 / 8**0.5}, 1e-4, "gum")
    listed_c = column(document, "sensitivity", "temperature_c")
    yield source.follows(f"{label}: listed temperatures", listed_c, range(-250, 601, 50))
    ends = [document["curves"][name]["values"][-1] for name in ("minus_u", "sensitivity", "plus_u")]
    u = column(document, "sensitivity", "fit_u_uv_per_mw")[-1]
    yield source.follows(
        f"{label}: S ± u at 600 °C", ends, polyval(600, _COEFFICIENTS) + np.array([-u, 0, u]), 1e-5
    )
    standards: list[dict[str, float]] = [
        {"temperature_c": t, "enthalpy_j_per_g": 50, "area_uv_s_per_mg": 500 + t + off}
        for t, off in zip(range(0, 600, 100), (-4, 20, -40, 40, -20, 4), strict=True)
    ]
    for given, noted in ((9.93, False), (9.94, True)):
        standards[0] |= {"sensitivity_uv_per_mw": given}
        document = analysed("dsc-calibration", {"standard": standards, "scatter_pct": 8})
        yield source.notes(f"{given} typed for 9.92: a note", document, "is given as", noted)
    yield from source.results("Areas over enthalpies", document, {"a0": 10.02}, 1e-4)
    yield from source.checks("The same", document, {"scatter": (None, "≤ 8 %")}, ["scatter"])


def conditions() -> Iterator[Case]:
    """Standards on a straight line leave no residual, so u is that of their certificates."""
    source = Source(f"the conditions and table I of {_PAPER}", "specification")
    celsius = np.arange(0, 301.0, 60)
    certified = {
        "enthalpy_j_per_g": 50,
        "enthalpy_expanded_j_per_g": 1,
        "temperature_expanded_k": 8,
    }
    for rate, failing in ((2.19, []), (2.21, ["one_rate"])):
        standards = [
            {"temperature_c": t, "sensitivity_uv_per_mw": 10 + t / 50, **certified}
            | {"heating_rate_k_per_min": 2 if t else rate}
            for t in celsius
        ]
        document = analysed("dsc-calibration", {"standard": standards}, budget=EXACT)
        checks: Checks = {"one_rate": (50 * (rate - 2), "≤ 10 %")}
        yield from source.checks(f"One standard at {rate} K/min", document, checks, failing)
    weights = np.polyfit(celsius, np.eye(len(celsius)), 4)[-1]
    u = float(np.linalg.norm(weights * np.hypot(0.01 * (10 + celsius / 50), 4 / 50)))
    yield from source.results("Certified standards", document, {"a0": u}, 1e-5, "gum")

    typed: dict[str, Any] = {f"a{power}": a for power, a in enumerate(_COEFFICIENTS)}
    typed |= {"lowest_c": 0, "highest_c": 600, "area_uv_s_per_mg": 1249, "onset_c": 419.58}
    then: dict[str, float | str] = {"crucible": "open", "heating_rate_k_per_min": 2.0}
    for crucible, rate, differences in (("Open", 2.19, 0), ("shut", 1.79, 2), ("", 2.21, 1)):
        stated = typed | {"crucible": crucible, "heating_rate_k_per_min": rate}
        document = analysed("dsc", stated, budget=EXACT, conditions={"a0": then})
        label, checks = (
            f"Crucible {crucible!r} at {rate} K/min",
            {"as_calibrated": (differences, "≤ 0")},
        )
        yield from source.checks(label, document, checks, [*checks] * bool(differences))
        yield source.notes(f"{label}: a warning", document, "does not state", not crucible)


DSC = Suite(
    "dsc",
    "Differential scanning calorimetry",
    (calibration, stability, calibration_rules, conditions, enthalpy, peaks, shapes, ramps),
    (
        Misprint(f"{_PAPER}, table III", "a0", "10.38885593", "10.3885593"),
        Misprint(f"{_PAPER}, table IV", "u(S) at 63 °C", "0.594", "0.350"),
        Misprint(f"{_PAPER}, table IV", "u(S) at 207 °C", "0.425", "0.426"),
        Misprint(
            f"{_PAPER}, table I",
            "Sensitivity of cyclohexane",
            "10.53, as its fit uses",
            "10.87, its area over its enthalpy",
        ),
    ),
)
