"""Each validity check has a record that fails it."""

import numpy as np
import pytest

from procedures import ProcedureError, Record
from procedures.sbi import SBI, SbiInputs
from procedures.uncertainty import Budget, Evaluation
from tests.sbi_records import INPUTS, TIME_S, channels, during

ALTERNATING = np.where(np.arange(len(TIME_S)) % 2, 1, -1)


def analyse(record, time_s=TIME_S, **inputs):
    return SBI.analyse(
        SbiInputs(**INPUTS | inputs), Record(time_s, record), Evaluation(Budget(), 100)
    )


def failed(outcome):
    return {check.name for check in outcome.checks if not check.passed}


def values(outcome):
    return {name: result.value for name, result in outcome.results.items()}


def plus(**changes):
    record = channels()
    return record | {name: record[name] + change for name, change in changes.items()}


def delayed(record, scans, names=None):
    index = np.maximum(np.arange(len(TIME_S)) - scans, 0)
    return record | {name: record[name][index] for name in names or record}


def gap(first_s, last_s):
    return np.where(during(first_s, last_s), np.nan, 0)


FAULTY = {
    "burner_heat": plus(o2=-0.0004 * during(135, 1572)),
    "burner_stability": plus(o2=0.00015 * ALTERNATING * during(210, 282)),
    "burner_smoke": plus(light=-6 * during(123, 1560)),
    "burner_smoke_stability": plus(light=0.8 * ALTERNATING * during(210, 270)),
    "burner_switch": plus(o2=0.001 * during(321, 330)),
    "propane_flow": plus(propane=15 * during(600, 603)),
    "exposure": plus(propane=-647 * during(1542, 1560)),
    "duct_flow": plus(dp=-np.interp(TIME_S, (840, 900, 960), (0, 25, 0))),
    "ambient_temperature": plus(t_ambient=11, t_duct_1=11, t_duct_2=11, t_duct_3=11),
    "duct_start_temperature": plus(t_ambient=-5),
    "o2_drift": plus(o2=-0.0003 * during(1600, 1800)),
    "co2_drift": plus(co2=0.0003 * during(1600, 1800)),
    "light_drift": plus(light=-2.5 * during(1600, 1800)),
    "missing_scans": plus(dp=gap(600, 630)),
    "thermocouples": plus(t_duct_1=20 * during(600, 700), t_duct_2=-20 * during(600, 700)),
    "synchronisation": delayed(channels(), 5),
}


def test_the_clean_record_passes_every_declared_check():
    outcome = analyse(channels())
    assert [check.name for check in outcome.checks] == list(FAULTY)
    # The flow factors are checked only where some are known.
    assert list(SBI.checks) == [*FAULTY, "flow_factors"]
    assert failed(outcome) == set()


@pytest.mark.parametrize("name", FAULTY)
def test_a_fault_fails_its_check_and_no_other(name):
    outcome = analyse(FAULTY[name])
    assert failed(outcome) == {name}
    assert values(outcome)["thr_600"] > 10


def test_a_late_record_and_a_slow_analyser_are_shifted_back():
    outcome = analyse(delayed(delayed(channels(), 2), 1, ["o2"]))
    assert values(outcome) == pytest.approx(values(analyse(channels())))
    assert (outcome.findings["o2_delay_s"], outcome.findings["co2_delay_s"]) == (15, 9)


def test_a_found_delay_far_from_the_calibrated_one_is_not_used():
    outcome = analyse(channels(), o2_delay_s=21)
    assert outcome.findings["o2_delay_s"] == 21
    assert outcome.notes == ["The calibrated O2 delay of 21 s is used: 12 s was found."]


def test_one_bad_thermocouple_is_dropped():
    outcome = analyse(plus(t_duct_2=30 * during(400, 1800)))
    assert failed(outcome) == set()
    assert values(outcome) == pytest.approx(values(analyse(channels())))
    assert "t_duct_2" in outcome.notes[0]


def test_a_gap_counts_only_in_a_window_that_counts():
    assert failed(analyse(plus(o2=gap(141, 180)))) == set()
    kept = ~during(600, 636)
    outcome = analyse({name: series[kept] for name, series in channels().items()}, TIME_S[kept])
    assert failed(outcome) == {"missing_scans"}


def test_a_gas_that_stands_while_the_other_moves_is_frozen_even_with_no_noise():
    record = channels()
    record["o2"][during(360, 800)] = record["o2"][120]
    (check,) = (check for check in analyse(record).checks if not check.passed)
    assert check.detail == "o2 is frozen from 363 to 798 s"


def test_with_no_light_there_are_heat_results_alone():
    record = channels()
    del record["light"]
    assert set(analyse(record).results) == {"figra_02", "figra_04", "thr_600", "hrr_burner"}


@pytest.mark.parametrize("scans", [106, 109, 115, 130, 400])
def test_a_record_cut_short_gives_what_it_can_and_is_not_valid(scans):
    outcome = analyse({name: series[:scans] for name, series in channels().items()}, TIME_S[:scans])
    assert "exposure" in failed(outcome)
    assert any("for that time alone" in note for note in outcome.notes)


@pytest.mark.parametrize(
    ("time_s", "message"), [(TIME_S / 3, "off the method's grid"), (TIME_S / 60, "unit")]
)
def test_a_record_on_another_grid_is_refused(time_s, message):
    with pytest.raises(ProcedureError, match=message):
        analyse(channels(), time_s)
