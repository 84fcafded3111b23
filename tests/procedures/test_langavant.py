import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import daq
from procedures.langavant._steady import approach
from tests.support import CASES, FEW_TRIALS, failed_checks, values

HOURS_S = 3600 * (np.arange(20 * 24) + 0.5)


def analyse(procedure, file=None, inputs=None, **settings):
    return daq.analyse(procedure, file, inputs=inputs, settings=settings, trials=FEW_TRIALS)


def test_the_calibration_meets_the_reference_values(reference_data):
    inputs = reference_data / "inputs/langavant-calibration.toml"
    document = daq.analyse("langavant-calibration", inputs=inputs)
    found = values(document) | document["findings"]
    for name, printed in {
        "a": "79.0475",
        "b": "0.362024",
        "alpha_20": "86.288",
        "heat_capacity": "404.75",
        "fit_only_u_a": "0.2657",
        "fit_only_u_b": "0.010243",
        "fit_only_r_a_b": "-0.9264",
        "fit_only_u_alpha_20": "0.1082",
        "scatter_only_u_heat_capacity": "0.502",
    }.items():
        assert f"{found[name]:.{len(printed.partition('.')[2])}f}" == printed
    assert document["results"]["heat_capacity"]["u"] > 5 * 0.502
    assert document["valid"]


def test_the_hydration_meets_the_reference_values(reference_data):
    record, inputs = reference_data / "langavant/hydration.csv", reference_data / "inputs"
    document = analyse("langavant", record, inputs / "langavant.toml")
    assert values(document)["heat_41h"] == pytest.approx(317.1, abs=0.05)
    assert values(document)["peak_rise"] == pytest.approx(26.29, abs=0.005)
    assert (document["valid"], document["findings"]["low_heat"]) == (True, False)


def ideal(a=78, b=0.4, volts=(22, 29, 35, 40, 45), room_c=20.0, capacity=400):
    """Readings of a calorimeter that obeys α = a + b θ exactly."""
    rises = [(math.sqrt(a * a + 4 * b * 3600 * v * v / 2074) - a) / (2 * b) for v in volts]
    plateaus = [
        {"test_c": room_c + k, "reference_c": room_c, "voltage_v": v, "resistance_ohm": 2074}
        for v, k in zip(volts, rises, strict=True)
    ]
    cooling = []
    for time_h in (0, *np.arange(24, 30.1, 0.5).tolist()):
        decay = rises[-1] / (a + b * rises[-1]) * math.exp(-a * time_h / (1851 + capacity))
        test_c = room_c + a * decay / (1 - b * decay)
        cooling.append({"time_h": time_h, "test_c": test_c, "reference_c": room_c})
    return {"plateau": plateaus, "cooling": cooling}


def test_exact_readings_give_back_their_calorimeter():
    found = values(analyse("langavant-calibration", **ideal(81, 0.3, capacity=450)))
    assert found == pytest.approx({"a": 81, "b": 0.3, "alpha_20": 87, "heat_capacity": 450})


def test_the_rise_still_to_come_is_an_uncertainty_and_no_correction():
    readings = ideal()
    readings["plateau"][0]["remainder_k"] = 0.05
    document = analyse("langavant-calibration", **readings)
    assert document["findings"]["equation"] == "α = 78.00 + 0.4000 θ"
    assert (
        document["results"]["a"]["u"]
        > analyse("langavant-calibration", **ideal())["results"]["a"]["u"]
    )


def bent():
    readings = ideal()
    readings["plateau"][1]["test_c"] -= 1
    return readings


@pytest.mark.parametrize(
    ("readings", "check"),
    [
        (ideal(a=95, volts=(22, 29, 35, 40, 48)), "alpha_20"),
        (bent(), "linearity"),
        (ideal(volts=(22, 29, 35, 38, 40)), "initial_rise"),
        (ideal(room_c=21.2), "room_temperature"),
        (ideal(volts=(22, 35, 45)), "plateaus"),
        (ideal() | {"cooling": ideal()["cooling"][:-1]}, "cooling_readings"),
    ],
)
def test_each_check_of_the_calibration_can_fail(readings, check):
    assert failed_checks(analyse("langavant-calibration", **readings)) == [check]


def test_only_cooling_readings_from_24_to_30_h_count():
    document = analyse(
        "langavant-calibration", inputs=CASES / "methods/calibration-early-cooling.toml"
    )
    capacity = document["results"]["heat_capacity"]
    assert capacity["value"] == pytest.approx(400, abs=0.5) and capacity["U"] < 20
    assert document["valid"] and len(document["tables"]["cooling"]) == 13
    assert document["notes"] == ["Cooling readings outside 24 to 30 h are left out: 0.5 h; 1 h."]


def test_a_cooling_reading_that_is_off_its_curve_is_left_out():
    readings = ideal()
    readings["cooling"][5]["test_c"] += 1
    document = analyse("langavant-calibration", **readings)
    assert values(document)["heat_capacity"] == pytest.approx(400)
    assert failed_checks(document) == ["cooling_readings"] and "26 h" in document["notes"][0]


def test_a_cooling_that_is_impossible_still_leaves_a_and_b():
    readings = ideal()
    for reading in readings["cooling"][1:]:
        reading["test_c"] = 21.5
    document = analyse("langavant-calibration", **readings)
    assert values(document) == pytest.approx({"a": 78, "b": 0.4, "alpha_20": 86})
    assert failed_checks(document) == ["cooling_readings"]


def test_too_few_plateaus_are_refused():
    with pytest.raises(daq.InputError, match="three plateaus or more, and there are 2"):
        analyse("langavant-calibration", **ideal(volts=(22, 45)))


CALORIMETER = {"a_j_per_h_k": 78, "b_j_per_h_k2": 0.4, "heat_capacity_j_per_k": 400, "box_g": 120}


@pytest.mark.parametrize(("gap_h", "bridged"), [(0.5, True), (2, True), (13, False)])
def test_a_gap_in_a_hydration_is_bridged_only_up_to_its_limit(gap_h, bridged):
    # θ rises by 0.5 K/h, so the sums are integrals of t and t².
    hours = [h for h in np.arange(0, 42, 0.1) if not 20 < h < 20 + gap_h]
    lines = ["time (h),test (°C),reference (°C)", *(f"{h:.1f},{20 + h / 2:.3f},20" for h in hours)]
    Path("record.csv").write_text("\n".join(lines), encoding="utf-8")
    document = analyse("langavant", "record.csv", **CALORIMETER)
    stored_j = (0.8 * 1400 + 3.8 * 175 + 0.5 * 120 + 400) * 20.5
    expected = (stored_j + 78 * 0.5 * 41**2 / 2 + 0.4 * 0.25 * 41**3 / 3) / 350
    assert values(document).get("heat_41h") == (pytest.approx(expected, 1e-5) if bridged else None)
    assert document["valid"] == bridged


@pytest.mark.parametrize(("dip", "failed"), [(1.5e-4, ["stability_open"]), (0.5e-4, [])])
def test_a_supplys_record_is_split_into_its_steps(dip, failed):
    lines = ["time (s),voltage (V)"]
    for step, volts in enumerate(2 * [20, 30, 40, 50]):
        for minute in range(60):
            lines.append(f"{3600 * step + 60 * minute},{volts * (1 - dip * (minute == 30)):.7f}")
    Path("supply.csv").write_text("\n".join(lines), encoding="utf-8")
    document = analyse("langavant-supply", "supply.csv")
    assert list(values(document).values()) == pytest.approx(2 * [dip * 58 / 59], rel=1e-3)
    assert failed_checks(document) == failed


@pytest.mark.parametrize("frozen", [False, True])
def test_a_frozen_voltmeter_does_not_pass_for_a_stable_supply(frozen):
    volts = np.repeat(2 * [20, 30, 40, 50], 360) + np.random.default_rng(0).normal(0, 3e-4, 2880)
    volts[400:700] = volts[400] if frozen else volts[400:700]
    lines = (f"{10 * scan},{reading:.5f}" for scan, reading in enumerate(volts))
    Path("supply.csv").write_text("\n".join(["time (s),voltage (V)", *lines]), encoding="utf-8")
    assert failed_checks(analyse("langavant-supply", "supply.csv")) == ["signals"] * frozen


@given(
    st.floats(18, 45), st.floats(5, 12), st.floats(0, 0.3), st.floats(0, math.tau), st.integers(0)
)
def test_a_plateau_is_called_steady_neither_early_nor_late(tau_h, step_k, swing_k, phase, seed):
    to_come_k = step_k * np.exp(-HOURS_S / 3600 / tau_h)
    theta_k = 30 - to_come_k + swing_k * np.sin(math.tau * HOURS_S / 86400 + phase)
    theta_k += np.random.default_rng(seed).normal(0, 0.004, len(HOURS_S))
    for hour in range(24, len(HOURS_S), 8):
        found = approach(HOURS_S[:hour], theta_k[:hour])
        if found.is_steady(0.1, 0.05):
            break
    assert 0.01 < to_come_k[hour - 24 : hour].mean() < 0.06
    assert found.final_k == pytest.approx(30, abs=0.01)
    assert approach(HOURS_S[:72], theta_k[:72]).final_k == pytest.approx(30, abs=0.15)
