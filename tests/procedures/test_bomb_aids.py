"""Combustion aids, the net heat, and what a calibration shows while it runs."""

import pytest

import daq
from tests.support import FEW_TRIALS, holds_the_truth, simulate, values

BURN = {"energy_equivalent_j_per_k": 10_000, "temperature_rise_k": 2, "sample_g": 0.5}


def analyse(**settings):
    return daq.analyse("bomb", settings=BURN | settings, trials=FEW_TRIALS)


def lines(document, result="pcs"):
    return {
        line["name"]: abs(line["contribution"]) for line in document["results"][result]["budget"]
    }


def test_paraffin_and_cotton_are_taken_off_and_have_budget_lines():
    aids = {"paraffin_g": 0.3, "paraffin_mj_per_kg": 46, "cotton_g": 0.004, "cotton_mj_per_kg": 17}
    document = analyse(**aids, other_aid_j=100)
    assert values(document)["pcs"] == pytest.approx((20_000 - 13_800 - 68 - 100 - 105) / 500)
    found = lines(document)
    assert found["heat of paraffin"] == pytest.approx(0.1 * 0.3 / 0.5)
    assert found["heat of cotton"] == pytest.approx(0.5 * 0.004 / 0.5)
    assert found["other aid"] == pytest.approx(1 / 500)
    assert found["weighing (paraffin_g)"] == pytest.approx(1.35e-4 * 46 / 0.5)
    assert not [name for name in lines(analyse()) if "paraffin" in name or "cotton" in name]


@pytest.mark.parametrize("aid", ["paraffin", "cotton"])
def test_an_aid_of_unknown_heat_is_refused(aid):
    with pytest.raises(daq.InputError, match=f"{aid} is used, so {aid}_mj_per_kg is needed"):
        analyse(**{f"{aid}_g": 0.1})


def test_another_laboratorys_benzoic_acid_is_noted():
    def noted(**settings):
        return any("26386 J/g" in note for note in analyse(**settings)["notes"])

    assert noted(benzoic_acid_g=0.5)
    assert not noted() and not noted(benzoic_acid_g=0.5, benzoic_acid_j_per_g=26_420)


def test_the_net_heat_is_given_on_request():
    # Methane, of 25.13 % hydrogen, has 55.5 MJ/kg gross and 50.0 net.
    document = analyse(temperature_rise_k=2.7855, hydrogen_pct=25.13)
    assert (values(document)["pcs"], values(document)["pci"]) == pytest.approx((55.5, 50), abs=0.02)
    assert "hydrogen content" in lines(document, "pci").keys() - lines(document).keys()
    assert "pci" not in analyse()["results"]


def test_a_live_run_weighs_the_aids_whose_heat_is_given():
    document = simulate(
        "bomb", settings={"paraffin_mj_per_kg": 46.2, "cotton_mj_per_kg": 17.5}, interval=10
    )
    assert document["inputs"]["paraffin_g"] == pytest.approx(0.2, rel=0.06)
    assert document["inputs"]["cotton_g"] == pytest.approx(0.003, rel=0.1)
    assert document["valid"] and holds_the_truth(document, "pcs")


def test_a_calibration_shows_which_burn_is_on():
    shown = {}

    class Following(daq.Watcher):
        def scanned(self, run, status):
            shown[status.progress.detail.partition(",")[0]] = None

    done = 3 * [{"benzoic_acid_g": 0.9, "temperature_rise_k": 2.3848}]
    document = simulate(
        "bomb-calibration", settings={"burn": done}, interval=15, watcher=Following()
    )
    assert list(shown) == ["burn 4 of 5", "burn 5 of 5"]
    assert document["valid"]
