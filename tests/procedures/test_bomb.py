from pathlib import Path

import numpy as np
import pytest

import daq
from tests.support import FEW_TRIALS, failed_checks, values


def analyse(procedure="bomb", file=None, **settings):
    return daq.analyse(procedure, file, settings=settings, trials=FEW_TRIALS)


# LNEC report 334/2023, recomputed from its inputs.
@pytest.mark.parametrize(
    ("rise_k", "sample_g", "benzoic_acid_g", "pcs", "u"),
    [
        (2.762, 1.0021, 0, 27.590, 0.180),
        (0.810, 1.0029, 0, 8.011, 0.171),
        # √((21·1.345)² + (10048·0.017)² + 4² + 7² + (100·0.4946)² + 3.56²) / 509.3
        (1.345, 0.5093, 0.4946, 0.705, 0.354),
        (0.315, 0.1913, 0, 15.996, 0.895),
    ],
)
def test_the_four_materials_of_the_report_are_met(rise_k, sample_g, benzoic_acid_g, pcs, u):
    typed = {"temperature_rise_k": rise_k, "sample_g": sample_g, "benzoic_acid_g": benzoic_acid_g}
    result = daq.analyse("bomb", settings=typed, trials=100_000)["results"]["pcs"]
    assert (round(result["value"], 3), round(result["gum"]["u"], 3)) == (pcs, u)
    assert result["monte_carlo"]["u"] == pytest.approx(u, rel=0.01)


def test_the_reference_inputs_are_read(reference_data):
    document = daq.analyse("bomb", inputs=reference_data / "inputs/bomb.toml", trials=FEW_TRIALS)
    assert round(values(document)["pcs"], 3) == 0.705


def test_a_real_trace_gives_its_rise_and_fails_its_short_periods(reference_data):
    document = analyse(file=reference_data / "bomb/benzoic-acid.txt", sample_g=1.0119)
    assert document["findings"]["ignition_s"] == pytest.approx(220, abs=10)
    assert values(document)["temperature_rise"] == pytest.approx(2.65, abs=0.03)
    assert {"preliminary_period", "final_period"} <= set(failed_checks(document))
    assert daq.exit_status(document) == 3


def trace(jacket_c, rise_k=2.0):
    """Newton's cooling, solved exactly, about a release of heat from 700 s."""
    time_s, leak, release = np.arange(0, 2100, 3.0), 0.002 / 60, 1 / 40
    since_s = np.maximum(time_s - 700, 0)
    burn = release / (release - leak) * (np.exp(-leak * since_s) - np.exp(-release * since_s))
    bucket_c = jacket_c + (23 - jacket_c) * np.exp(-leak * time_s) + rise_k * burn
    lines = [f"{t:g},{c:.5f}" for t, c in zip(time_s, bucket_c, strict=True)]
    Path("trace.csv").write_text("\n".join(["time (s),bucket (°C)", *lines]), encoding="utf-8")
    return "trace.csv"


@pytest.mark.parametrize("jacket_c", [20, 24, 30], ids=["cooling", "both", "no maximum"])
def test_the_correction_recovers_the_adiabatic_rise(jacket_c):
    document = analyse(file=trace(jacket_c))
    # The method counts the heat that has reached the water by the end of the main period.
    released_k = 2 * -np.expm1(-document["findings"]["main_period_s"] / 40)
    assert released_k > 1.99
    assert values(document)["temperature_rise"] == pytest.approx(released_k, abs=0.003)
    assert document["valid"]


def test_a_trace_with_no_rise_is_a_misfire():
    with pytest.raises(daq.InputError, match="misfire"):
        analyse(file=trace(25, rise_k=0), ignition_s=700)


def burns(*errors, key="benzoic_acid_g", j_per_g=26_434):
    return [
        {key: 0.8, "temperature_rise_k": (0.8 * j_per_g + 105) / 10_048 * (1 + e)} for e in errors
    ]


def test_five_burns_give_the_energy_equivalent_and_a_wide_one_is_flagged():
    document = analyse("bomb-calibration", burn=burns(0, 0, 0, 0, 0))
    assert (values(document)["energy_equivalent"], document["valid"]) == (
        pytest.approx(10_048),
        True,
    )
    # The fifth burn pulls the mean a fifth of the way after it.
    assert analyse("bomb-calibration", burn=burns(0, 0, 0, 0, 0.0024))["valid"]
    assert failed_checks(analyse("bomb-calibration", burn=burns(0, 0, 0, 0, 0.0026))) == ["spread"]
    lenient = analyse("bomb-calibration", burn=burns(0, 0, 0, 0, 0.01), spread_pct=5)
    assert lenient["valid"] and "from the mean" in lenient["notes"][0]
    assert failed_checks(analyse("bomb-calibration", burn=burns(0, 0))) == ["burns"]


def test_five_burns_give_the_heat_of_the_paper():
    document = analyse("bomb-paper", burn=burns(*5 * [0], key="paper_g", j_per_g=16_000))
    assert values(document)["pcs"] == pytest.approx(16)


def specimens(*pcs):
    return [{"sample_g": 0.5, "pcs_mj_per_kg": value} for value in pcs]


@pytest.mark.parametrize(
    ("pcs", "mean", "valid", "meets"),
    [
        ((1.9, 2.0, 2.1), 2.0, True, "A1, A2"),
        ((2.0, 2.1, 2.3), 6.4 / 3, False, "A2"),
        ((1.0, 2.5, 2.6, 2.7, 9.0), 2.6, True, "A2"),
        ((10, 10.2, 10.5), 30.7 / 3, True, "neither A1 nor A2"),
        ((10, 10.2, 10.6), 30.8 / 3, False, "neither A1 nor A2"),
        ((30, 31, 33), 94 / 3, True, "neither A1 nor A2"),
    ],
)
def test_a_series_gives_the_mean_its_validity_and_its_limits(pcs, mean, valid, meets):
    document = analyse("bomb-series", specimen=specimens(*pcs))
    assert values(document)["pcs"] == pytest.approx(mean)
    assert (document["valid"], document["findings"]["meets_pcs_limits_of"]) == (valid, meets)


@pytest.mark.parametrize(
    ("outer", "kg_per_m2", "meets"),
    [(False, 0.05, "A1, A2"), (True, 0.05, "A2"), (False, 0.1, "A2"), (True, 0.25, "neither")],
)
def test_a_thin_layer_is_judged_by_its_place_and_its_heat_per_area(outer, kg_per_m2, meets):
    core = {"name": "core", "kg_per_m2": 10, "thickness_mm": 50, "outer": True}
    glue = {"name": "glue", "kg_per_m2": kg_per_m2, "thickness_mm": 0.1, "outer": outer}
    layers = [core | {"specimen": specimens(1, 1, 1)}, glue | {"specimen": specimens(20, 20, 20)}]
    document = analyse("bomb-series", layer=layers)
    per_area = 10 + 20 * kg_per_m2
    assert values(document) == pytest.approx(
        {"pcs_per_area": per_area, "pcs": per_area / (10 + kg_per_m2)}
    )
    assert document["findings"]["meets_pcs_limits_of"].startswith(meets)


@pytest.mark.parametrize(
    ("procedure", "settings", "message"),
    [
        ("bomb", {"sample_g": -1, "temperature_rise_k": 2}, "--set sample_g: must be greater"),
        ("bomb", {"sample_g": 1}, "data file or temperature_rise_k"),
        ("bomb", {"sample_g": 1, "paper_g": 0.1, "temperature_rise_k": 2}, "run bomb-paper"),
        ("bomb-series", {"specimen": specimens(1, 1, 1, 1)}, "needs three or five"),
    ],
)
def test_an_impossible_input_is_refused(procedure, settings, message):
    with pytest.raises(daq.InputError, match=message):
        analyse(procedure, **settings)
