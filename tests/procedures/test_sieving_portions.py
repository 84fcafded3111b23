"""A portion that is not dried, and uncertainties near 0 and 100 %."""

import pytest

import daq
from procedures import Check
from tests.support import CASES, FEW_TRIALS, failed_checks, simulate, values

SIEVES = [(16, 0), (8, 900), (2, 1500), (0.063, 420)]
SIEVED = {
    "washed_mass_g": 2840,
    "pan_g": 20,
    "sieve": [{"aperture_mm": mm, "retained_g": g} for mm, g in SIEVES],
    "budget_sieves_mm": [16, 8, 0.063],
}
UNDRIED = {"moist_mass_g": 3150, "companion_moist_g": 630, "companion_dry_g": 600}


def analyse(inputs=None, **settings):
    return daq.analyse("sieving", inputs=inputs, settings=settings, trials=FEW_TRIALS)


@pytest.mark.parametrize("sums", ["exact", "bound"])
def test_a_companion_gives_the_dry_mass_and_adds_to_the_uncertainty(sums):
    dried = analyse(**SIEVED, dry_mass_g=3000, sums=sums)
    undried = analyse(**SIEVED, **UNDRIED, sums=sums)
    assert values(undried) == pytest.approx(values(dried))
    assert (undried["findings"]["dry_mass_g"], undried["findings"]["moisture_pct"]) == (3000, 5)
    more = undried["results"]["fines"]["u"] ** 2 - dried["results"]["fines"]["u"] ** 2
    assert more == pytest.approx((0.002 * {"exact": 94, "bound": 100}[sums]) ** 2, rel=0.1)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (UNDRIED | {"dry_mass_g": 3000}, "and not both"),
        (UNDRIED | {"companion_dry_g": 640}, "more than companion_moist_g"),
        (UNDRIED | {"moist_mass_g": 2000}, "more than moist_mass_g"),
        ({"moist_mass_g": 3150}, "give companion_moist_g and companion_dry_g"),
    ],
)
def test_a_wrong_companion_is_refused(settings, message):
    with pytest.raises(daq.InputError, match=message):
        analyse(**SIEVED, **settings)


def test_a_live_run_dries_the_companion_and_not_the_portion():
    settings = {"companion": True, "rig.moisture_pct": 6, "settling_limit_s": 1000}
    document = simulate("sieving", "aggregates", settings, interval=120)
    assert document["valid"] and document["inputs"]["dry_mass_g"] is None
    assert document["findings"]["moisture_pct"] == pytest.approx(6, abs=0.03)
    assert values(document)["fines"] == pytest.approx(document["truth"]["fines"], abs=0.04)


def test_what_passes_the_finest_sieve_is_as_well_known_as_the_fines():
    results = analyse(**SIEVED, dry_mass_g=3000)["results"]
    passing, fines = results["passing_0.063"], results["fines"]
    assert passing["value"] == pytest.approx(fines["value"])
    assert passing["U"] == pytest.approx(fines["U"], rel=0.2)


def test_an_empty_sieve_has_the_balances_uncertainty_alone():
    document = analyse(**SIEVED, dry_mass_g=3000)
    for name in ("passing_16", "retained_16"):
        assert document["results"][name]["U"] == pytest.approx(100 * 2 * 0.27 / 3000, rel=0.1)
    assert document["results"]["passing_16"]["interval"][1] == 100
    assert document["tables"]["sieves"][0]["passing_U_pct"] == 0.02


def test_no_interval_of_a_coarse_aggregate_leaves_what_is_possible():
    results = analyse(CASES / "methods/sieving-coarse.toml")["results"]
    assert results["fines"]["interval"][0] == 0
    percentages = [r["interval"] for r in results.values() if r["unit"] == "%"]
    assert all(0 <= low < high <= 100 for low, high in percentages)


def test_a_loss_of_exactly_the_limit_passes():
    assert failed_checks(analyse(CASES / "methods/sieving-exactly-1-pct.toml")) == []


def test_no_check_turns_on_a_rounding_error():
    over, under = 0.1 + 0.2, 0.7 - 0.4
    assert over > 0.3 > under
    assert Check.at_most("", over, 0.3, "").passed and Check.at_least("", under, 0.3, "").passed
    assert Check.between("", over, 0, 0.3, "").passed and Check.near("", 20.3, 20, 0.3, "").passed
    assert not Check.under("", under, 0.3, "").passed
    assert not Check.at_most("", 0.300000001, 0.3, "").passed
    assert not Check.at_most("", float("nan"), 0.3, "").passed
