"""The classes of layered products, of five specimens and of pipe insulation."""

import tomllib
from itertools import product
from statistics import NormalDist

import pytest
from hypothesis import given
from hypothesis import strategies as st

import daq
from procedures import classes
from tests.support import CASES, FEW_TRIALS, failed_checks, values

GOOD = {"figra_02": 50, "figra_04": 50, "thr_600": 3, "smogra": 10, "tsp_600": 20}
SEEN = {"flame_spread": False, "droplets": "none"}
NEITHER = "neither A1 nor A2"


def case(name, **settings):
    procedure, inputs = f"{name.split('-')[0]}-series", CASES / "methods" / f"{name}.toml"
    return daq.analyse(procedure, inputs=inputs, settings=settings, trials=FEW_TRIALS)


def bomb(trials=FEW_TRIALS, **settings):
    return daq.analyse("bomb-series", settings=settings, trials=trials)


def sbi(*specimens, **settings):
    settings = {"specimen": [GOOD | SEEN | own for own in specimens]} | settings
    return daq.analyse("sbi-series", settings=settings, trials=FEW_TRIALS)


def burns(*pcs):
    return [{"sample_g": 0.5, "pcs_mj_per_kg": value} for value in pcs]


def layer(name, kg_per_m2, pcs, **more):
    own = {"name": name, "kg_per_m2": kg_per_m2, "thickness_mm": kg_per_m2 / 2}
    return own | {"specimen": burns(pcs, pcs, pcs)} | more


def grade(document):
    findings = document["findings"]
    return findings.get("meets_pcs_limits_of") or findings["meets_sbi_criteria_of"]


def notes(document):
    return "\n".join(document["notes"])


def reach(document):
    rows = document["tables"].get("two_more_specimens", [])
    return {row["class"]: row["within_reach"] for row in rows}


@pytest.mark.parametrize(
    ("name", "expected", "joined"),
    [("bomb-two-coats", NEITHER, "topcoat + primer"), ("bomb-inner-layers", "A2", "glue + film")],
)
def test_adjacent_thin_layers_count_as_one(name, expected, joined):
    document = case(name)
    assert grade(document) == expected
    assert f"count as one: {joined}." in notes(document)
    assert "possible order" not in notes(document)


def test_thin_layers_on_opposite_faces_count_apart_and_their_place_follows_from_the_order():
    paint, board = layer("front", 0.15, 20), layer("board", 12, 1)
    assert grade(bomb(layer=[paint, board, paint | {"name": "back"}])) == "A2"
    glue = layer("glue", 0.05, 20)
    assert grade(bomb(layer=[board, glue, board | {"name": "back"}])) == "A1, A2"
    assert grade(bomb(layer=[glue, board, board | {"name": "back"}])) == "A2"


def test_thin_layers_that_reach_a_kilogram_together_are_judged_per_mass():
    layers = [layer(f"coat {n}", kg, 3.5) for n, kg in enumerate((0.7, 0.2, 0.1))]
    layers.append(layer("board", 12, 1))
    assert grade(bomb(layer=layers)) == NEITHER
    assert grade(bomb(layer=layers, joined_as_substantial=False)) == "A2"


def test_a_layers_negative_heat_counts_as_zero_and_a_homogeneous_products_does_not():
    document = case("bomb-negative-layer")
    assert (values(document)["pcs"], grade(document)) == (pytest.approx(3.19, abs=0.005), NEITHER)
    document = case("bomb-negative-layer", negative_as_zero=False)
    assert (values(document)["pcs"], grade(document)) == (pytest.approx(2.94, abs=0.005), "A2")
    assert values(bomb(specimen=burns(-0.3, -0.3, -0.3)))["pcs"] == pytest.approx(-0.3)


def test_a_metal_layer_counts_as_zero_with_its_mass():
    with pytest.raises(daq.InputError, match=r"steel has no specimen; .* metal = true"):
        case("bomb-metal-layer")
    typed = tomllib.loads((CASES / "methods" / "bomb-metal-layer.toml").read_text("utf-8"))
    typed["layer"][1]["metal"] = True
    assert values(bomb(**typed))["pcs"] == pytest.approx(0.643, abs=0.0005)
    typed["layer"][1]["specimen"] = burns(0, 0, 0)
    with pytest.raises(daq.InputError, match="steel is metal, which is not burnt"):
        bomb(**typed)


def test_a_thin_layers_range_may_be_judged_per_area():
    assert case("bomb-thin-range")["valid"]
    assert failed_checks(case("bomb-thin-range", range_mj_per_m2=0.079)) == ["range"]
    assert failed_checks(case("bomb-thin-range", range_up_to_mj_per_m2=1.19)) == ["range"]


def test_the_second_route_gives_a1_on_a_condition_that_an_sbi_series_answers():
    document = case("bomb-a1-second-route")
    assert grade(document) == "A2"
    assert document["findings"]["meets_on_condition"].startswith("A1, if the SBI test gives FIGRA")
    heavy = [layer("paint", 0.14, 15), layer("core", 10, 0.9)]
    assert "meets_on_condition" not in bomb(layer=heavy)["findings"]

    def meets(**changes):
        own = {"figra_02": 20, "thr_600": 4} | changes
        return sbi(own, own, own)["findings"]["meets_a1_second_route"]

    assert meets()
    misses = {"figra_02": 20.1, "thr_600": 4.01, "flame_spread": True, "tsp_600": 51}
    for key, value in (misses | {"droplets": "brief", "smogra": None}).items():
        assert not meets(**{key: value}), key


def test_an_impossible_order_gets_a_warning_or_is_refused_where_the_class_depends_on_it():
    face, back = layer("face", 10, 0.5), layer("back", 10, 0.5)
    glue, film = (layer(name, 0.05, 20, outer=False) for name in ("glue", "film"))
    document = bomb(layer=[face, back, glue])
    assert grade(document) == "A1, A2"
    assert "glue has outer = false, but is not listed between" in notes(document)
    assert "glue has outer = true, but is listed between" in notes(
        bomb(layer=[face, glue | {"outer": True}, back])
    )
    coats = [layer("topcoat", 0.15, 20, outer=True), layer("primer", 0.15, 20, outer=False)]
    for layers in ([face, back, glue, film], [glue, face, film, back], [*coats, face]):
        with pytest.raises(daq.InputError, match=r"not in a possible order \(\w+ has outer"):
            bomb(layer=layers)


def test_the_mass_per_area_has_its_uncertainty():
    def line(**more):
        document = bomb(layer=[layer("paint", 0.2, 15, **more), layer("core", 10, 0.9)])
        lines = document["results"]["pcs_per_area"]["budget"]
        return next(i["contribution"] for i in lines if i["name"] == "mass per area of paint")

    assert line() == pytest.approx(3.0 * 0.005 / 3**0.5)
    assert line(kg_per_m2_pct=10) == pytest.approx(3.0 * 0.1 / 3**0.5)


def test_the_gross_heat_has_the_decision_rule_and_a_probability():
    simple = bomb(20_000, specimen=burns(1.9, 1.9, 1.9))
    guarded = bomb(specimen=burns(1.9, 1.9, 1.9), decision_rule="guard-band")
    assert (grade(simple), grade(guarded)) == ("A1, A2", "A2")
    # The rise is known to 0.017 K in each of three burns of 0.5 g, at 10 048 J/K.
    expected_pct = 100 * NormalDist(1.9, 0.017 * 10.048 / 0.5 / 3**0.5).cdf(2)
    a1 = simple["tables"]["class_probabilities"][0]
    assert a1 == {"class": "A1", "probability_pct": pytest.approx(expected_pct, abs=1)}
    assert "WARNING: the A1 limit of 2 MJ/kg on the product lies inside" in notes(simple)


def test_of_five_specimens_each_results_highest_and_lowest_are_dropped():
    document = case("sbi-five")
    assert (values(document)["figra_02"], grade(document)) == (pytest.approx(124), "C-s1,d0")
    assert values(case("sbi-five", drop_extremes=False))["figra_02"] == pytest.approx(118)
    pairs = zip((10, 20, 30, 40, 90), (3, 9, 1, 4, 2), strict=True)
    document = sbi(*({"figra_02": figra, "thr_600": thr} for figra, thr in pairs))
    assert [values(document)[name] for name in ("figra_02", "thr_600")] == pytest.approx([30, 3])


def test_two_clean_tests_clear_one_failure_in_three():
    assert grade(case("sbi-five-droplets")) == "B-s1,d0"
    assert grade(case("sbi-five-droplets", clear_one_failure=False)) == "B-s1,d1"
    spread, brief, lasting = {"flame_spread": True}, {"droplets": "brief"}, {"droplets": "lasting"}
    assert grade(sbi(spread, {}, {}, {}, {})) == "B-s1,d0"
    assert grade(sbi(spread, {}, {}, spread, {})) == "D-s1,d0"
    assert grade(sbi({}, {}, {}, {}, brief)) == "B-s1,d1"
    assert grade(sbi(lasting, brief, {}, {}, {})) == "B-s1,d1"


def test_four_specimens_get_a_warning_and_win_no_class_that_three_have_missed():
    document = sbi({"droplets": "brief"}, {}, {}, {})
    assert grade(document) == "B-s1,d1"
    assert "WARNING: a class rests on three specimens, or on five. Of these 4" in notes(document)
    with pytest.raises(daq.InputError, match=r"first three miss B on FIGRA 0\.2 MJ; .* needs five"):
        sbi(*3 * [{"figra_02": 124}], {"figra_02": 90})


@pytest.mark.parametrize(
    ("figra", "thr", "smogra", "tsp", "expected"),
    [
        (270, 7.5, 105, 250, "BL-s1,d0"),
        (271, 7.5, 106, 250, "CL-s2,d0"),
        (270, 7.6, 105, 251, "CL-s2,d0"),
        (460, 15, 580, 1600, "CL-s2,d0"),
        (461, 15, 581, 1600, "DL-s3,d0"),
        (460, 15.1, 580, 1601, "DL-s3,d0"),
        (2100, 100, 0, 0, "DL-s1,d0"),
        (2101, 100, 0, 0, "no class"),
        (2100, 101, 0, 0, "no class"),
    ],
)
def test_each_limit_for_pipe_insulation(figra, thr, smogra, tsp, expected):
    own = {"figra_02": figra, "thr_600": thr, "smogra": smogra, "tsp_600": tsp}
    assert grade(sbi(own, own, own, pipe_insulation=True)) == expected


def test_a_missed_class_is_within_reach_of_just_the_two_specimens_that_the_note_asks_for():
    three = [{"figra_02": figra} for figra in (124, 126, 128)]
    assert "could still reach B, with FIGRA 0.2 MJ ≤ 110 W/s." in notes(sbi(*three))
    for figra, expected in ((110, "B-s1,d0"), (110.1, "C-s1,d0")):
        five = sbi(*three, *2 * [{"figra_02": figra}])
        assert (grade(five), reach(five)) == (expected, {})
    assert reach(sbi(*3 * [{"figra_02": 181, "tsp_600": 60}])) == {"B": False, "s1": True}
    spread, brief = {"flame_spread": True}, {"droplets": "brief"}
    assert reach(sbi(spread, brief, brief)) == {"B": True, "C": True, "d0": False}
    assert reach(sbi(spread, spread, brief)) == {"B": False, "C": False, "d0": True}


def test_two_more_burns_reach_a_class_only_within_the_range_allowed():
    assert reach(bomb(specimen=burns(2.0, 2.05, 2.1))) == {"A1": True}
    assert grade(bomb(specimen=burns(2.0, 2.05, 2.1, 1.9, 1.9))) == "A1, A2"
    assert reach(bomb(specimen=burns(2.2, 2.2, 2.2))) == {"A1": False}


@given(st.lists(st.integers(0, 30), min_size=3, max_size=3), st.integers(0, 29))
def test_what_two_more_must_give_is_what_a_search_of_all_pairs_finds(three, limit):
    if sum(three) > 3 * limit:
        most = classes.most_for_two_more(three, limit)
        pairs = product(range(31), repeat=2)
        reaching = [a for a, b in pairs if a >= b and sum(sorted([*three, a, b])[1:4]) <= 3 * limit]
        both = [a for a in reaching if sum(sorted([*three, a, a])[1:4]) <= 3 * limit]
        assert bool(reaching) == (most >= 0)
        assert not both or max(both) == most // 1
