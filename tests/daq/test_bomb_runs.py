"""Bomb procedures from the wire to the result, against the rig's hidden truth."""

import pytest

import daq
from tests.support import FEW_TRIALS, edited_bench, failed_checks, holds_the_truth, simulate, values

SAME = {"same_results": True, "same_commands": True}


@pytest.mark.slow
def test_calibration_paper_specimens_and_series_recover_the_true_heat():
    rig = {"rig.energy_equivalent_j_per_k": 9650, "rig.pcs_mj_per_kg": 2.6}
    calibration = simulate("bomb-calibration", settings=rig, interval=10)
    assert calibration["valid"] and holds_the_truth(calibration, "energy_equivalent")
    paper = simulate("bomb-paper", settings=rig, interval=10)
    assert paper["valid"] and holds_the_truth(paper, "pcs")

    aided = rig | {"rig.benzoic_acid_g": 0.5, "rig.paper_g": 0.1}
    burns = [simulate("bomb", settings=aided, interval=10, seed=seed) for seed in range(3)]
    for burn in burns:
        assert [record["kind"] for record in burn["calibrations"]] == ["bomb", "bomb-paper"]
        assert values(burn)["pcs"] == pytest.approx(2.6, abs=0.05)
        assert (burn["valid"], burn["truth"]["firings"]) == (True, 1)
    series = daq.series(*(burn["run"] for burn in burns), trials=FEW_TRIALS)
    assert values(series)["pcs"] == pytest.approx(sum(values(b)["pcs"] for b in burns) / 3)
    assert (series["findings"]["meets_pcs_limits_of"], series["simulated"]) == ("A2", True)

    for document in (calibration, paper, burns[0]):
        assert daq.replay(document["run"])["findings"].items() >= SAME.items()


def test_a_misfire_is_reported_and_never_refired(worlds):
    document = simulate("bomb", settings={"rig.fault": "misfire"})
    assert document["reason"].startswith("misfire: no rise")
    assert (document["truth"]["firings"], worlds[-1].rig.outputs["igniter"]) == (1, 0)
    with pytest.raises(daq.InputError, match="cannot be resumed: misfire"):
        daq.resume("last")


def test_soot_makes_the_result_invalid():
    document = simulate("bomb", settings={"rig.fault": "soot"}, interval=10)
    assert (failed_checks(document), daq.exit_status(document)) == (["complete_combustion"], 3)
    with pytest.raises(daq.InputError, match="no valid result"):
        daq.series("last")


@pytest.mark.parametrize(
    ("rig", "faults", "words"),
    [
        ("draught", [], "balance gives no steady mass (unstable"),
        ("leak", [], "the bomb leaks"),
        ("none", ["overload:bucket"], "no steady drift (overload"),
    ],
)
def test_nothing_is_fired_on_a_fault_and_the_fault_is_named(rig, faults, words):
    document = simulate("bomb", settings={"rig.fault": rig}, faults=faults, interval=10)
    assert words in document["reason"]
    assert (document["state"], document["truth"]["firings"]) == ("aborted", 0)


def test_with_no_balance_the_masses_are_typed():
    bench = edited_bench("bomb", channels__balance=None, channels__water=None)
    with pytest.raises(daq.InputError, match="no balance, so sample_g must be typed"):
        simulate("bomb", bench)
    document = simulate("bomb", bench, {"sample_g": "0,9", "wire_g": 0.01}, interval=10)
    assert values(document)["pcs"] == pytest.approx(18.4, rel=0.002)
