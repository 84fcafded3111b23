"""The bomb calorimeter, against LNEC report 334/2023 and a trace of straight lines."""

from collections.abc import Iterator

import numpy as np

from daq.audit._case import CLASSES, Case, Misprint, Source, Suite, analysed

_REPORT = "LNEC 334/2023"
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
        pcs = analysed("bomb", typed, trials=200_000)["results"]["pcs"]
        source = Source(f"{_REPORT}, table {table}")
        worked = Source(f"the equations of {_REPORT} on table {table}", "specification")
        yield source.prints(f"{name}: PCS", pcs["value"], printed, "MJ/kg")
        yield worked.prints(f"{name}: PCS", pcs["value"], recomputed, "MJ/kg")
        yield (worked if name == "Paint" else source).prints(f"{name}: u", pcs["u"], u, "MJ/kg")


def corrected_rise() -> Iterator[Case]:
    """Up 0.002 K/min, then 2.5 K in 8 min, then down 0.004 K/min; 60 % takes 4.8 min."""
    time_s = np.arange(0, 1800.0, 3)
    bucket_c = np.interp(time_s, [0, 660, 1140, 1800], [23 - 0.022, 23, 25.5, 25.5 - 0.044])
    source = Source(f"the correction of {_REPORT}, on straight lines", "specification")
    for name, offset_k in (("Corrected rise", 0), ("The same, 10 K warmer", 10)):
        document = analysed("bomb", {"ignition_s": 660}, time_s, {"bucket": bucket_c + offset_k})
        rise_k = document["results"]["temperature_rise"]["value"]
        yield source.within(name, rise_k, 2.5 + (8 - 4.8) * 0.004 - 4.8 * 0.002, 0.0005, "K")


def energy_equivalent() -> Iterator[Case]:
    source = Source(f"the heat balance of {_REPORT}", "specification")
    for wire, j_per_g in {"nickel-chromium": 5872, "nickel": 4100, "iron": 7390}.items():
        burn = {"benzoic_acid_g": 0.9, "wire_g": 0.012, "temperature_rise_k": 2.4}
        result = analysed("bomb-calibration", {"burn": [burn], "wire": wire})["results"]
        expected = (0.9 * 26_434 + 42 + 0.012 * j_per_g) / 2.4
        name = f"Energy equivalent, {wire} wire"
        yield source.gives(name, result["energy_equivalent"]["value"], expected, "J/K")


def layered_product() -> Iterator[Case]:
    layers = [
        {"name": name, "kg_per_m2": kg_per_m2, "thickness_mm": mm, "outer": outer}
        | {"specimen": 3 * [{"sample_g": 0.5, "pcs_mj_per_kg": pcs}]}
        for name, kg_per_m2, mm, outer, pcs in (
            ("core", 5, 50, True, 0.7),
            ("glue", 0.05, 0.1, False, 27.6),
            ("paint", 0.2, 0.1, True, 8.0),
        )
    ]
    document = analysed("bomb-series", {"layer": layers})
    found, expected = document["results"]["pcs"]["value"], (3.5 + 1.38 + 1.6) / 5.25
    source = Source("a mean by mass per area", "specification")
    yield source.gives("PCS of three layers", found, expected, "MJ/kg")
    used = {(row["class"], row["on"]): row for row in document["tables"]["limits"]}
    for name, part, a1, a2 in (
        ("the product", "a product", 2, 3),
        ("glue", "a thin inner layer", 1.4, 4),
        ("paint", "a thin outer layer", 2, 4),
    ):
        for grade, most in (("A1", a1), ("A2", a2)):
            row = used[grade, name]
            yield CLASSES.within(f"Limit for {grade} on {part}", row["limit"], most, 0, row["unit"])


BOMB = Suite(
    "bomb",
    "Bomb calorimeter",
    (products, corrected_rise, energy_equivalent, layered_product),
    (
        Misprint(f"{_REPORT}, table 4.6", "u of the paint", "0.14 MJ/kg", "0.17 MJ/kg"),
        Misprint(
            f"{_REPORT}, table 4.4", "Benzoic acid with the rock wool", "0.4646 g", "0.4946 g"
        ),
        Misprint(f"{_REPORT}, table 4.7", "The rock wool's result", "the paint's", "0.70 MJ/kg"),
        Misprint(f"{_REPORT}, table 4.3", "The first two descriptions", "swapped", "in order"),
    ),
)
