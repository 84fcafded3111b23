"""The cone calorimeter against its maker's software, and with sensors that fail."""

import numpy as np
import pytest

import daq
from daq import budgets
from daq.files.recording import read_recording
from procedures import PROCEDURES, Record
from tests.support import CASES

CONE = PROCEDURES["cone"]
MAKERS_THR_MJ = {"pmma": 5.012, "weathered-1": 0.6317, "weathered-2": 0.5846, "composite": 1.5350}


@pytest.mark.parametrize(("name", "thr_mj"), MAKERS_THR_MJ.items())
def test_a_real_burn_has_the_makers_thr_and_raises_no_alarm(reference_data, name, thr_mj):
    document = daq.analyse("cone", reference_data / "cone" / f"{name}.csv", trials=100)
    assert document["results"]["thr"]["value"] == pytest.approx(thr_mj, rel=0.01)
    assert (document["valid"], document["deviations"]) == (True, [])


def test_carbon_monoxide_is_counted():
    document = daq.analyse("cone", CASES / "methods" / "cone-with-co.csv", trials=100)
    assert round(document["results"]["thr"]["value"], 4) == 0.0555


def spoilt(file, channel, change):
    recording = read_recording(file, CONE)
    inputs = CONE.inputs(**{key: value for key, (_, value) in recording.stated.items()})
    time_s, channels = recording.record.time_s, dict(recording.record.channels)
    channels[channel] = change(time_s - inputs.start_s, channels[channel])
    evaluation = budgets.evaluation(CONE, budgets.budget_file(CONE, None), 100, 0)
    return CONE.analyse(inputs, Record(time_s, channels), evaluation)


def test_a_stuck_analyser_fails_a_real_burn_and_a_wild_scan_is_bridged(reference_data):
    file = reference_data / "cone" / "weathered-1.csv"
    stuck = spoilt(file, "o2", lambda s, o2: np.where((s > 5) & (s < 150), o2[s <= 5][-1], o2))
    (check,) = (check for check in stuck.checks if not check.passed)
    assert "o2 is frozen" in check.detail
    wild = spoilt(file, "o2", lambda s, o2: o2 - 0.02 * (np.arange(len(s)) == len(s) // 2))
    assert [(d.suspect.kind, d.matters) for d in wild.deviations] == [("wild", False)]
    assert wild.results["thr"].value == pytest.approx(MAKERS_THR_MJ["weathered-1"], rel=0.01)
