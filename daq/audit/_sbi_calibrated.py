"""The SBI's general model, and what stored calibrations do to a test's uncertainty."""

import math
from collections.abc import Iterator
from statistics import stdev

import numpy as np

from daq.audit import _sbi_plain as plain
from daq.audit._case import Case, Source, budget_of, column
from daq.audit._sbi_plain import START, tested
from daq.audit._sbi_records import made_up
from procedures.uncertainty import Budget, Dependence, Measurement, dependences

_PLAIN = Source("the general model's equations, written out apart", "specification")
_EVIDENCE = Source("the budget from evidence, as the manual states it", "specification")


def general_model() -> Iterator[Case]:
    channels = made_up()
    room_k = channels["t_ambient"][START].mean()
    density = (0.34848 * 1004 - 0.009024 * 45 * math.exp(0.0612 * (room_k - 273.15))) / room_k
    kp = math.sqrt(2 * (channels["dp"][START].mean() - 1.5) / density) / 9.6
    duct_k = np.mean([channels[f"t_duct_{n}"][START] for n in (1, 2, 3)])
    o2 = (channels["o2"][START].mean() - 4e-4) / 0.98
    xa = o2 * (1 - 0.45 / 100_400 * math.exp(23.2 - 3816 / (duct_k - 46)))
    # These inputs turn the equations with fixed constants into the general ones.
    alike = {"kp": kp * 22.4 / math.sqrt(2 * 298.15 / density), "beta": 1 + 0.5 * xa / 0.21}
    found = plain.results(channels, None, energy=13_100 * 1.308, **alike)
    expected = {name: found[name] for name in ("figra_02", "thr_600", "hrr_burner")}
    document = tested("sbi", channels, model="general")
    yield from _PLAIN.results("The general model", document, expected, 1e-6)
    yield from _PLAIN.results("The general model", document, {"tsp_600": found["tsp_600"]}, 1e-3)


def stored_stability() -> Iterator[Case]:
    channels = made_up("A late peak")
    noted = {
        "sbi-analyser-drift": {"noise": 0.003, "drift": -0.006},
        "sbi-light": {"noise": 0.2, "drift": 0.3},
    }
    # The record's own Δp scatters by 0.26 %.
    for share, source in ((0.003, "budget"), (0.002, "this test")):
        budget = budget_of({"dp": share}, per="scan", relative=True)
        document = tested("sbi", channels, uncertainty="evidence", budget=budget, noted=noted)
        lines = column(document, "measured_components", "component")
        is_measured = source == "this test"
        yield _EVIDENCE.says(f"Δp noise is from the {source}", "Δp noise" in lines, is_measured)
    clear = (channels["light"][START].mean() - 2) / 100
    expected = {"O2 noise": 3e-5, "O2 drift": 6e-5 / 3**0.5, "light noise": 0.2 * clear}
    expected |= {"light drift": 0.3 * clear / 3**0.5, "Δp noise": stdev(channels["dp"][START])}
    found = {i["name"]: i["u"] for result in document["results"].values() for i in result["budget"]}
    listed = dict(zip(lines, column(document, "measured_components", "u"), strict=True))
    for name, u in expected.items():
        yield _EVIDENCE.gives(f"With stored tests, u of {name}", found.get(name, 0), u)
        yield _EVIDENCE.gives("The same, in its table", listed.get(name, 0), float(f"{u:.2g}"))


def shared_errors() -> Iterator[Case]:
    source = Source("the derivatives of a power", "specification")
    calibration = Measurement(lambda x: {"found": 3 / x["d"] ** 2}, {"d": 0.5}, Budget())
    (found,) = dependences(calibration, {"found": "kt"}, "d")
    yield source.gives("3/d² at 0.5: its slope", found.slope, -48, share=1e-5)
    yield source.gives("3/d² at 0.5: its curvature", found.curvature, 288, share=1e-5)

    # A burn gives kt in proportion to 1/d², so the same wrong diameter cancels in a later test.
    channels, budget = made_up(), budget_of({"duct_diameter": 0.01, "energy_factor": 0.04})
    slope, curvature = -2 * 0.85 / 0.315, 6 * 0.85 / 0.315**2
    shared = (Dependence("kt", "duct_diameter", 0.315, slope, curvature),)
    thr_mj = plain.results(channels)["thr_600"]
    for label, known, share in (
        ("A diameter that kt was found with", shared, 0),
        ("One that it was not", (), 2 * 0.01 / 0.315),
    ):
        stated = {"uncertainty": "evidence", "budget": budget, "dependences": known}
        document = tested("sbi", channels, (0, 0, 0), **stated, trials=2000)
        lines = {i["name"]: i["contribution"] for i in document["results"]["thr_600"]["budget"]}
        part_mj = lines.get("duct_diameter", 0)
        yield _EVIDENCE.within(f"{label}: its part in the THR", part_mj, share * thr_mj, 1e-4, "MJ")
        expected = {"thr_600": math.hypot(0.04, share) * thr_mj}
        yield from _EVIDENCE.results(label, document, expected, 0.07, "u")


CALIBRATED = (general_model, stored_stability, shared_errors)
