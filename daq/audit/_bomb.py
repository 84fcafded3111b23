"""The bomb calorimeter, against LNEC report 334/2023 and traces of straight lines."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from statistics import fmean, stdev
from typing import Any

import numpy as np

from daq.audit._case import EXACT, Case, Checks, Misprint, Source, Suite, analysed, column, combined
from daq.documents import Document

_REPORT = "LNEC 334/2023"
_BALANCE = Source(f"the heat balance and the limits of {_REPORT}", "specification")
_PRODUCTS = {
    "Resin": ("4.5", 2.762, 1.0021, 0, "27.6", "27.590", "0.18"),
    "Paint": ("4.6", 0.810, 1.0029, 0, "8.0", "8.011", "0.17"),
    "Rock wool": ("4.7", 1.345, 0.5093, 0.4946, "0.70", "0.705", "0.35"),
    "Filter paper": ("4.8", 0.315, 0.1913, 0, "16.0", "15.996", "0.9"),
}


def products() -> Iterator[Case]:
    for name, (table, rise_k, sample_g, acid_g, printed, recomputed, u) in _PRODUCTS.items():
        typed = {"temperature_rise_k": rise_k, "sample_g": sample_g, "benzoic_acid_g": acid_g}
        typed["energy_equivalent_j_per_k"] = 10_048
        pcs = analysed("bomb", typed, trials=100_000)["results"]["pcs"]
        source = Source(f"{_REPORT}, table {table}")
        worked = Source(f"the equations of {_REPORT} on table {table}", "specification")
        yield source.prints(f"{name}: PCS", pcs["value"], printed, "MJ/kg")
        yield worked.prints(f"{name}: PCS", pcs["value"], recomputed, "MJ/kg")
        yield (worked if name == "Paint" else source).prints(f"{name}: u", pcs["u"], u, "MJ/kg")


def _pcs(
    rise_k: float, sample_g: float, e: float = 10_048, acid_j: float = 42, wire_j: float = 63,
    aids_j: float = 0,
) -> float:  # fmt: skip
    return (e * rise_k - acid_j - wire_j - aids_j) / sample_g / 1000


def aids() -> Iterator[Case]:
    def pcs(**x: float) -> float:
        weighed_j = sum(
            x[f"{aid}_g"] * x[aid] for aid in ("benzoic_acid", "paper", "paraffin", "cotton")
        )
        return _pcs(x["rise"], x["sample_g"], x["e"], x["acid"], x["wire"], weighed_j + x["other"])

    def pci(**x: float) -> float:
        return pcs(**x) - 2.449 * x["hydrogen"] / 100 * 18.015 / 2.016

    masses = {
        "sample_g": 0.6,
        "benzoic_acid_g": 0.3,
        "paper_g": 0.1,
        "paraffin_g": 0.15,
        "cotton_g": 0.02,
    }
    x = masses | {
        "rise": 2.4,
        "e": 9900,
        "acid": 42,
        "wire": 0.01 * 5872,
        "other": 200,
        "hydrogen": 6,
    }
    x |= {"benzoic_acid": 26_400, "paper": 16_000, "paraffin": 46_000, "cotton": 17_500}
    u = dict.fromkeys(masses, 1.35e-4) | {"rise": 0.017, "e": 21, "acid": 4, "wire": 7, "other": 2}
    u |= {"benzoic_acid": 100, "paper": 900, "paraffin": 100, "cotton": 500, "hydrogen": 0.15}
    typed = masses | {"temperature_rise_k": 2.4, "energy_equivalent_j_per_k": 9900, "wire_g": 0.01}
    typed |= {f"{aid}_mj_per_kg": x[aid] / 1000 for aid in ("paper", "paraffin", "cotton")}
    typed |= {"benzoic_acid_j_per_g": 26_400, "other_aid_j": 200, "hydrogen_pct": 6}
    document, label = analysed("bomb", typed), "With every aid"
    yield from _BALANCE.results(label, document, {"pcs": pcs(**x), "pci": pci(**x)})
    expected = {"pcs": combined(pcs, x, u), "pci": combined(pci, x, u)}
    yield from _BALANCE.results(label, document, expected, 1e-6, "gum")
    yield _BALANCE.notes(f"{label}: a note of borrowed values", document, "another lab", False)

    plain = {"temperature_rise_k": 2, "sample_g": 0.5}
    document, label = analysed("bomb", plain | {"benzoic_acid_g": 0.5}), "With borrowed values"
    yield from _BALANCE.results(label, document, {"pcs": _pcs(2, 0.5, aids_j=0.5 * 26_386)})
    for words in ("10048 is used", "26386 J/g"):
        yield _BALANCE.notes(f"{label}: a note that says {words}", document, words)
    yield _BALANCE.refuses(
        "Paraffin of no stated heat",
        "paraffin_mj",
        lambda: analysed("bomb", plain | {"paraffin_g": 0.1}),
    )
    for room_c, humidity_pct, sound in ((28, 30, True), (17.9, 70.1, False)):
        stated = {"room_c": room_c, "relative_humidity_pct": humidity_pct, "complete": sound}
        checks: Checks = {
            "room_temperature": (room_c, "23.0 ± 5.0 °C"),
            "room_humidity": (humidity_pct, "50.0 ± 20.0 %"),
            "complete_combustion": (not sound, "≤ 0"),
        }
        checks |= {} if sound else {"steady_periods": (1, "≤ 0")}
        document = analysed("bomb", plain | stated | {"steady": sound}, budget=EXACT)
        yield from _BALANCE.checks(f"At {room_c} °C", document, checks, [] if sound else [*checks])


def _traced(corners_s: Sequence[float], corners_c: Sequence[float], **typed: Any) -> Document:
    time_s = np.arange(corners_s[0], corners_s[-1] + 1, 3.0)
    time_s = time_s[~np.isin(time_s, typed.pop("without_s", ()))]
    bucket = {"bucket": np.interp(time_s, corners_s, corners_c)}
    return analysed(typed.pop("procedure", "bomb"), typed, time_s, bucket, budget=EXACT)


def corrected_rise() -> Iterator[Case]:
    """Up 0.002 K/min, then 2.5 K in 8 min, then down 0.004 K/min; 60 % takes 4.8 min."""
    times_s, corners_c = [0, 660, 1140, 1860], np.array([23 - 0.022, 23, 25.5, 25.5 - 0.048])
    source = Source(f"the correction of {_REPORT}, on straight lines", "specification")
    # The maximum is that of the 30 s mean, which has left the rise 15 s after the corner.
    top_c, t_min = 25.5 - 0.001, 8.25
    t1_min = 0.6 * (top_c - 23) / 2.5 * 8
    correction_k = (t_min - t1_min) * 0.004 - t1_min * 0.002
    found = {"ignition_s": 660, "initial_c": 23, "maximum_c": top_c, "main_period_s": 495}
    for label, typed in (("Ignition given", {"ignition_s": 660}), ("Ignition found", {})):
        document = _traced(times_s, corners_c.tolist(), **typed)
        yield from source.results(label, document, {"temperature_rise": top_c - 23 + correction_k})
        yield from source.findings(label, document, found | {"correction_k": correction_k})
    checks: Checks = {
        "preliminary_period": (660, "≥ 600 s"),
        "preliminary_drift": (0, "≤ 0.001 K/min"),
        "final_period": (705, "≥ 600 s"),
        "final_drift": (0, "≤ 0.001 K/min"),
        "longest_gap": (3, "≤ 30 s"),
    }
    yield from source.checks("Sound periods", document, checks)
    by_corners_k = 2.5 + (8 - 4.8) * 0.004 - 4.8 * 0.002
    document = _traced([t + 5000 for t in times_s], (corners_c + 10).tolist())
    rise_k = document["results"]["temperature_rise"]["value"]
    yield source.within("The same, 10 K warmer and later", rise_k, by_corners_k, 0.0005, "K")
    document = _traced(times_s, corners_c.tolist(), jacket="adiabatic")
    yield from source.results("Adiabatic", document, {"temperature_rise": top_c - 23})
    document = _traced(
        times_s, corners_c.tolist(), procedure="bomb-calibration", benzoic_acid_g=0.9
    )
    rise_k = top_c - 23 + correction_k
    expected = {"temperature_rise": rise_k, "energy_equivalent": (0.9 * 26_434 + 105) / rise_k}
    yield from source.results("A calibration from its trace", document, expected)


def awkward_traces() -> Iterator[Case]:
    source = Source(f"the periods of {_REPORT}, on straight lines", "specification")
    # Each period is too short, and bends in its middle; the rise has a gap.
    times_s = [30, 300, 570, 1050, 1065, 1335, 1605]
    corners_c = [23, 23, 23.009, 25.5, 25.499, 25.481, 25.454]
    document = _traced(times_s, corners_c, ignition_s=570, without_s=range(720, 750, 3))
    checks: Checks = {
        "preliminary_period": (540, "≥ 600 s"),
        "preliminary_drift": (0.002, "≤ 0.001 K/min"),
        "final_period": (540, "≥ 600 s"),
        "final_drift": (0.002, "≤ 0.001 K/min"),
        "longest_gap": (33, "≤ 30 s"),
    }
    yield from source.checks("Faulty periods", document, checks, [*checks])

    # What lies outside the two periods must not count. The ignition shows only as a bend.
    times_s, corners_c = [0, 300, 1200, 1680, 1800, 2700], [22, 22.97, 23, 25.5, 25.48, 25.42]
    document = _traced(times_s, corners_c, without_s=range(30, 90, 3))
    yield from source.findings("Long periods", document, {"ignition_s": 1200, "initial_c": 23})
    t1_min = 0.6 * (25.4975 - 23) / 2.5 * 8
    correction = {"correction_k": (8.25 - t1_min) * 0.004 - t1_min * 0.002}
    yield from source.findings("Long periods", document, correction)
    yield from source.checks("Long periods", document, {"longest_gap": (3, "≤ 30 s")})

    # Under a warm jacket there is no maximum. The mean comes within 1 mK of the last drift 15 s
    # after the corner, and 12 s after it is 1.4 mK short.
    document = _traced([0, 660, 1140, 1860], [23 - 0.066, 23, 25.5, 25.5 + 0.036])
    found = {"main_period_s": 495, "maximum_c": 25.5 + 0.25 * 0.003}
    yield from source.findings("No maximum", document, found)

    def risen(by_k: float) -> Document:
        return _traced([0, 660, 720, 1500], [23, 23, 23 + by_k, 23 + by_k], ignition_s=660)

    yield from source.results("A small rise", risen(0.052), {"temperature_rise": 0.052}, 0.02)
    yield source.refuses("A smaller one is a misfire", "misfire", lambda: risen(0.049))
    for at_s in (-3, 1497):
        yield source.refuses(
            f"Ignition at {at_s} s, outside the record",
            "inside the record",
            partial(_traced, [0, 1500], [23, 25], ignition_s=at_s),
        )


def energy_equivalent() -> Iterator[Case]:
    for wire, j_per_g in {"nickel-chromium": 5872, "nickel": 4100, "iron": 7390}.items():
        burn = {"benzoic_acid_g": 0.9, "wire_g": 0.012, "temperature_rise_k": 2.4}
        document = analysed("bomb-calibration", {"burn": [burn], "wire": wire})
        expected = (0.9 * 26_434 + 42 + 0.012 * j_per_g) / 2.4
        yield from _BALANCE.results(f"With {wire} wire", document, {"energy_equivalent": expected})

    def calibrated(masses_g: Sequence[float], each: Sequence[float], **typed: float) -> Document:
        burns = [
            {"benzoic_acid_g": g, "temperature_rise_k": (26_434 * g + 105) / j_per_k}
            for g, j_per_k in zip(masses_g, each, strict=True)
        ]
        return analysed("bomb-calibration", {"burn": burns, **typed})

    masses_g, each = [0.41, 1.0, 0.7, 0.8, 0.9], [10_019, 9990, 9995, 9998, 9998]
    document, label = calibrated(masses_g, each), "Five burns"
    yield from _BALANCE.results(label, document, {"energy_equivalent": 10_000})
    per_k = [j_per_k / (26_434 * g + 105) for g, j_per_k in zip(masses_g, each, strict=True)]
    shared_j = math.hypot(4, 7, 26_434 * 1.35e-4) * fmean(per_k)
    u = math.hypot(stdev(each) / 5**0.5, shared_j, 3 * fmean(np.multiply(per_k, masses_g)))
    yield from _BALANCE.results(label, document, {"energy_equivalent": u}, 1e-6, "u")
    yield _BALANCE.follows(
        f"{label}: each", column(document, "burns", "energy_equivalent_j_per_k"), each
    )
    checks: Checks = {
        "burns": (5, "≥ 5"),
        "benzoic_acid_mass": (1, "0.4 to 1 g"),
        "spread": (0.19, "≤ 0.2 %"),
    }
    yield from _BALANCE.checks(label, document, checks)
    document = calibrated([0.39, 1.0, 0.7, 0.8], [9979, 10_007, 10_007, 10_007])
    checks = {
        "burns": (4, "≥ 5"),
        "benzoic_acid_mass": (0.39, "0.4 to 1 g"),
        "spread": (0.21, "≤ 0.2 %"),
    }
    yield from _BALANCE.checks("Four faulty burns", document, checks, [*checks])
    for apart, warned in ((49, False), (51, True)):
        document = calibrated([1, 1], [10_000 - apart, 10_000 + apart], spread_pct=5)
        yield _BALANCE.notes(
            f"A note at {apart / 100} % from the mean", document, "look for", warned
        )


def paper() -> Iterator[Case]:
    rises_k = [0.27, 0.30, 0.33, 0.36, 0.39]
    document = analysed(
        "bomb-paper", {"burn": [{"paper_g": 0.2, "temperature_rise_k": k} for k in rises_k]}
    )
    each = [_pcs(rise_k, 0.2) for rise_k in rises_k]
    yield from _BALANCE.results("Paper", document, {"pcs": fmean(each)})
    # The scatter is more than the errors of each burn explain, so it stands in for them.
    u = math.hypot(stdev(each) / 5**0.5, 21 * 0.33 / 200)
    yield from _BALANCE.results("Paper", document, {"pcs": u}, 1e-6, "gum")
    yield from _BALANCE.checks("Paper", document, {"burns": (5, "≥ 5")})


BOMB = Suite(
    "bomb",
    "Bomb calorimeter",
    (products, aids, corrected_rise, awkward_traces, energy_equivalent, paper),
    (
        Misprint(f"{_REPORT}, table 4.6", "u of the paint", "0.14 MJ/kg", "0.17 MJ/kg"),
        Misprint(
            f"{_REPORT}, table 4.4", "Benzoic acid with the rock wool", "0.4646 g", "0.4946 g"
        ),
        Misprint(f"{_REPORT}, table 4.7", "The rock wool's result", "the paint's", "0.70 MJ/kg"),
        Misprint(f"{_REPORT}, table 4.3", "The first two descriptions", "swapped", "in order"),
    ),
)
