"""The aggregate tests on round figures: their checks, their tables, and each input's effect."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import stdev
from typing import Any

import numpy as np

from daq.audit._case import EXACT, Case, Checks, Source, analysed, budget_of, column, combined

_RULES = Source("the equations and the limits of LNEC 380/2009", "specification")


def _sieves(*rows: tuple[float, float]) -> list[dict[str, float]]:
    return [{"aperture_mm": mm, "retained_g": g} for mm, g in rows]


def sieving_rules() -> Iterator[Case]:
    typed: dict[str, Any] = {"dry_mass_g": 2000, "washed_mass_g": 1900, "pan_g": 21}
    typed["sieve"] = _sieves((16, 0), (12, 200), (4, 1000), (1, 600), (0.063, 60))
    u = {"retained_pct": 1, "passing_pct": 2, "fines_pct": 0.3, "final_mass": 4}
    document, label = analysed("sieving", typed, budget=budget_of(u)), "A washed portion"
    expected = {"fines": 6.05, "final_mass": 1881, "retained_4": 50, "passing_4": 40}
    yield from _RULES.results(label, document, expected)
    yield from _RULES.results(label, document, {"fines": 0.3, "final_mass": 4}, of="gum")
    checks: Checks = {"mass_balance": (1, "≤ 1 %"), "portion_mass": (2000, "≥ 1600 g")}
    yield from _RULES.checks(label, document, checks)
    passing = np.array([100, 90, 40, 10, 7])
    for key, figures in {
        "retained_pct": [0, 10, 50, 30, 3],
        "passing_pct": passing,
        "cumulative_pct": 100 - passing,
        # Precision lines shrink within 25 % of either end. The last sieve has that of the fines.
        "retained_U_pct": [0, 0.78, 1.96, 1.96, 0.24],
        "passing_U_pct": [0, 1.57, 3.92, 1.57, 0.59],
    }.items():
        yield _RULES.follows(f"{label}: {key}", column(document, "sieves", key), figures)
    yield _RULES.follows(
        f"{label}: its curve", document["curves"]["grading"]["values"], passing[::-1]
    )

    x = {"moist_mass_g": 630.0, "companion_moist_g": 525, "companion_dry_g": 500, "pan_g": 26.1}
    typed = x | {"washing": False, "sieve": _sieves((10, 70), (0.063, 510))}

    def fines(dry: float, **g: float) -> float:
        dry_g = g["moist_mass_g"] * g["companion_dry_g"] / g["companion_moist_g"]
        return 100 * g["pan_g"] / (dry_g * dry)

    u = {"moist_mass_g": 3, "companion_moist_g": 2, "companion_dry_g": 1, "pan_g": 0.1}
    document = analysed("sieving", typed, budget=budget_of(u | {"dry_mass_g": 3}))
    label, expected = "Dry sieving, with a companion", {"fines": fines(1, **x)}
    yield from _RULES.results(label, document, expected)
    expected = {"fines": combined(fines, x | {"dry": 1}, u | {"dry": 3 / 600})}
    yield from _RULES.results(label, document, expected, 1e-6, "gum")
    yield from _RULES.findings(
        label, document, {"dry_mass_g": 600, "moisture_pct": 5, "size_mm": 10}
    )
    checks = {"mass_balance": (6.1 / 6, "≤ 1 %"), "portion_mass": (600, "≥ 1100 g")}
    yield from _RULES.checks(label, document, checks, [*checks])
    typed = {"dry_mass_g": 100, "washing": False, "pan_g": 0}
    for held_g, fails in ((50.2, False), (70, True)):
        typed["sieve"] = _sieves((2, 50), (1, held_g))
        document = analysed(
            "sieving",
            typed | {"budget_sieves_mm": [1]},
            budget=budget_of({"pan_g": 1, "dry_mass_g": 0.1}),
        )
        names = [check["name"] for check in document["checks"]]
        found = document["results"]["passing_1"]["value"], "passing_1_possible" in names
        yield _RULES.says(f"{50 + held_g} % retained: passing, and a blunder", found, (0.0, fails))


def shape_index_rules() -> Iterator[Case]:
    for particles, portion_g, failing in (
        (100, 1100, []),
        (99, 980, ["particles", "mass_balance", "portion_mass"]),
    ):
        fractions = [
            {
                "lower_mm": 8,
                "upper_mm": 16,
                "mass_g": 800,
                "tested_g": 400,
                "non_cubical_g": 50,
                "particles": particles,
            },
            {"lower_mm": 4, "upper_mm": 8, "mass_g": 240, "non_cubical_g": 80},
            {"lower_mm": 16, "upper_mm": 20, "mass_g": 49},
        ]
        u = {"fraction_g": 9.0, "tested_g": 2, "non_cubical_g": 0.3, "shape_index": 0.1}
        typed = {"fraction": fractions, "portion_g": portion_g}
        document = analysed("shape-index", typed, budget=budget_of(u))
        label = f"A portion of {portion_g} g"
        checks: Checks = {
            "particles": (particles, "≥ 100"),
            "mass_balance": (100 * abs(1089 / portion_g - 1), "≤ 1 %"),
            "portion_mass": (portion_g, "≥ 1000 g"),
        }
        yield from _RULES.checks(label, document, checks, failing)

    def index(
        fraction_g: float, tested_g: float, non_cubical_g: float, shape_index: float
    ) -> float:
        reduced = (800 + fraction_g) * (50 + non_cubical_g) / (400 + tested_g)
        return 100 * (reduced + 80 + non_cubical_g) / (1040 + fraction_g + tested_g) + shape_index

    errors = dict.fromkeys(u, 0.0)
    yield from _RULES.results(label, document, {"shape_index": index(**errors)})
    yield from _RULES.results(
        label, document, {"shape_index": combined(index, errors, u)}, 1e-6, "gum"
    )
    rows = [
        column(document, "fractions", key) for key in ("share_pct", "shape_index_pct", "counted")
    ]
    wanted = "81.63 | 24.49 | 5.0 | 12.5 | 33.33 | none | yes | yes | no"
    yield _RULES.says(f"{label}: shares, indices, and which count", rows, wanted)
    yield from _RULES.findings(label, document, {"variant": "reduced fractions"})
    # With the report's bound, each of two sums of two masses has twice the u of one.
    whole = [{"mass_g": 600, "non_cubical_g": 100}, {"mass_g": 400, "non_cubical_g": 100}]
    budget = budget_of({"balance_g": 0.5}, per="scan")
    document = analysed("shape-index", {"fraction": whole, "sums": "bound"}, budget=budget)
    yield from _RULES.results(
        "Bounded sums", document, {"shape_index": math.hypot(0.1, 0.02)}, 1e-6, "gum"
    )
    yield _RULES.notes("With no size, a note", document, "No size_mm")


def sand_equivalent_rules() -> Iterator[Case]:
    for sediment_mm, moisture_pct, off_g, soaked_s, settled_s, room_c in (
        (85, 1.99, 1, (540, 600), (1200, 1245), 26),
        (85.1, 2, -1.1, (600, 661), (1184, 1230), 19.9),
    ):
        due_g, sound = 120 * (1 + moisture_pct / 100), moisture_pct < 2
        specimens = [
            {
                "total_mm": 250,
                "sediment_mm": mm,
                "mass_g": due_g + g,
                "soaked_s": soak,
                "settled_s": settle,
            }
            for mm, g, soak, settle in zip(
                (75, sediment_mm), (0.2, off_g), soaked_s, settled_s, strict=True
            )
        ]
        typed = {"specimen": specimens, "moisture_pct": moisture_pct, "room_c": room_c}
        u = {"total_mm": 9.0, "sediment_mm": 2, "each_value": 0.5, "sand_equivalent": 1}
        budget = budget_of(u | {"moisture_pct": 0.3, "specimen_g": 0.2})
        document = analysed("sand-equivalent", typed, budget=budget)
        label = "At every limit" if sound else "Beyond every limit"
        checks: Checks = {
            "difference": (sediment_mm / 2.5 - 30, "≤ 4 %"),
            "moisture": (moisture_pct, "< 2 %"),
            "specimen_mass": (due_g + off_g, "122.4 ± 1.0 g"),
            "soak": (540 if sound else 661, "540 to 660 s"),
            "settling": (1245 if sound else 1184, "1185 to 1245 s"),
            "room_temperature": (room_c, "23.0 ± 3.0 °C"),
        }
        yield from _RULES.checks(label, document, checks, [] if sound else [*checks])
    each = [30, 85.1 / 2.5]
    yield from _RULES.results(label, document, {"sand_equivalent": 32.02, "specimen_mass": 122.4})
    expected = {
        "sand_equivalent": math.hypot(32.02 * 9 / 250, 2 / 2.5, 0.5, 1, stdev(each)),
        "specimen_mass": math.hypot(1.2 * 0.3, 0.2),
    }
    yield from _RULES.results(label, document, expected, 1e-6, "gum")
    one = partial(analysed, "sand-equivalent", {"specimen": specimens[:1]})
    yield _RULES.refuses("One specimen", "give two", one)


def methylene_blue_rules() -> Iterator[Case]:
    x = {"sample_g": 200.0, "powder_wet_g": 5.2, "powder_dry_g": 5, "dissolved_g": 5.252}
    x |= {"solution_ml": 500, "kaolinite_g": 30.1, "kaolinite_mb_g_per_kg": 3}

    def value(
        doses_ml: float, total_ml: float, kaolinite_ml: float, methylene_blue: float, **g: float
    ) -> float:
        dye = 1000 * g["dissolved_g"] * g["powder_dry_g"] / g["powder_wet_g"] / g["solution_ml"]
        taken_ml = g["kaolinite_g"] * g["kaolinite_mb_g_per_kg"] / dye + kaolinite_ml
        return (32 + 3 * doses_ml + total_ml - taken_ml) * dye / g["sample_g"] + methylene_blue

    errors = {"doses_ml": 0.1, "total_ml": 0.2, "kaolinite_ml": 0.3, "methylene_blue": 0.01}
    u, values = errors | {key: size / 100 for key, size in x.items()}, x | dict.fromkeys(errors, 0)
    document = analysed("methylene-blue", x | {"doses_ml": [25, 5, 2]}, budget=budget_of(u))
    label = "At every limit"
    yield from _RULES.results(label, document, {"methylene_blue": value(**values), "dye": 10.1})
    yield from _RULES.results(
        label, document, {"methylene_blue": combined(value, values, u)}, 1e-6, "gum"
    )
    found = {"dye_added_ml": 32, "dye_for_kaolinite_ml": 8.94, "water_in_powder_pct": 4}
    yield from _RULES.findings(label, document, found | {"powder_for_one_litre_g": 10.4})

    def checks(sample_g: float, dye: float, kaolinite_g: float) -> Checks:
        return {
            "sample_mass": (sample_g, "≥ 200 g"),
            "dye": (dye, "9.9 to 10.1 g/L"),
            "kaolinite_mass": (kaolinite_g, "29.9 to 30.1 g"),
        }

    yield from _RULES.checks(label, document, checks(200, 10.1, 30.1))
    typed = {
        "sample_g": 199.9,
        "dye_g_per_l": 9.89,
        "kaolinite_g": 29.8,
        "kaolinite_mb_g_per_kg": 3,
    }
    document = analysed("methylene-blue", typed | {"doses_ml": [9.1]}, budget=EXACT)
    yield from _RULES.checks(
        "Beyond every limit", document, beyond := checks(199.9, 9.89, 29.8), [*beyond]
    )
    too_little = partial(analysed, "methylene-blue", typed | {"doses_ml": [9]})
    yield _RULES.refuses("Less dye than the kaolinite takes", "kaolinite alone", too_little)


AGGREGATE_RULES = (sieving_rules, shape_index_rules, sand_equivalent_rules, methylene_blue_rules)
