"""The figures of LNEC report 380/2009, GTC as a second opinion, and wrong inputs."""

import math
from pathlib import Path

import GTC
import pytest
from GTC import ureal

import daq
from tests.support import FEW_TRIALS

UNREDUCED = [(384.6, 29.0), (363.1, 146.5), (807.0, 109.0), (370.2, 25.9)]
REDUCED = [
    {"mass_g": 384.6, "non_cubical_g": 29.0},
    {"mass_g": 863.1, "tested_g": 600.0, "non_cubical_g": 102.0},
    {"mass_g": 807.0, "non_cubical_g": 109.0},
    {"mass_g": 370.2, "non_cubical_g": 25.9},
]
KAOLINITE = {"kaolinite_g": 30, "kaolinite_mb_g_per_kg": 5 * 10 / 30}
POWDER = {"powder_wet_g": 5.02, "powder_dry_g": 4.84, "dissolved_g": 10.37}


@pytest.fixture
def published(reference_data):
    def analyse(name, **settings):
        inputs = reference_data / "inputs" / f"{name}.toml"
        return daq.analyse(name, inputs=inputs, settings=settings, trials=FEW_TRIALS)

    return analyse


def typed(name, **settings):
    return daq.analyse(name, settings=settings, trials=FEW_TRIALS)


def failed(document):
    return [check["name"] for check in document["checks"] if not check["passed"]]


def error(u, dof=50):
    return ureal(0, u, dof)


def rectangular(half_width):
    return error(GTC.type_b.uniform(half_width))


def triangular(half_width):
    return error(GTC.type_b.triangular(half_width))


def balance(calibration, reversibility, eccentricity, linearity, drift):
    shared, thermal = error(calibration) + rectangular(linearity), rectangular(drift)

    def read(mass_g):
        own = triangular(reversibility) + triangular(eccentricity) + error(0.1) + rectangular(0.05)
        return mass_g + shared + mass_g * thermal + own

    return read


def assert_agrees(result, expected):
    """GTC counts each reading's degrees of freedom apart, and we count each component's once."""
    assert (result["value"], result["u"]) == pytest.approx((expected.x, expected.u), rel=1e-6)
    assert 0.8 * expected.df <= result["gum"]["dof"] <= 1.000001 * expected.df
    k = GTC.reporting.k_factor(math.floor(expected.df))
    assert result["U"] == pytest.approx(k * expected.u, rel=1e-3)


def test_sieving_meets_the_report(published):
    document = published("sieving")
    results, sieves = document["results"], document["tables"]["sieves"]
    assert round(results["fines"]["value"], 2) == 4.13
    assert round(results["final_mass"]["value"], 1) == 9762.2
    second = results["retained_20"]
    assert second["title"] == "Retained on 20 mm"
    assert (round(second["value"], 1), round(second["u"], 2)) == (25.1, 1.93)
    assert (math.floor(second["gum"]["dof"]), round(second["U"], 1)) == (4, 5.3)
    assert (round(sieves[7]["cumulative_pct"], 1), round(sieves[7]["passing_pct"], 1)) == (
        60.6,
        39.4,
    )
    assert document["valid"]
    curve = document["curves"]["grading"]
    assert curve["axis"]["logarithmic"]
    assert (curve["at"][7], round(curve["values"][7], 1)) == (6.3, 39.4)


def test_the_reports_bound_gives_its_uncertainties(published):
    results = published("sieving", sums="bound")["results"]
    assert (round(results["fines"]["u"], 2), round(results["fines"]["U"], 1)) == (0.78, 1.6)
    assert round(results["final_mass"]["U"]) == 224
    assert round(results["final_mass"]["gum"]["dof"]) == 52


def test_gtc_agrees_on_sieving(published):
    document = published("sieving", budget_sieves_mm=[20, 6.3])
    read, results = balance(0.05, 0.05, 0.2, 0.4, 1.5e-5), document["results"]
    m1, m2 = (read(mass_g) + error(0.005 * mass_g) for mass_g in (10171.1, 9767.5))
    masses_g = [sieve["retained_g"] for sieve in document["inputs"]["sieve"]]
    retained, pan = [read(g) + rectangular(0.005 * g) for g in masses_g], read(16.2)
    assert_agrees(results["fines"], 100 * (m1 - m2 + pan) / m1 + error(0.3, 3) + error(0.21, 2))
    assert_agrees(results["final_mass"], sum(retained) + pan + error(14.4, 3) + error(5.4, 2))
    assert_agrees(results["retained_20"], 100 * retained[1] / m1 + error(1.2, 3) + error(1.5, 2))
    passing = 100 - 100 * sum(retained[:8]) / m1 + error(1, 3) + error(1.8, 2)
    assert_agrees(results["passing_6.3"], passing)


def test_a_shared_error_adds_up_in_a_sum(published):
    lines = {line["name"]: line for line in published("sieving")["results"]["final_mass"]["budget"]}
    assert lines["balance: calibration"]["sensitivity"] == pytest.approx(16)
    assert lines["balance: repeatability"]["sensitivity"] == pytest.approx(math.sqrt(16))


def test_dry_sieving_has_no_washed_mass():
    sieves = [{"aperture_mm": 2, "retained_g": 20}, {"aperture_mm": 0.063, "retained_g": 270}]
    document = typed("sieving", washing=False, dry_mass_g=300, sieve=sieves, pan_g=9)
    assert document["results"]["fines"]["value"] == pytest.approx(3)
    assert document["valid"]


def test_the_three_shape_indices_meet_the_report_and_gtc(published):
    read = balance(0.06, 0.15, 1.1, 0.2, 3e-5)
    method = rectangular(0.5) + error(3.3, 16) + error(1.4, 16)
    whole = [{"mass_g": mass, "non_cubical_g": long} for mass, long in UNREDUCED]
    shares = [read(part["mass_g"]) for part in REDUCED]
    indices = [
        100 * read(part["non_cubical_g"]) / (read(600) if "tested_g" in part else share)
        for part, share in zip(REDUCED, shares, strict=True)
    ]
    cases = [
        (published("shape-index"), 51.7, 100 * read(1254.6) / read(2424.9)),
        (
            typed("shape-index", fraction=whole),
            16.1,
            100 * sum(read(m2) for _, m2 in UNREDUCED) / sum(read(m1) for m1, _ in UNREDUCED),
        ),
        (
            typed("shape-index", fraction=REDUCED, portion_g=2424.9),
            12.8,
            sum(v * si for v, si in zip(shares, indices, strict=True)) / sum(shares),
        ),
    ]
    for document, value, expected in cases:
        result = document["results"]["shape_index"]
        assert (round(result["value"], 1), round(result["U"], 1)) == (value, 7.5)
        assert_agrees(result, expected + method)
        assert document["valid"]


def test_a_fraction_under_ten_per_cent_is_left_out():
    parts = [{"mass_g": 901, "non_cubical_g": 90.1}, {"mass_g": 99, "non_cubical_g": 99}]
    assert typed("shape-index", fraction=parts)["results"]["shape_index"]["value"] == pytest.approx(
        10
    )
    parts = [{"mass_g": 900, "non_cubical_g": 90}, {"mass_g": 100, "non_cubical_g": 100}]
    assert typed("shape-index", fraction=parts)["results"]["shape_index"]["value"] == pytest.approx(
        19
    )


def test_the_sand_equivalent_meets_the_report_and_gtc(published):
    results = published("sand-equivalent", wet_g=810.8 - 216.9, dry_g=585.1)["results"]
    result = results["sand_equivalent"]
    assert (round(result["value"], 1), round(result["U"], 1)) == (31.5, 2.6)
    assert (round(result["u"], 2), round(result["gum"]["dof"])) == (1.28, 46)
    assert round(results["moisture"]["value"], 2) == 1.50
    assert round(results["specimen_mass"]["value"], 1) == 121.8

    thermal, calliper = rectangular(3.2e-4), error(0.0075) + triangular(0.06)
    each = [
        100
        * (h2 + calliper + error(0.005) + rectangular(0.005) + rectangular(0.5))
        / (h1 * (1 + thermal) + sum(rectangular(0.5) for _ in range(3)))
        + rectangular(0.05)
        for h1, h2 in ((268, 83), (269, 86))
    ]
    spread = error(GTC.type_a.standard_deviation([value.x for value in each]))
    method = spread + rectangular(0.5) + error(0.36, 16) + error(0.96, 16)
    assert_agrees(result, sum(each) / 2 + method)


@pytest.mark.parametrize(
    ("settings", "value"),
    [({}, 0.746), ({"sample_g": 200, "doses_ml": 6 * [5], **KAOLINITE}, 1.25)],
)
def test_methylene_blue_meets_the_report_and_gtc(published, settings, value):
    document = published("methylene-blue", **settings)
    result, inputs = document["results"]["methylene_blue"], document["inputs"]
    assert (round(result["value"], 3), round(result["U"], 2)) == (value, 0.30)

    dye, dispenser = ureal(10, 0.066, 50), triangular(0.03)
    volume = sum(ml + dispenser + triangular(0.01) for ml in inputs["doses_ml"]) + rectangular(0.5)
    if settings:
        volume -= ureal(30, 0.087, 138) * ureal(5 / 3, 0.18, 50) / dye + rectangular(0.5)
    mass = inputs["sample_g"] + error(0.017) + rectangular(0.5)
    assert_agrees(result, volume * dye / mass + rectangular(0.05) + error(0.064) + error(0.13))


def test_the_dye_is_made_up_for_the_water_in_its_powder():
    document = typed("methylene-blue", sample_g=201, doses_ml=[15], **POWDER)
    assert round(document["findings"]["water_in_powder_pct"], 1) == 3.7
    assert round(document["findings"]["powder_for_one_litre_g"], 2) == 10.37
    assert round(document["results"]["dye"]["value"], 2) == 10.00


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("sieving", "9767.5", "10767.5", r"line 3: washed_mass_g: 10767.5 g is more than dry_mass"),
        ("sieving", "2553.8", "25538", "line 6: sieve: on the 20 mm sieve, 25538 g is more than"),
        ("sieving", "= 14,", "= 18,", "line 6: sieve: the 18 mm sieve comes after the 16 mm one"),
        ("sieving", "= 14,", "= 16,", "list each sieve once"),
        ("sieving", "420.9", "-420.9", r"line 10: sieve\[4\].retained_g: must be greater"),
        ("sieving", "pan_g = 16.2", "", "give pan_g"),
        ("sieving", "washed_mass_g = 9767.5", "", "give washed_mass_g"),
        ("shape-index", "1254.6", "2500", "line 3: non_cubical_g: 2500 g is more than tested_g"),
        ("sand-equivalent", "= 86", "= 286", r"line 4: specimen\[2\].sediment_mm: is above total"),
        ("sand-equivalent", "{ total_mm = 269, sediment_mm = 86 },", "", "give two"),
        ("methylene-blue", "5, 5]", "5, -5]", "line 4: doses_ml: each must be above 0"),
        ("methylene-blue", "doses", "kaolinite_g = 30\ndoses", "kaolinite_mb_g_per_kg is needed"),
        (
            "methylene-blue",
            "doses",
            "kaolinite_g = 30\nkaolinite_mb_g_per_kg = 8\ndoses",
            "the kaolinite alone takes 24.0 mL",
        ),
    ],
)
def test_what_cannot_be_is_refused_with_its_cause(reference_data, name, old, new, message):
    text = (reference_data / "inputs" / f"{name}.toml").read_text()
    Path("in.toml").write_text(text.replace(old, new))
    with pytest.raises(daq.InputError, match=message):
        daq.analyse(name, inputs="in.toml")


@pytest.mark.parametrize(
    ("name", "settings", "check"),
    [
        ("sieving", {"pan_g": 120}, "mass_balance"),
        ("sieving", {"washed_mass_g": 9862}, "mass_balance"),
        ("sieving", {"size_mm": 40}, "portion_mass"),
        ("shape-index", {"size_mm": 32}, "portion_mass"),
        ("sand-equivalent", {"moisture_pct": 2}, "moisture"),
        ("sand-equivalent", {"difference": 0.9}, "difference"),
        ("sand-equivalent", {"room_c": 19.5}, "room_temperature"),
        ("methylene-blue", {"sample_g": 199}, "sample_mass"),
        ("methylene-blue", {"dye_g_per_l": 10.2}, "dye"),
        ("methylene-blue", KAOLINITE | {"kaolinite_g": 30.2}, "kaolinite_mass"),
    ],
)
def test_what_breaks_a_rule_is_flagged(published, name, settings, check):
    document = published(name, **settings)
    assert failed(document) == [check]
    assert daq.exit_status(document) == 3


def test_fractions_that_do_not_add_up_or_have_too_few_particles_are_flagged():
    whole = [{"mass_g": mass, "non_cubical_g": long} for mass, long in UNREDUCED]
    assert failed(typed("shape-index", fraction=whole, portion_g=2424.9)) == ["mass_balance"]
    few = [part | {"particles": 99} for part in REDUCED]
    assert failed(typed("shape-index", fraction=few)) == ["particles"]
