"""Hydrations from files: ages, the start, the box, gaps and faulty probes."""

from pathlib import Path

import numpy as np
import pytest

import daq
from tests.support import CASES, failed_checks, values

CALORIMETER = {"a_j_per_h_k": 78, "b_j_per_h_k2": 0.4, "heat_capacity_j_per_k": 400, "box_g": 120}
HEAT_41H, HEAT_120H = 268.8, 315.0
TIME_S, TEST_C, REFERENCE_C = np.loadtxt(
    CASES / "methods/hydration-120h.csv", delimiter=",", skiprows=1, encoding="utf-8"
).T
HOURS = TIME_S / 3600


def analyse(file="hydration-120h.csv", **settings):
    file = CASES / "methods" / file if isinstance(file, str) else file
    return daq.analyse("langavant", file, settings=CALORIMETER | settings, trials=1000)


def edited(test_k=0, reference_k=0, kept=HOURS <= 43, room_c=None):
    columns = [TIME_S, TEST_C + test_k, REFERENCE_C + reference_k]
    header = "time (s),test (°C),reference (°C)" + ",room (°C)" * (room_c is not None)
    table = np.array(columns if room_c is None else [*columns, room_c]).T[kept]
    np.savetxt("edited.csv", table, "%.4f", ",", header=header, comments="", encoding="utf-8")
    return Path("edited.csv")


def holds(document, name, truth):
    low, high = document["results"][name]["interval"]
    return low < truth < high


def warnings(document):
    return [note for note in document["notes"] if note.startswith("WARNING")]


def test_the_heat_is_given_at_each_age_that_is_asked_for():
    document = analyse(ages_h=[120, 7.5])
    results = document["results"]
    assert values(document)["heat_41h"] == pytest.approx(HEAT_41H, abs=0.05)
    assert values(document)["heat_120h"] == pytest.approx(HEAT_120H, abs=0.05)
    assert 0 < results["heat_7.5h"]["U"] < results["heat_41h"]["U"] < results["heat_120h"]["U"]
    assert results["heat_120h"]["title"] == "Heat at 120 h"
    assert document["valid"] and not document["deviations"]


def test_an_age_beyond_the_record_fails_the_duration():
    document = analyse(ages_h=[168])
    assert failed_checks(document) == ["duration"] and "heat_41h" in document["results"]
    assert "The unbroken record ends at 121.0 h: no heat at 168 h." in document["notes"]


def test_time_runs_from_the_water():
    told = analyse("hydration-early-logger.csv", water_s=3 * 3600)
    assert values(told)["heat_41h"] == pytest.approx(HEAT_41H, abs=0.05)
    assert told["valid"] and "nothing happens" not in str(told["notes"])
    untold = analyse("hydration-early-logger.csv")
    assert "nothing happens for the first 3.0 h" in warnings(untold)[0]


def test_low_heat_is_judged_by_the_decision_rule():
    simple, guarded = analyse(), analyse(decision_rule="guard-band")
    assert (simple["findings"]["low_heat"], guarded["findings"]["low_heat"]) == (True, False)
    assert ["270 J/g" in note for note in warnings(simple)] == [True]
    assert 85 < simple["tables"]["limits"][0]["probability_pct"] < 96


@pytest.mark.parametrize(("cement_g", "very_low"), [(350, False), (470, True)])
def test_very_low_heat_is_a_finding(cement_g, very_low):
    document = analyse(cement_g=cement_g)
    assert document["findings"]["very_low_heat"] == very_low == (values(document)["heat_41h"] < 220)


@pytest.mark.parametrize(("final_g", "failed"), [(1693, []), (1692.9, ["box_tight"])])
def test_a_box_that_lost_water_fails(final_g, failed):
    assert failed_checks(analyse(filled_box_g=1695, final_box_g=final_g)) == failed


def test_one_mass_of_the_box_is_refused():
    with pytest.raises(daq.InputError, match="both filled_box_g and final_box_g"):
        analyse(final_box_g=1693)


def test_the_warmth_of_the_mortar_is_not_the_cements():
    document = analyse("hydration-warm-mortar.csv")
    assert values(document)["heat_41h"] == pytest.approx(HEAT_41H, abs=0.1)
    assert document["valid"]
    # Until something says that the mortar was warm, a probe may have read high.
    told = analyse("hydration-warm-mortar.csv", mortar_c=22)["results"]["heat_41h"]
    assert told["value"] == values(document)["heat_41h"]
    assert told["U"] < 2 < document["results"]["heat_41h"]["U"]
    assert "θ is 2.00 K at the start" in document["notes"][0]


def test_a_mortars_typed_temperature_stands_for_a_start_that_was_not_read():
    lines = (CASES / "methods/hydration-warm-mortar.csv").read_text("utf-8").splitlines()
    Path("late.csv").write_text("\n".join([lines[0], *lines[2:]]), "utf-8")
    # The file's 2 K is that of mortar and calorimeter together, 2245 J/K; the mortar has 1845.
    document = analyse(Path("late.csv"), mortar_c=20 + 2 * 2245 / 1845)
    assert values(document)["heat_41h"] == pytest.approx(HEAT_41H, abs=0.1)


@pytest.mark.parametrize("offset_k", [-3, -1.5, -0.4, -0.1, 0.1, 0.4, 1.5, 3])
def test_a_probe_that_is_off_throughout_fails_or_is_in_the_uncertainty(offset_k):
    document = analyse(edited(offset_k))
    assert holds(document, "heat_41h", HEAT_41H)
    assert ("initial_rise" in failed_checks(document)) == (abs(offset_k) > 2)


def test_probes_that_disagreed_before_the_water_fail():
    assert failed_checks(analyse(probe_difference_k=-0.6)) == ["probes_agree"]


def test_a_wild_scan_is_no_peak():
    document = analyse(edited(20 * (HOURS == 30)))
    assert document["valid"] and [d["kind"] for d in document["deviations"]] == ["wild"]
    assert values(document) == pytest.approx(values(analyse()), abs=0.01)


@pytest.mark.parametrize("from_h", [3, 9, 16, 30])
@pytest.mark.parametrize(
    "fault",
    [
        lambda after: {"test_k": 1.0 * after},
        lambda after: {"test_k": -1.0 * after},
        lambda after: {"reference_k": 0.5 * after},
        lambda after: {"test_k": (TEST_C[after][0] - TEST_C) * after},
    ],
    ids=["step up", "step down", "reference steps", "stuck"],
)
def test_a_probe_that_steps_or_sticks_gives_no_valid_result(fault, from_h):
    assert not analyse(edited(**fault(from_h <= HOURS)))["valid"]


def test_a_probe_that_slides_out_of_its_well_makes_the_heat_fall():
    slid_k = (20 - TEST_C) * 0.3 * -np.expm1(-((HOURS - 30).clip(0) ** 2))
    assert "heat_fall" in failed_checks(analyse(edited(slid_k)))


@pytest.mark.parametrize("length_h", [1, 3, 6, 11])
@pytest.mark.parametrize("from_h", [0.5, 4, 8, 14, 25, 39])
def test_a_gap_is_in_the_uncertainty(from_h, length_h):
    kept = (HOURS <= 55) & ((from_h >= HOURS) | (from_h + length_h <= HOURS))
    document = analyse(edited(kept=kept))
    assert holds(document, "heat_41h", HEAT_41H)
    assert "bridged gaps" in [line["name"] for line in document["results"]["heat_41h"]["budget"]]
    assert holds(document, "peak_rise", TEST_C.max() - 20) or not document["valid"]
    if length_h <= 3 or from_h == 25:
        assert document["valid"]
    elif length_h == 11 and from_h <= 8:
        assert "bridged_gaps" in failed_checks(document)


@pytest.mark.parametrize(("warm_h", "failed"), [(0.1, []), (1, ["room_temperature"])])
def test_the_room_is_judged_on_hourly_means(warm_h, failed):
    room_c = 20 + 0.9 * (np.abs(HOURS - 20) < 3) + 0.3 * ((HOURS >= 20) & (20 + warm_h > HOURS))
    assert failed_checks(analyse(edited(room_c=room_c))) == failed
