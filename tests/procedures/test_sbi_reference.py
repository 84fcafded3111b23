"""Published and independently computed values for SBI and the cone calorimeter."""

import csv

import numpy as np
import pytest

import daq
from daq import budgets
from procedures import Record
from procedures.sbi import SBI, SbiInputs
from procedures.sbi._formulas import centred_mean
from tests.support import FEW_TRIALS

TIME_S = np.arange(0, 1801, 3.0)


def steady_burn(humidity, kpa, start_k, duct_k, ambient_k, dp, o2, co2, light=100, **inputs):
    """A record that steps from its start values to one row of LNEC 57/2008, and stays there."""

    def step(before, after):
        return np.where(TIME_S < 120, float(before), after)

    channels = {f"t_duct_{n}": step(start_k, duct_k) for n in (1, 2, 3)} | {
        "t_ambient": step(ambient_k, ambient_k),
        "dp": step(dp, dp),
        "o2": step(0.2095, o2),
        "co2": step(0.0003, co2),
        "light": step(100, light),
    }
    typed = SbiInputs(
        model="general", uncertainty="budget", kt=0.77, o2_delay_s=0, co2_delay_s=0,
        pressure_pa=1000 * kpa, relative_humidity_pct=humidity, **inputs,
    )  # fmt: skip
    evaluation = budgets.evaluation(SBI, budgets.budget_file(SBI, None), 4000, 0)
    return SBI.analyse(typed, Record(TIME_S, channels), evaluation)


def test_table_31():
    burner = steady_burn(60.1, 101.4, 288.3, 313.8, 288.6, 68.6, 0.2067, 0.0018).results[
        "hrr_burner"
    ]
    assert round(burner.value, 2) == 29.85
    assert burner.u == pytest.approx(3.1, abs=0.15)


def test_table_27():
    outcome = steady_burn(
        60.1, 101.4, 288.3, 337.9, 288.9, 65.9, 0.2018, 0.0053, energy_mj_per_kg=12.685
    )
    burner = outcome.results["hrr_burner"]
    assert round(burner.value, 1) == 74.2
    assert burner.u == pytest.approx(6, abs=0.5)


def test_table_37():
    burner = steady_burn(67.5, 102.7, 286.8, 315.4, 287.4, 78.8, 0.2059, 0.0025).results[
        "hrr_burner"
    ]
    assert round(burner.value, 2) == 37.58
    assert burner.u == pytest.approx(3.5, abs=0.15)


def test_table_43():
    outcome = steady_burn(44.6, 101.7, 298.4, 331.5, 298.4, 75.7, 0.2067, 0.0018, light=90.5)
    assert round(outcome.curves["spr_total"].values[-1], 4) == 0.1925


def test_the_centred_mean_against_the_method_written_out():
    rate = np.random.default_rng(0).random(40)
    weights = np.array([0.5, *9 * [1], 0.5]) / 10
    expected = [
        rate[: 2 * i + 1].mean() if i < 5 else rate[i - 5 : i + 6] @ weights for i in range(35)
    ]
    assert centred_mean(rate[:, None], 30)[:, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("timber", [403.5, 403.5, 19.83, 2.734, 48.64, 30.76]),
        ("flash", [278.0, 252.7, 0.745, 80.00, 31.12, 30.73]),
    ],
)
def test_reference_records(reference_data, name, expected):
    document = daq.analyse("sbi", reference_data / "sbi" / f"{name}.csv", trials=4000)
    results = document["results"]
    assert [result["value"] for result in results.values()] == pytest.approx(expected, rel=0.002)
    assert document["valid"]
    for result in results.values():
        assert result["interval"][0] < result["value"] < result["interval"][1]
    if name == "timber":
        assert results["thr_600"]["u"] / results["thr_600"]["value"] == pytest.approx(
            0.08, abs=0.005
        )


def test_a_real_cone_burn_follows_the_makers_software(reference_data):
    document = daq.analyse("cone", reference_data / "cone" / "pmma.csv", trials=FEW_TRIALS)
    assert document["results"]["thr"]["value"] == pytest.approx(5.012, rel=0.01)
    # The maker's curve is in steps of 5 s. The peak of the 1 s scans, with no CO counted, is 9.19.
    assert document["results"]["peak_hrr"]["value"] == pytest.approx(9.19, rel=0.01)

    with (reference_data / "cone" / "pmma-reduced.csv").open(encoding="latin-1") as file:
        rows = [row[2:4] for row in csv.reader(file) if len(row) > 3 and row[2][:1].isdigit()]
    time_s, kw_per_m2 = np.array(rows, float).T
    curve = document["curves"]["hrr"]
    differences_kw = np.interp(time_s, curve["at"], curve["values"]) - 0.01 * kw_per_m2
    assert len(time_s) == 175
    assert np.sqrt(np.mean(differences_kw**2)) < 0.02 * 9.19
