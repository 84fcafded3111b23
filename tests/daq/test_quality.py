"""Control charts, the table of capability, and the list of what is due."""

import datetime
from pathlib import Path

import numpy as np
import pytest

import daq
from daq.quality._control import Limits, broken_rules, limits_of
from tests.records import SAID, cli, cli_json
from tests.support import simulate

# The usual textbook example of a chart of single values.
FLOW_RATES = [49.6, 47.6, 49.9, 51.3, 47.8, 51.2, 52.6, 52.4, 53.6, 52.1]


def kept_bomb(pcs_mj_per_kg, **typed):
    """A gram of it, with no aids but the usual 105 J of acid and wire."""
    rise_k = (1000 * pcs_mj_per_kg + 105) / 10_000
    settings = {"sample_g": 1, "energy_equivalent_j_per_k": 10_000, "temperature_rise_k": rise_k}
    return daq.analyse("bomb", settings=settings | typed, trials=100, keep=True, by="AB")


def test_a_chart_has_the_textbooks_limits_and_takes_each_runs_latest_revision():
    runs = [kept_bomb(rate / 2)["run"] for rate in FLOW_RATES]
    chart = cli_json("trend", "bomb", "pcs")
    assert [point["run"] for point in chart["points"]] == runs
    doubled = [round(2 * chart[key], 4) for key in ("lower", "centre", "upper")]
    assert doubled == [45.8159, 50.81, 55.8041]
    assert chart["in_control"] and chart["provisional"]
    daq.amend(runs[-1], settings={"sample_g": 0.8}, trials=100, **SAID)
    chart = daq.trend("bomb", "pcs", baseline=9)
    assert chart["points"][-1]["value"] == pytest.approx(52.1 / 2 / 0.8)
    assert "beyond_3_sigma" in chart["points"][-1]["signals"] and not chart["in_control"]
    assert "beyond a control limit" in cli("trend", "bomb", "pcs", "--baseline", 9)
    assert daq.trend("bomb", "sample_g")["points"][-1]["value"] == 0.8
    with pytest.raises(daq.InputError, match=r"no figure 'pc'.*pcs"):
        daq.trend("bomb", "pc")


@pytest.mark.parametrize(
    ("rule", "values"),
    [
        ("beyond_3_sigma", [0, -3.1]),
        ("two_of_three", [2.1, 0, 2.1]),
        ("four_of_five", [-1.1, -1.1, 0.5, -1.1, -1.1]),
        ("eight_on_one_side", [0.2, 0.1] * 4),
        ("six_in_a_trend", [-0.3, -0.2, -0.1, 0.1, 0.2, 0.3]),
    ],
)
def test_each_run_rule_fires_at_its_last_point_and_not_before(rule, values):
    assert broken_rules(values, Limits(0, 1)) == [[]] * (len(values) - 1) + [[rule]]


def test_a_steady_process_is_seldom_beyond_its_limits():
    values = np.random.default_rng(0).normal(10, 2, 5000).tolist()
    limits = limits_of(values)
    assert limits == pytest.approx((10, 2), rel=0.03)
    beyond = sum("beyond_3_sigma" in rules for rules in broken_rules(values, limits))
    assert 5 <= beyond <= 25  # The normal distribution gives 0.27 %, or 13.5.


def test_capability_has_a_row_for_each_band_and_leaves_out_invalid_runs():
    made = [kept_bomb(pcs) for pcs in (2.5, 4, 27)]
    kept_bomb(8, complete=False)
    found = cli_json("capability", "bomb")
    rows = [row for row in found["rows"] if row["result"] == "pcs"]
    assert found["runs"] == 3
    assert [(round(r["from"], 6), round(r["to"], 6), r["runs"]) for r in rows] == [
        (2.5, 4, 2),
        (27, 27, 1),
    ]
    expanded = [document["results"]["pcs"]["U"] for document in made]
    assert [(r["least_U"], r["U"]) for r in rows] == [
        tuple(sorted(expanded[:2])),
        (expanded[2], expanded[2]),
    ]


def test_simulated_runs_are_charted_only_where_there_is_no_real_one():
    simulate("bomb", interval=10)
    assert daq.trend("bomb", "pcs")["simulated"]
    real = kept_bomb(20)["run"]
    assert [point["run"] for point in daq.trend("bomb", "pcs")["points"]] == [real]


def test_what_is_due_has_overdue_certificates_and_positions_that_were_never_calibrated():
    yesterday = datetime.datetime.now().astimezone().date() - datetime.timedelta(1)
    Path("laboratory.toml").write_text(
        f'[equipment.langavant.bridge]\ncertificate = "C 7"\ndue = {yesterday}\n', encoding="utf-8"
    )
    rows = daq.due(bench="langavant", laboratory="laboratory.toml")
    assert (rows[0]["source"], rows[0]["status"], rows[0]["days_left"]) == ("C 7", "overdue", -1)
    never = [row["item"] for row in rows if (row["kind"], row["status"]) == ("langavant", "never")]
    assert never == [f"langavant: langavant/{position}" for position in "ABC"]
    assert "C 7" in cli("calibrations", "--laboratory", "laboratory.toml")
