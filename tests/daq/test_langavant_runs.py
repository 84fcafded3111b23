"""Langavant procedures from the wire to the result, against the rig's hidden truth."""

import datetime
from pathlib import Path

import pytest

import daq
from tests.procedures.test_langavant import ideal
from tests.support import (
    FEW_TRIALS,
    Script,
    edited_bench,
    failed_checks,
    holds_the_truth,
    simulate,
    values,
)

CERTIFICATE = """
kind = "langavant"
item = "langavant/A"
certificate = "Calibration laboratory, 17/{year}"
date = {date}
simulated = true
correlation = [{{ between = ["a_j_per_h_k", "b_j_per_h_k2"], r = {r} }}]
[values]
a_j_per_h_k = {{ value = 78.2, U = 6, k = 2 }}
b_j_per_h_k2 = {{ value = 0.39, U = 0.3, k = 2 }}
heat_capacity_j_per_k = {{ value = 402, U = 10, k = 2 }}
"""


def certificate(days_ago=10, r=-0.9, text=CERTIFICATE):
    date = datetime.datetime.now(datetime.UTC).date() - datetime.timedelta(days_ago)
    Path("paper.toml").write_text(text.format(year=date.year, date=date, r=r), encoding="utf-8")
    return daq.add_calibration("paper.toml")


@pytest.mark.slow
def test_a_calibration_holds_the_truth_and_the_next_hydration_uses_it(worlds):
    rig = {"rig.a_j_per_h_k": 80.5, "rig.b_j_per_h_k2": 0.33, "rig.heat_capacity_j_per_k": 430}
    predicted = {}

    class Following(daq.Watcher):
        def scanned(self, run, status):
            predicted[status.time_s] = status.progress.values.get("predicted_theta")

    document = simulate("langavant-calibration", settings=rig, interval=900, watcher=Following())
    assert document["valid"]
    assert holds_the_truth(document, "a", "b", "alpha_20", "heat_capacity")
    assert 33 <= document["scans"] * 900 / 86400 <= 35
    assert predicted[3 * 86400] == pytest.approx(
        document["tables"]["plateaus"][0]["theta_k"], abs=0.1
    )
    assert not any(worlds[-1].rig.outputs.values())

    hydration = simulate("langavant", settings=rig, interval=600)
    assert hydration["calibrations"][0]["source"] == f"run {document['run']}"
    assert hydration["inputs"]["a_j_per_h_k"] == values(document)["a"]
    assert holds_the_truth(hydration, "heat_41h", "peak_rise")


def test_a_certificate_is_used_with_its_correlation_and_is_said_to_be_overdue():
    def u_with(**changes):
        certificate(**changes)
        document = simulate("langavant", interval=900)
        return document["results"]["heat_41h"]["gum"]["u"], document["notes"]

    overdue, apart, opposed = u_with(days_ago=400, r=0), u_with(r=0), u_with(r=-0.9)
    assert overdue[1][0].startswith("OVERDUE") and "OVERDUE" not in str(apart[1])
    assert opposed[0] < 0.7 * apart[0]
    assert [record["status"] for record in daq.calibrations()] == [
        "replaced",
        "replaced",
        "current",
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"langavant"', '"langavent"', "line 2: kind: unknown; did you mean 'langavant'"),
        ("78.2", "7820", "line 9: values.a_j_per_h_k: must be less than"),
        ("heat_capacity_j_per_k =", "c =", "must be exactly a_j_per_h_k, b_j"),
        ("{date}", "2999-01-01", "must not be after today"),
    ],
)
def test_a_wrong_certificate_is_refused(old, new, message):
    with pytest.raises(daq.InputError, match=message):
        certificate(text=CERTIFICATE.replace(old, new))
    assert daq.calibrations() == []


def test_a_simulated_calibration_never_serves_a_real_bench():
    certificate()
    with pytest.raises(daq.InputError, match="no langavant calibration of 'langavant/A' is stored"):
        daq.run("langavant", "langavant", settings={"box_g": 120})


def test_three_hydrations_share_one_bridge_and_one_reference():
    settings = {"B.cement_g": 200, "C.product": "CEM III"}
    options = {"simulate": True, "interval": 600, "trials": FEW_TRIALS, "settings": settings}
    documents = daq.run_together("langavant", "langavant", "ABC", **options)
    assert [document["inputs"]["product"] for document in documents] == ["", "", "CEM III"]
    assert all(d["valid"] and holds_the_truth(d, "heat_41h", "peak_rise") for d in documents)
    assert values(documents[1])["peak_rise"] < 0.7 * values(documents[0])["peak_rise"]
    assert documents[0]["scans"] < documents[1]["scans"] < documents[2]["scans"]


def test_two_runs_cannot_drive_one_output():
    with pytest.raises(daq.InputError, match="two runs would drive load_relay"):
        daq.run_together("langavant-calibration", "langavant", "AB", simulate=True)


def test_a_run_that_is_going_cannot_be_resumed(worlds):
    def resume_it(run, world):
        with pytest.raises(daq.DaqError, match="another process is running"):
            daq.resume(run.id)
        run.abort("tried")

    assert simulate("langavant", watcher=Script(worlds, {30: resume_it}))["reason"] == "tried"


BY_HAND = {
    f"{section}__{name}": None
    for section, names in (
        ("instruments", ("supply", "relays")),
        ("outputs", ("supply_on", "supply_voltage", "load_relay")),
    )
    for name in names
}


@pytest.mark.parametrize(
    ("bench", "ripple", "failed"), [({}, 2e-5, []), (BY_HAND, 1.5e-4, ["stability_open"])]
)
def test_the_supply_test_finds_the_rigs_ripple(bench, ripple, failed):
    settings = {"rig.supply_ripple": ripple, "rig.noise": 0}
    document = simulate(
        "langavant-supply", edited_bench("langavant", **bench), settings, interval=60
    )
    assert list(values(document).values()) == pytest.approx([ripple, ripple], rel=0.1)
    assert failed_checks(document) == failed


def test_a_supply_that_is_set_by_hand_serves_a_calibration_too():
    short = {"voltages_v": [35, 40, 45], "rig.weekly_swing_k": 0, "first_plateau_days": 2}
    bench = edited_bench("langavant", **BY_HAND)
    document = simulate("langavant-calibration", bench, short | {"plateau_days": 2}, interval=900)
    assert holds_the_truth(document, "alpha_20", "heat_capacity")
    assert all(row["days"] > 4 for row in document["tables"]["plateaus"])
    assert failed_checks(document) == ["plateaus"]
    assert daq.calibrations() == []


def test_a_supply_that_does_not_reach_its_voltage_is_named_and_turned_off(worlds):
    document = simulate("langavant-calibration", settings={"rig.supply_limit_v": 18})
    assert document["reason"] == "the supply does not reach 22 V: it gives 18.000 V"
    assert not any(worlds[-1].rig.outputs.values())


@pytest.mark.parametrize(("fault", "words"), [("overload", "open"), ("stuck", "repeats a reading")])
def test_an_open_or_stale_probe_is_named_and_not_averaged_in(worlds, fault, words):
    script = Script(worlds)
    faults = [f"{fault}:calorimeter_a@10h+40m"]
    document = simulate("langavant", interval=300, faults=faults, watcher=script)
    (warning,) = [message.text for message in script.messages if message.level == "warning"]
    assert warning.startswith("test is") and words in warning and "cycle" not in warning
    assert values(document)["heat_41h"] == pytest.approx(document["truth"]["heat_41h"], rel=0.005)
    assert 2400 <= document["checks"][1]["value"] <= 3000


@pytest.mark.parametrize(
    ("procedure", "settings", "message"),
    [
        ("langavant", {"cement_g": -350}, "--set cement_g: must be greater"),
        ("langavant-calibration", {"voltages_v": [22, 45]}, "at least 3 items"),
        ("langavant-calibration", {"voltages_v": [22, 45, 70]}, "from 5 to 60 V"),
        ("bomb", {"sample_g": -0.5}, "--set sample_g: must be greater"),
    ],
)
def test_an_impossible_input_is_refused_before_anything_is_connected(
    worlds, procedure, settings, message
):
    with pytest.raises(daq.InputError, match=message):
        simulate(procedure, settings=settings)
    assert worlds == daq.runs() == []


def said(script, level):
    return [message for message in script.messages if message.level == level]


def test_a_live_hydration_lasts_to_its_last_age_and_asks_for_the_box():
    settings = {"ages_h": [48], "filled_box_g": 1695, "rig.box_loss_g": 3}
    document = simulate("langavant", settings=settings, interval=900)
    assert values(document)["heat_48h"] > values(document)["heat_41h"]
    assert (failed_checks(document), document["inputs"]["final_box_g"]) == (["box_tight"], 1692)


def test_a_room_that_swings_is_an_alarm_within_hours(worlds):
    script = Script(worlds)
    document = simulate(
        "langavant", settings={"rig.daily_swing_k": 3}, interval=900, watcher=script
    )
    (alarm,) = said(script, "alarm")
    assert "Room temperature" in alarm.text and alarm.time_s < 4 * 3600
    assert failed_checks(document) == ["room_temperature"]


def test_a_probe_that_reads_low_is_an_alarm_before_the_water(worlds):
    script = Script(worlds)
    document = simulate("langavant", interval=900, faults=["step:calorimeter_a=-3"], watcher=script)
    assert said(script, "alarm")[0].time_s == 0 and "probes_agree" in failed_checks(document)


def test_an_open_probe_shows_no_old_rise_and_the_hydration_goes_on():
    shown = {}

    class Following(daq.Watcher):
        def scanned(self, run, status):
            shown[status.time_s / 3600] = status.progress.values

    faults = ["overload:calorimeter_a@1190m+4h"]
    document = simulate("langavant", interval=900, faults=faults, watcher=Following())
    assert [hour for hour in range(1, 41) if not shown[hour]] == [20, 21, 22, 23]
    assert document["valid"] and holds_the_truth(document, "heat_41h", "peak_rise")


def test_a_calibration_outlasts_its_instruments(worlds):
    """The last plateau alone, through the drivers. It starts again, and is then repeated."""
    settings = {"plateau": ideal()["plateau"][:4], "first_plateau_days": 7}
    faults = ["silence:multimeter@2h+3h", "silence:bridge@200h+2h"]
    document = simulate("langavant-calibration", settings=settings, interval=900, faults=faults)
    assert document["valid"] and holds_the_truth(document, "a", "b", "heat_capacity")
    assert [text.partition(":")[0] for text in document["alarms"] if "cooling" in text] == [
        "the cooling is spoilt"
    ]
    assert len(daq.calibrations()) == 1 and not any(worlds[-1].rig.outputs.values())
