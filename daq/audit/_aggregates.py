"""The aggregate tests, against LNEC report 380/2009."""

import math
from collections.abc import Iterator
from typing import Any

from daq.audit._aggregate_rules import AGGREGATE_RULES
from daq.audit._case import Case, Misprint, Source, Suite, analysed
from procedures.uncertainty import Budget, Component, Measurement, coverage_factor, propagate

_REPORT = "LNEC 380/2009"
# The report gives no apertures, and no result depends on them.
_RETAINED_G = {
    31.5: 318.3, 20: 2553.8, 16: 950.2, 14: 420.9, 12.5: 344.1, 10: 624.6, 8: 545.5, 6.3: 408.7,
    4: 877.2, 2: 755.1, 1: 601.4, 0.5: 488.9, 0.25: 381.3, 0.125: 278.2, 0.063: 197.8,
}  # fmt: skip
_ROWS = {
    "2.7": ([(0.69, 50), (0.0026, 91), (0.021, 100), (0.30, 3), (0.21, 2)], "0.78", 45, "1.6"),
    "2.8": ([(111.0, 50), (0.3, 91), (14.4, 3), (5.4, 2)], "112.1", 52, "224.2"),
    "2.9": ([(0.0098, 59), (0.13, 50), (1.2, 3), (1.5, 2)], "1.9", 4, "5.4"),
    "3.16": ([(0.02, 91), (0.04, 91), (0.29, 50), (3.3, 16), (1.4, 16)], "3.6", 22, "7.5"),
    "4.12": ([(0.092, 50), (0.71, 50), (0.36, 16), (0.96, 16), (0.29, 50)], "1.3", 46, "2.6"),
    "5.10": (
        [(0.015, 52), (0.001, 50), (0.005, 50), (0.064, 50), (0.13, 50), (0.029, 50)],
        *("0.15", 81, "0.30"),
    ),
}
"""Contributions with their degrees of freedom; then u, its degrees of freedom, and U."""


def _table(number: str) -> Source:
    return Source(f"{_REPORT}, table {number}")


def _worked(number: str) -> Source:
    return Source(f"the equations of {_REPORT} on table {number}", "specification")


def _sieved(scale: float = 1, **typed: Any) -> dict[str, Any]:
    masses = {"dry_mass_g": 10171.1, "washed_mass_g": 9767.5, "pan_g": 16.2}
    typed |= {key: scale * mass_g for key, mass_g in masses.items()}
    typed["sieve"] = [{"aperture_mm": mm, "retained_g": scale * g} for mm, g in _RETAINED_G.items()]
    return analysed("sieving", typed | {"budget_sieves_mm": [20, 6.3]})["results"]


def sieving() -> Iterator[Case]:
    exact, bound = _sieved(), _sieved(sums="bound")
    yield _worked("2.7").prints("Fines", exact["fines"]["value"], "4.13", "%")
    yield _table("2.7").prints(
        "Fines: u, with the report's bound", bound["fines"]["u"], "0.78", "%"
    )
    yield _table("2.7").prints("Fines: U, with the report's bound", bound["fines"]["U"], "1.6", "%")
    yield _table("2.8").prints("Final mass", exact["final_mass"]["value"], "9762.2", "g")
    name = "Final mass: U, with the report's bound"
    yield _table("2.8").prints(name, bound["final_mass"]["U"], "224", "g")
    yield _table("2.9").prints("Second sieve", exact["retained_20"]["value"], "25.1", "%")
    # The report multiplies factors that it has rounded.
    yield _table("2.9").prints("Second sieve: U", exact["retained_20"]["U"], "5.4", "%", digits=1)
    yield _table("2.10").prints("Passing eight sieves", exact["passing_6.3"]["value"], "39.4", "%")
    yield Source("the same, in full", "stability").gives(
        "Fines, of a portion 1000 times lighter",
        _sieved(0.001)["fines"]["value"],
        exact["fines"]["value"],
        "%",
    )


def shape_index() -> Iterator[Case]:
    def fractions(*rows: tuple[float, float, float]) -> dict[str, Any]:
        keys = ("mass_g", "tested_g", "non_cubical_g")
        return {"fraction": [dict(zip(keys, row, strict=True)) for row in rows]}

    same = ((384.6, 384.6, 29.0), (807.0, 807.0, 109.0), (370.2, 370.2, 25.9))
    for name, typed, masses, value, budget in (
        ("one fraction", {"tested_g": 2424.9, "non_cubical_g": 1254.6}, "3.17", "51.7", "3.17"),
        ("whole fractions", fractions(*same, (363.1, 363.1, 146.5)), "3.6", "16.1", "3.20"),
        ("reduced fractions", fractions(*same, (863.1, 600, 102)), "3.15", "12.81", "3.23"),
    ):
        result = analysed("shape-index", typed)["results"]["shape_index"]
        yield _worked(masses).prints(f"Shape index, {name}", result["value"], value, "%")
        yield _table(budget).prints(f"Shape index, {name}: U", result["U"], "7.5", "%")
    typed = fractions((800, 800, 80), (100.1, 100.1, 50), (99.9, 99.9, 99.9))
    yield Source(f"{_REPORT}, section 3.1", "specification").gives(
        "Shape index, with fractions just over and under 10 %",
        analysed("shape-index", typed)["results"]["shape_index"]["value"],
        100 * 130 / 900.1,
        "%",
    )


def sand_equivalent() -> Iterator[Case]:
    # The report gives the first specimen; the second fits its mean and spread.
    heights = [{"total_mm": 268, "sediment_mm": 83}, {"total_mm": 269, "sediment_mm": 86}]
    document = analysed("sand-equivalent", {"specimen": heights, "wet_g": 593.9, "dry_g": 585.1})
    results, first = document["results"], document["tables"]["specimens"][0]["sand_equivalent"]
    yield _table("4.5").prints("Sand equivalent, one specimen", first, "31.0", "%")
    yield _worked("4.12").prints(
        "Sand equivalent", results["sand_equivalent"]["value"], "31.5", "%"
    )
    yield _table("4.12").prints("Sand equivalent: U", results["sand_equivalent"]["U"], "2.6", "%")
    yield _table("4.10").prints("Moisture", results["moisture"]["value"], "1.50", "%")
    yield _worked("4.13").prints("Specimen", results["specimen_mass"]["value"], "121.8", "g")


def methylene_blue() -> Iterator[Case]:
    kaolinite = {"kaolinite_g": 30, "kaolinite_mb_g_per_kg": 5 * 10 / 30}
    for name, typed, table, value in (
        ("Methylene blue", {"sample_g": 201, "doses_ml": 3 * [5]}, "5.10", "0.746"),
        ("With kaolinite", {"sample_g": 200, "doses_ml": 6 * [5], **kaolinite}, "5.13", "1.250"),
    ):
        result = analysed("methylene-blue", typed)["results"]["methylene_blue"]
        yield _worked(table).prints(name, result["value"], value, "g/kg")
        yield _table(table).prints(f"{name}: U", result["U"], "0.30", "g/kg")
    powder = {"powder_wet_g": 5.02, "powder_dry_g": 4.84, "dissolved_g": 10.37}
    document = analysed("methylene-blue", {"sample_g": 201, "doses_ml": [15], **powder})
    to_dissolve_g = document["findings"]["powder_for_one_litre_g"]
    yield _table("5.8").prints("Dye powder for one litre", to_dissolve_g, "10.37", "g")
    yield _table("5.9").prints("Dye", document["results"]["dye"]["value"], "10.00", "g/L")


def budget_tables() -> Iterator[Case]:
    """The report's own rows, combined. Its rounding of them and of k moves U by up to 1 %."""
    for table, (rows, u, dof, expanded) in _ROWS.items():
        lines = (Component(name="", input=("x",), u=part, dof=each) for part, each in rows)
        found = propagate(Measurement(dict, {"x": 0.0}, Budget(component=tuple(lines))))["x"]
        source, name = _table(table), "Printed rows, combined"
        yield source.prints(f"{name}: u", found.u, u)
        yield source.within(f"{name}: degrees of freedom", found.dof, dof, 1)
        case = source.prints(
            f"{name}: U", coverage_factor(math.floor(found.dof)) * found.u, expanded
        )
        tolerance = round(case.tolerance + 0.005 * case.expected, 3)
        yield source.within(case.name, case.computed, case.expected, tolerance)


def least_masses() -> Iterator[Case]:
    def least_kg(procedure: str, **typed: Any) -> float:
        checks = analysed(procedure, typed)["checks"]
        (limit,) = (check["limit"] for check in checks if check["name"] == "portion_mass")
        return float(limit.split()[1]) / 1000

    size_mm: float
    masses = {"dry_mass_g": 9, "washing": False, "pan_g": 9}
    sieves = [{"aperture_mm": 1, "retained_g": 0}]
    for size_mm, kg in {4: 0.2, 8: 0.6, 16: 2.6, 32: 10, 63: 40, 90: 80}.items():
        found = least_kg("sieving", size_mm=size_mm, sieve=sieves, **masses)
        yield _table("2.1").within(f"Least portion to sieve, {size_mm} mm", found, kg, 0, "kg")
    between = Source("straight lines between the table's sizes", "specification")
    for size_mm, kg in {6: 0.4, 12: 1.6, 24: 6.3, 47.5: 25, 76.5: 60}.items():
        found = least_kg("sieving", size_mm=size_mm, sieve=sieves, **masses)
        yield between.within(f"Least portion to sieve, {size_mm} mm", found, kg, 0, "kg")
    for size_mm, kg in {8: 0.1, 16: 1, 32: 6, 63: 45}.items():
        found = least_kg("shape-index", size_mm=size_mm, tested_g=9, non_cubical_g=1)
        yield _table("3.1").within(f"Least portion to gauge, {size_mm} mm", found, kg, 0, "kg")


AGGREGATES = Suite(
    "aggregates",
    "Aggregates",
    (
        sieving,
        shape_index,
        sand_equivalent,
        methylene_blue,
        budget_tables,
        least_masses,
        *AGGREGATE_RULES,
    ),
    (
        Misprint(f"{_REPORT}, table 2.7", "Fines", "4.7 %", "4.13 %"),
        Misprint(f"{_REPORT}, table 2.7", "Sensitivity to m1", "9.8·10⁻³ /g", "−4.1·10⁻⁴ /g"),
        Misprint(f"{_REPORT}, table 2.9", "u of the second sieve's mass", "1.0 g", "7.4 g"),
        Misprint(f"{_REPORT}, table 2.10", "Retained by eight sieves", "39.4 %", "60.6 %"),
        Misprint(
            f"{_REPORT}, table 3.6", "The second fraction, by table 3.11", "363.1 g", "863.1 g"
        ),
        Misprint(
            f"{_REPORT}, equation 5.2", "The mass of dye in a litre", "10.37 g, moist", "10 g, dry"
        ),
        Misprint(f"{_REPORT}, table 6", "U of the sand equivalent", "2.5 %", "2.6 %"),
        Misprint(f"{_REPORT}, table A.2", "k for 95 %, 4 degrees of freedom", "2.87", "2.78"),
    ),
)
