"""The class that a series is awarded, on either side of every limit and rule."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from statistics import NormalDist, stdev
from typing import Any

from daq.audit._case import CLASSES, EXACT, Case, Source, Suite, analysed, budget_of, column
from daq.documents import Document

_RULES = Source("the rules for series, as the manual states them", "specification")
_NORMAL = Source("JCGM 106:2012, on a normal distribution", "specification")
_CLEAN = {"figra_02": 10, "figra_04": 10, "thr_600": 1, "smogra": 5, "tsp_600": 20}
_SPREAD, _BRIEF, _LASTING = {"flame_spread": True}, {"droplets": "brief"}, {"droplets": "lasting"}
_NEITHER = "neither A1 nor A2"
_SBI_LIMITS: tuple[tuple[bool, str, float, str, str], ...] = (
    (False, "figra_02", 120, "B-s1", "C-s1"),
    (False, "thr_600", 7.5, "B-s1", "C-s1"),
    (False, "figra_04", 250, "C-s1", "D-s1"),
    (False, "thr_600", 15, "C-s1", "D-s1"),
    (False, "figra_04", 750, "D-s1", "no class"),
    (False, "smogra", 30, "B-s1", "B-s2"),
    (False, "tsp_600", 50, "B-s1", "B-s2"),
    (False, "smogra", 180, "B-s2", "B-s3"),
    (False, "tsp_600", 200, "B-s2", "B-s3"),
    (True, "figra_02", 270, "BL-s1", "CL-s1"),
    (True, "thr_600", 7.5, "BL-s1", "CL-s1"),
    (True, "figra_02", 460, "CL-s1", "DL-s1"),
    (True, "thr_600", 15, "CL-s1", "DL-s1"),
    (True, "figra_02", 2100, "DL-s1", "no class"),
    (True, "thr_600", 100, "DL-s1", "no class"),
    (True, "smogra", 105, "BL-s1", "BL-s2"),
    (True, "tsp_600", 250, "BL-s1", "BL-s2"),
    (True, "smogra", 580, "BL-s2", "BL-s3"),
    (True, "tsp_600", 1600, "BL-s2", "BL-s3"),
)
"""Whether for pipe insulation, the result, its limit, and the class at it and just over it."""


def _sbi(*specimens: Mapping[str, Any], **typed: Any) -> Document:
    options = {"budget": typed.pop("budget", EXACT), "trials": typed.pop("trials", 100)}
    typed |= {"specimen": [{**_CLEAN, **own} for own in specimens]}
    return analysed("sbi-series", {"flame_spread": False, "droplets": "none"} | typed, **options)


def _each(name: str, *values: float) -> list[dict[str, float]]:
    return [{name: value} for value in values]


def _class(document: Document) -> str:
    findings = document["findings"]
    grade = findings.get("meets_sbi_criteria_of") or findings["meets_pcs_limits_of"]
    return str(grade) + ("; A1 on a condition" if "meets_on_condition" in findings else "")


def _reach(document: Document) -> list[str]:
    rows = document["tables"].get("two_more_specimens", [])
    return [f"{'' if row['within_reach'] else 'not '}{row['class']}" for row in rows]


def sbi_limits() -> Iterator[Case]:
    own: Mapping[str, Any]
    for pipe, name, limit, *classes in _SBI_LIMITS:
        found = []
        for value in (limit, limit + 0.001):
            own = {name: value} | ({"figra_02": 800} if name == "figra_04" else {})
            found.append(_class(_sbi(own, own, own, pipe_insulation=pipe)).removesuffix(",d0"))
        label = f"{'Pipe insulation' if pipe else 'Flat product'}, {name} at {limit:g} and over"
        yield CLASSES.says(label, found, classes)
    for name, own, wanted in (
        ("Flame at the edge", _SPREAD, "D-s1,d0 | DL-s1,d0"),
        ("Brief droplets", _BRIEF, "B-s1,d1 | BL-s1,d1"),
        ("Lasting droplets", _LASTING, "B-s1,d2 | BL-s1,d2"),
        ("No smoke results", {"smogra": None}, "B-s3,d0 | BL-s3,d0"),
    ):
        found = [_class(_sbi({}, own, {}, pipe_insulation=pipe)) for pipe in (False, True)]
        yield CLASSES.says(f"{name} on one of three, flat and pipe", found, wanted)
    misses = {"figra_02": 20.001, "thr_600": 4.001, "tsp_600": 50.001} | _SPREAD | _BRIEF
    for change in ({}, *({key: value} for key, value in misses.items())):
        own = {"figra_02": 20, "thr_600": 4} | change
        met = _sbi(own, own, own)["findings"]["meets_a1_second_route"]
        yield CLASSES.says(
            f"A1's second route, missed on {next(iter(change), 'nothing')}", met, not change
        )


def sbi_specimens() -> Iterator[Case]:
    yield from _RULES.results("Three", _sbi(*_each("figra_02", 95, 100, 111)), {"figra_02": 102})
    pairs = zip((124, 126, 128, 122, 90), (3, 9, 1, 4, 2), strict=True)
    five = [{"figra_02": figra, "thr_600": thr} for figra, thr in pairs]
    document = _sbi(*five)
    yield from _RULES.results("Five", document, {"figra_02": 124, "thr_600": 3})
    yield _RULES.says(
        "Five: class, and what is in reach", [_class(document), *_reach(document)], "C-s1,d0"
    )
    yield _RULES.notes("Five: a note of what is dropped", document, "are dropped")
    document = _sbi(*five, five[4])
    yield from _RULES.results("Six", document, {"figra_02": 680 / 6})
    yield _RULES.notes("Six: a warning", document, "Of these 6")
    yield _RULES.refuses("A fourth to win a class", "needs five", partial(_sbi, *five[:3], five[4]))
    yield _RULES.says("A fourth that wins none", _class(_sbi(*five[:4])), "C-s1,d0")
    for name, specimens, wanted in (
        ("Droplets, then two clean tests", ({}, {}, _BRIEF, {}, {}), "B-s1,d0"),
        ("Droplets, then one clean test", ({}, {}, _BRIEF, {}), "B-s1,d1"),
        ("Droplets in the fourth test", ({}, {}, {}, _BRIEF, {}), "B-s1,d1"),
        ("Lasting droplets, and brief ones", (_LASTING, _BRIEF, {}, {}, {}), "B-s1,d1"),
        ("Flame at the edge, then two clean tests", (_SPREAD, {}, {}, {}, {}), "B-s1,d0"),
        ("Flame at the edge, twice", (_SPREAD, {}, {}, {}, _SPREAD), "D-s1,d0"),
    ):
        yield _RULES.says(name, _class(_sbi(*specimens)), wanted)
    for figras, drop, most in (
        ((128, 124, 126), True, 110),
        ((10, 130, 400), True, 115),
        ((128, 124, 126.03), False, 110.98),
    ):
        document = _sbi(*_each("figra_02", *figras), drop_extremes=drop)
        yield _RULES.notes(f"After {figras}, B needs {most} W/s", document, f"0.2 MJ ≤ {most} W/s")
    first_three: Sequence[Mapping[str, Any]]
    for name, first_three, wanted in (
        ("FIGRA 180", _each("figra_02", 180, 180, 180), "B"),
        ("FIGRA 180.1", _each("figra_02", 180.1, 180.1, 180.1), "not B"),
        ("TSP 210", _each("tsp_600", 210, 210, 210), "not s1 | s2"),
        ("one spread, two with droplets", (_SPREAD, _BRIEF, _LASTING), "B | C | not d0 | d1"),
        ("two spreads", (_SPREAD, _SPREAD, _BRIEF), "not B | not C | d0"),
    ):
        yield _RULES.says(f"Within reach after {name}", _reach(_sbi(*first_three)), wanted)


def decision_rule() -> Iterator[Case]:
    """FIGRA is 110 W/s with u 5.5, so its 95 % interval ends at 120.78."""
    three = 3 * [{"figra_02": 110, "smogra": 29}]
    budget = budget_of({"velocity_factor": 0.05}, relative=True).model_copy(
        update={"method": "gum"}
    )
    document = _sbi(*three, budget=budget, trials=40_000)
    b_pct, s1_pct = 100 * NormalDist(110, 5.5).cdf(120), 100 * NormalDist(29, 1.45).cdf(30)
    expected = [b_pct, 100 - b_pct, 0, 0, s1_pct, 100 - s1_pct, 0]
    found = column(document, "class_probabilities", "probability_pct")
    yield _NORMAL.follows("Probability of each class, in %", found, expected, 0.8)
    found = column(document, "limits", "probability_pct")[0]
    yield _NORMAL.within("Probability of one limit", found, b_pct, 0.4, "%")
    warned = [note.split()[2] for note in document["notes"] if "inside its 95 %" in note]
    yield _NORMAL.says(
        "Simple acceptance, and its warnings", [_class(document), *warned], "B-s1,d0 | B | s1"
    )
    for band, wanted in ((None, "C-s2,d0"), (0.92, "B-s2,d0"), (0.35, "B-s1,d0")):
        typed = {"decision_rule": "guard-band"} | ({"guard_band": band} if band else {})
        document, name = _sbi(*three, budget=budget, **typed), f"A guard band of {band or 1}"
        yield _NORMAL.says(name, _class(document), wanted)
        judged = 110 + (band or 1) * 1.959964 * 5.5
        yield _NORMAL.gives(
            f"{name}: FIGRA as judged", column(document, "limits", "value")[0], judged, "W/s"
        )
    document = _sbi(*three, budget=budget, decision_rule="guard-band")
    yield _NORMAL.notes("With that band, B needs 107.66 W/s", document, "0.2 MJ ≤ 107.66 W/s")

    u = {"kt": 0.017, "kp": 0.04, "duct_diameter": 0.003, "light_path": 0.01, "o2_density": 0.03}
    u |= {"velocity_factor": 0.025, "energy_factor": 0.015}
    flow = math.hypot(0.017 / 0.85, 0.04 / 1.08, 2 * 0.003 / 0.315, 0.025)
    expected_u = {
        "thr_600": 6 * math.hypot(flow, 0.03 / 1.308, 0.015),
        "tsp_600": 20 * math.hypot(flow, 0.01 / 0.315),
    }
    document = _sbi(*_each("thr_600", 5, 6, 7), budget=budget_of(u))
    yield from _RULES.results("Errors that specimens share", document, expected_u, 1e-6, "gum")
    own = budget_of({"velocity_factor": 0.1}, each_specimen=True)
    document = _sbi(*_each("thr_600", 5, 6, 7), budget=own, scatter=True)
    expected_u = {"thr_600": math.hypot(0.1 * math.hypot(5, 6, 7) / 3, 1 / 3**0.5)}
    yield from _RULES.results("Their own errors and scatter", document, expected_u, 1e-6, "gum")


def _burns(*pcs: float) -> list[dict[str, float]]:
    return [{"sample_g": 0.5, "pcs_mj_per_kg": value} for value in pcs]


def _layer(
    name: str, kg_per_m2: float, *pcs: float, mm: float = 0.1, **more: Any
) -> dict[str, Any]:
    """With no PCS it is metal. One stands for three alike."""
    burnt = {"specimen": _burns(*(pcs * 3 if len(pcs) == 1 else pcs))} if pcs else {"metal": True}
    return {"name": name, "kg_per_m2": kg_per_m2, "thickness_mm": mm, **burnt, **more}


def _layered(*layers: Mapping[str, Any], **typed: Any) -> Document:
    return analysed("bomb-series", {"layer": layers, **typed}, budget=EXACT)


def _plain(*pcs: float) -> Document:
    return analysed("bomb-series", {"specimen": _burns(*pcs)}, budget=EXACT)


_FACE, _BACK = _layer("face", 20, 0.5), _layer("back", 20, 0.5)


def pcs_limits() -> Iterator[Case]:
    for limit, *wanted in ((2, "A1, A2", "A2"), (3, "A2", _NEITHER)):
        found = [_class(_plain(pcs, pcs, pcs)) for pcs in (limit, limit + 0.001)]
        yield CLASSES.says(f"A product at {limit} MJ/kg and over", found, wanted)
    route = "A2; A1 on a condition"
    for name, kg_per_m2, mm, inner, limit, *wanted in (
        ("A layer of 1 kg/m², at 2 MJ/kg", 1, 0.1, False, 2, "A1, A2", "A2"),
        ("A layer of 1 mm, at 3 MJ/kg", 0.1, 1, True, 3, "A2", _NEITHER),
        ("A thin outer layer at 2 MJ/kg", 0.99, 0.99, False, 2, "A1, A2", route),
        ("A thin outer layer at 2 MJ/m²", 0.1, 0.1, False, 20, route, "A2"),
        ("A thin outer layer at 4 MJ/m²", 0.2, 0.1, False, 20, "A2", _NEITHER),
        ("A thin inner layer at 1.4 MJ/m²", 0.07, 0.1, True, 20, "A1, A2", "A2"),
        ("A thin inner layer at 4 MJ/m²", 0.2, 0.1, True, 20, "A2", _NEITHER),
    ):
        found = [
            _class(_layered(_FACE, _layer("it", kg_per_m2, pcs, mm=mm), *[_BACK] * inner))
            for pcs in (limit, limit + 0.001)
        ]
        yield CLASSES.says(f"{name} and over", found, wanted)


def layers() -> Iterator[Case]:
    coat, primer = _layer("coat", 0.15, 20), _layer("primer", 0.15, 20)
    glue, film = _layer("glue", 0.05, 20, outer=False), _layer("film", 0.05, 20, outer=False)
    for name, listed, wanted in (
        ("Two coats together", (coat, primer, _FACE), _NEITHER),
        ("The same, on opposite faces", (coat, _FACE, primer), "A2"),
        ("Two inner layers together", (_FACE, glue, film, _BACK), "A2"),
        ("The same, apart", (_FACE, glue, _layer("core", 5, 1), film, _BACK), "A1, A2"),
        (
            "Thin layers of 1 kg/m² in all",
            (_layer("a", 0.7, 3.5), _layer("b", 0.3, 3.5), _FACE),
            _NEITHER,
        ),
    ):
        document = _layered(*listed)
        yield CLASSES.says(name, _class(document), wanted)
        yield _RULES.notes(f"{name}: a warning of the order", document, "possible order", False)
    yield _RULES.notes("An inner layer on a face", _layered(glue, _FACE, _BACK), "possible order")
    for listed in ((glue, _FACE, film, _BACK), (_FACE, _BACK, glue, film)):
        name = "An order on which the class depends"
        yield _RULES.refuses(name, "possible order", partial(_layered, *listed))
    yield _RULES.refuses("Four burns", "three or five", partial(_plain, 1, 1, 1, 1))
    document = _layered(_layer("facing", 0.19, 20), _layer("core", 1, -0.3))
    yield from _RULES.results(
        "A negative layer", document, {"pcs": 3.8 / 1.19, "pcs_per_area": 3.8}
    )
    yield _RULES.notes("A negative layer: a note", document, "core is negative")
    yield _RULES.says("The same, of it alone", sum("negative" in n for n in document["notes"]), 1)
    yield from _RULES.results("A negative product", _plain(-0.3, -0.3, -0.3), {"pcs": -0.3})
    document = _layered(
        _layer("core", 10, 0.9, 5, 0.8, 0.1, 1), _layer("steel", 4), _layer("paint", 0.2, 8)
    )
    yield from _RULES.results("A metal layer, and five burns", document, {"pcs": 10.6 / 14.2})
    yield _RULES.says(
        "The burns that count",
        column(document, "specimens", "counted")[:5],
        "yes | no | yes | no | yes",
    )
    # The masses per area are within 0.5 %, and an exact budget explains none of the scatter.
    u = math.hypot(9 * 0.005 / 3**0.5, 1.6 * 0.005 / 3**0.5, 10 * 0.1 / 3**0.5)
    yield from _RULES.results("Masses and scatter", document, {"pcs_per_area": u}, 1e-6, "gum")

    burns = [{"sample_g": 0.5, "temperature_rise_k": 0.1}, *_burns(1.9, 2.7)]
    each = [(1004.8 - 105) / 500, 1.9, 2.7]
    document = analysed("bomb-series", {"specimen": burns})
    yield from _RULES.results("Typed rises and results", document, {"pcs": sum(each) / 3})
    mean_rise_k = (500 * sum(each) / 3 + 105) / 10_048
    u = math.hypot(stdev(each) / 3**0.5, 21 * mean_rise_k / 500)
    yield from _RULES.results("Typed rises and results", document, {"pcs": u}, 1e-6, "gum")


def ranges() -> Iterator[Case]:
    for mean, span, limit in ((3.2, 0.2, 0.2), (3.3, 0.17, 0.165), (20, 1.01, 1), (20.1, 2, 2.01)):
        document = _plain(mean - span / 2, mean, mean + span / 2)
        checks = {"range": (span, f"≤ {limit:g} MJ/kg")}
        yield from _RULES.checks(
            f"About {mean} MJ/kg", document, checks, ["range"] * (span > limit)
        )
    for mean, span, value, printed, fails in (
        (10, 0.5, 0.5, "≤ 0.5 MJ/kg", False),
        (8.2, 0.5, 0.1, "≤ 0.1 MJ/m²", False),
        (8.2, 0.51, 0.102, "≤ 0.1 MJ/m²", True),
        (20.5, 2.1, 0.42, "≤ 0.1 MJ/m²", True),
        (20.6, 2.1, 2.1, "≤ 2.06 MJ/kg", True),
    ):
        document = _layered(_layer("paint", 0.2, mean - span / 2, mean, mean + span / 2), _FACE)
        label = f"0.2 kg/m² about {mean} MJ/kg"
        yield from _RULES.checks(label, document, {"range": (value, printed)}, ["range"] * fails)
    # The lowest burn that counts may be 0.2 MJ/kg under the middle one of the first three.
    for pcs, wanted in (
        ((2.066, 2.066, 2.066), "A1"),
        ((2.067, 2.067, 2.067), "not A1"),
        ((1.9, 2.08, 2.1), "A1"),
        ((2, 2.101, 2.2), "not A1"),
        ((3.06, 3.06, 3.06), "not A1 | A2"),
        ((2.1,) * 5, ""),
    ):
        yield _RULES.says(f"Within reach after {pcs} MJ/kg", _reach(_plain(*pcs)), wanted)


SERIES = Suite(
    "classes",
    "Series and classes",
    (sbi_limits, sbi_specimens, decision_rule, pcs_limits, layers, ranges),
)
