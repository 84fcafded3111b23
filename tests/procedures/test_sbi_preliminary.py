"""The preliminary tests on the rig, with no wire: each criterion has a case in which it fails."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from procedures import PROCEDURES, Aborted, Command, CommandFailed, Entry, Notice, ProcedureError
from procedures.uncertainty import Budget, Component, Evaluation
from tests.sbi_burns import evaluation_of, outcome_of, play, rig_of

SHORT = {"sbi-flowmeter": {"burn_s": 600}, "sbi-heptane": {"heptane_g": 500}}


def failed(outcome):
    return {check.name for check in outcome.checks if not check.passed}


def holds(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


@cache
def clean(name):
    return play(name, rig_of(), **SHORT.get(name, {}))[0].evidence()


def reanalysed(name, first_s=0, last_s=np.inf, until_s=np.inf, inputs=None, **added):
    """A clean run's record, with something added to channels for a time, or cut short."""
    evidence = clean(name)
    time_s, channels = evidence.record.time_s, dict(evidence.record.channels)
    for key, change in added.items():
        channels[key] = channels[key] + np.where(
            (first_s <= time_s) & (time_s <= last_s), change, 0
        )
    kept = time_s <= until_s
    record = replace(
        evidence.record, time_s=time_s[kept], channels={k: v[kept] for k, v in channels.items()}
    )
    typed = evidence.inputs.model_copy(update=inputs)
    return PROCEDURES[name].analyse(typed, record, evaluation_of(name, 100))


def on_rig(name, typed=None, **options):
    return outcome_of(name, rig_of(**options), 100, **SHORT.get(name, {}) | (typed or {}))


def typed_velocity(centre, radii, budget=None, **typed):
    procedure = PROCEDURES["sbi-velocity"]
    readings = {f"radius_{n}": 4 * [speed] for n, speed in enumerate(radii, 1)}
    inputs = procedure.inputs(centre=4 * [centre], **readings, **typed)
    return procedure.analyse(inputs, None, budget or evaluation_of("sbi-velocity", 100))


def off(first_s, last_s, by, channel):
    def disturb(time_s, values):
        values[channel] += by * (first_s <= time_s <= last_s)

    return {"disturb": disturb}


ADJUST, DRIFT, LIGHT = "sbi-adjust", "sbi-analyser-drift", "sbi-light"
METER, PROPANE, HEPTANE = "sbi-flowmeter", "sbi-propane", "sbi-heptane"
BY_HAND = {"without": ("bottle", "propane_setpoint")}
PROFILE, BY_BURNING = (9.6, (9.1, 8.1, 7.8, 7.4, 2.4)), {"kt_propane": 0.741, "kt_heptane": 0.850}
APART = {"kt_velocity": 0.95, "kt_propane": 0.85, "kt_heptane": 0.85}
FAILING = {
    (ADJUST, "zeros"): lambda: on_rig(ADJUST, dp_zero=4),
    (ADJUST, "gains"): lambda: on_rig(ADJUST, light_gain_error=-0.2),
    (ADJUST, "gases_steady"): lambda: on_rig(ADJUST, analyser_lag_s=14),
    (ADJUST, "others_steady"): lambda: on_rig(ADJUST, off(333, 400, -8, "light")),
    (DRIFT, "drift_and_noise"): lambda: on_rig(DRIFT, o2_drift=0.00009),
    (DRIFT, "duration"): lambda: reanalysed(DRIFT, until_s=1794),
    (DRIFT, "missing"): lambda: reanalysed(DRIFT, 600, 720, o2=np.nan),
    (LIGHT, "drift"): lambda: reanalysed(LIGHT, 900, light=0.4),
    (LIGHT, "noise"): lambda: on_rig(LIGHT, noise=30),
    (LIGHT, "duration"): lambda: reanalysed(LIGHT, until_s=1500),
    (LIGHT, "missing"): lambda: reanalysed(LIGHT, 600, 720, light=np.nan),
    (LIGHT, "filter_count"): lambda: reanalysed(LIGHT, inputs={"filter": ()}),
    (LIGHT, "filters"): lambda: on_rig(LIGHT, light_linearity=0.02),
    (METER, "difference"): lambda: on_rig(METER, propane_gain_error=0.012),
    (METER, "supply"): lambda: on_rig(METER, BY_HAND | {"propane_mg_per_s": 750}),
    (METER, "gap"): lambda: reanalysed(METER, 300, 330, propane=np.nan),
    ("sbi-velocity", "plausible"): lambda: typed_velocity(0.96, (9.1, 8.1, 7.8, 7.4, 2.4)),
    ("sbi-velocity", "flow_factors"): lambda: typed_velocity(*PROFILE, **BY_BURNING),
    (PROPANE, "o2_delay"): lambda: on_rig(PROPANE, o2_delay_s=33),
    (PROPANE, "co2_delay"): lambda: on_rig(PROPANE, co2_delay_s=33),
    (PROPANE, "o2_response"): lambda: reanalysed(PROPANE, 495, 540, o2=0.0025),
    (PROPANE, "co2_response"): lambda: reanalysed(PROPANE, 492, 570, co2=-0.0015),
    (PROPANE, "t_duct_response"): lambda: on_rig(PROPANE, thermocouple_lag_s=6),
    (PROPANE, "burner_switch"): lambda: reanalysed(PROPANE, 315, 333, o2=0.001),
    (PROPANE, "low_steps"): lambda: reanalysed(PROPANE, 400, 410, propane=55),
    (PROPANE, "high_step"): lambda: reanalysed(PROPANE, 600, 610, propane=-110),
    (PROPANE, "step_heat"): lambda: reanalysed(PROPANE, 483, 660, dp=-14),
    (PROPANE, "burners_agree"): lambda: reanalysed(PROPANE, 123, 300, dp=3),
    (PROPANE, "flow_factors"): lambda: reanalysed(PROPANE, inputs=APART),
    (PROPANE, "plausible"): lambda: reanalysed(PROPANE, inputs={"propane_kj_per_m3": 9000}),
    (PROPANE, "duct_flow"): lambda: reanalysed(PROPANE, 900, 930, dp=-30),
    (PROPANE, "o2_drift"): lambda: reanalysed(PROPANE, 900, o2=-0.0003),
    (PROPANE, "co2_drift"): lambda: reanalysed(PROPANE, 900, co2=0.0003),
    (PROPANE, "missing_scans"): lambda: reanalysed(PROPANE, 600, 630, dp=np.nan),
    (PROPANE, "thermocouples"): lambda: reanalysed(PROPANE, 510, 570, t_duct_1=20, t_duct_2=-20),
    (HEPTANE, "heat_per_mass"): lambda: on_rig(HEPTANE, kt=0.91),
    (HEPTANE, "smoke_per_mass"): lambda: reanalysed(HEPTANE, 150, 400, light=-3),
    (HEPTANE, "flow_factors"): lambda: reanalysed(HEPTANE, inputs=APART),
    (HEPTANE, "after_burning"): lambda: reanalysed(HEPTANE, until_s=700),
    (HEPTANE, "duct_flow"): lambda: reanalysed(HEPTANE, 600, 630, dp=-30),
    (HEPTANE, "o2_drift"): lambda: reanalysed(HEPTANE, 780, o2=0.0003),
    (HEPTANE, "co2_drift"): lambda: reanalysed(HEPTANE, 780, co2=0.0003),
    (HEPTANE, "missing_scans"): lambda: reanalysed(HEPTANE, 300, 330, o2=np.nan),
    (HEPTANE, "thermocouples"): lambda: reanalysed(HEPTANE, 510, 570, t_duct_1=20, t_duct_2=-20),
}  # fmt: skip


def test_every_declared_check_has_its_failing_case():
    preliminary = [PROCEDURES[kind.name] for kind in PROCEDURES["sbi"].uses]
    # The proof test of the interlocks has its own tests.
    preliminary.remove(PROCEDURES["sbi-interlocks"])
    assert len(preliminary) == 7
    assert {(p.name, check) for p in preliminary for check in p.checks} == set(FAILING)


@pytest.mark.parametrize(("name", "check"), FAILING)
def test_a_fault_fails_its_check_and_no_other(name, check):
    # Many of these faults are steps, which the screen sees too.
    assert failed(FAILING[name, check]()) - {"signals"} == {check}


def test_table_29():
    """Its standard uncertainties of the velocities and of the two other factors are the budget."""
    names = ("centre", *(f"radius_{n}" for n in range(1, 6)), "kt_propane", "kt_heptane")
    sizes = (0.7, 0.5, 0.5, 0.7, 0.4, 0.5, 0.005, 0.003)
    components = [Component(name=n, input=n, u=u) for n, u in zip(names, sizes, strict=True)]
    budget = Evaluation(Budget(method="gum", component=components), 100)
    outcome = typed_velocity(*PROFILE, budget, uncertainty="budget", **BY_BURNING)
    kt = outcome.results["kt"]
    assert outcome.results["kt_velocity"].value == pytest.approx(0.725)
    assert (round(kt.value, 2), round(kt.u, 2)) == (0.77, 0.02)
    assert outcome.notes == [
        "WARNING: kt_velocity is 6.1 % from kt, over 5 %.",
        "WARNING: kt_heptane is 10.1 % from kt, over 5 %.",
    ]
    # The three factors have s/√3 = 0.039, which the report leaves out.
    with_evidence = typed_velocity(*PROFILE, budget, **BY_BURNING).results["kt"]
    assert with_evidence.u == pytest.approx(np.hypot(kt.u, 0.039), abs=0.001)


def test_drift_noise_and_a_meters_error_are_found():
    results = on_rig(DRIFT, o2_drift=0.00005).results
    assert holds(results["drift"], 0.005)
    assert holds(results["noise"], 0.0015)
    assert holds(on_rig(METER, propane_gain_error=-0.008).results["difference"], -5.2)


def test_a_pool_burnt_with_the_smoke_meter_off_still_gives_its_factor():
    outcome = reanalysed(HEPTANE, light=-100)
    assert holds(outcome.results["kt_heptane"], 0.85)
    assert "No light was recorded, so there are no smoke results." in outcome.notes


def test_the_factor_in_use_during_the_propane_burn_cancels():
    first, other = (reanalysed(PROPANE, inputs={"kt": kt}).results for kt in (0.85, 0.8))
    assert other["kt_propane"].value == pytest.approx(first["kt_propane"].value)


def test_propane_steps_can_be_set_by_hand_with_no_delay_known():
    typed = BY_HAND | {"o2_delay_s": None, "co2_delay_s": None}
    outcome = on_rig(PROPANE, typed, o2_delay_s=27, kt=0.9)
    assert failed(outcome) == set()
    assert holds(outcome.results["o2_delay"], 27)
    assert holds(outcome.results["kt_propane"], 0.9)


def test_the_bottle_can_stand_on_the_benchs_own_balance():
    machine, log = play(METER, rig_of(), without=(), burn_s=600)
    assert [a.prompt for _, a in log if hasattr(a, "prompt")] == ["ready"]
    evidence = machine.evidence()
    outcome = PROCEDURES[METER].analyse(evidence.inputs, evidence.record, evaluation_of(METER, 100))
    assert holds(outcome.results["weighed"], 647)


@pytest.mark.parametrize(
    ("name", "changes", "words"),
    [
        (PROPANE, {"until_s": 700}, "it changes at 123 s, 483 s, 663 s, and ends at 699 s"),
        (PROPANE, {"co2": np.nan}, "co2 has no good reading"),
        (HEPTANE, {"inputs": {"heptane_g": None}}, "--set heptane_g"),
        (METER, {"inputs": {"after_g": None}}, "--set after_g"),
        (METER, {"until_s": 100}, "never flows"),
    ],
)
def test_a_record_that_cannot_give_a_result_says_why(name, changes, words):
    with pytest.raises(ProcedureError, match=words):
        reanalysed(name, **changes)


def overheat(time_s, values):
    if time_s > 200:
        values.update(t_duct_1=700, t_duct_2=700)


def lose(channel, from_s):
    return lambda time_s, values: time_s >= from_s and values.pop(channel) and None


@pytest.mark.parametrize("name", [PROPANE, METER])
@pytest.mark.parametrize(
    ("options", "disturb", "words", "latest_s"),
    [
        ({"igniters_work": False}, None, "no sign of flame", 141),
        ({"flame_out_s": 100}, None, "no sign of flame", 250),
        ({"fan_stops_s": 100}, None, "exhaust flow is lost", 235),
        ({}, lose("o2", 200), "are lost (o2", 213),
        ({}, overheat, "400 °C", 201),
        ({}, lambda t, _: t == 201 and Entry(t, "stop"), "the operator stopped", 201),
        ({}, lambda t, _: t == 201 and CommandFailed(t, "aux_igniter", "no reply"), "be set", 201),
    ],
)  # fmt: skip
def test_the_guard_shuts_the_gas_in_a_preliminary_burn(name, options, disturb, words, latest_s):
    rig = rig_of(**options)
    time_s, ending = play(name, rig, disturb=disturb)[1][-1]
    assert words in ending.reason
    assert time_s <= latest_s
    assert not any(rig.outputs.values())


def test_too_much_heat_shuts_the_gas_and_a_stop_after_that_wastes_nothing():
    def flare(time_s, values):
        if time_s > 200:
            values["o2"] = 0.17

    time_s, ending = play(METER, rig_of(), disturb=flare)[1][-1]
    assert (time_s, "above 350 kW" in ending.reason) == (201, True)
    assert failed(on_rig(PROPANE, {"disturb": lambda t, _: t == 900 and Entry(t, "stop")})) == set()


@settings(max_examples=15)
@given(
    st.sampled_from([PROPANE, METER]),
    st.dictionaries(st.integers(1, 300), st.tuples(st.integers(0, 9), st.floats(-1e3, 1e3))),
)
def test_whatever_is_read_nothing_relights_and_the_gas_ends_shut(name, glitches):
    def disturb(time_s, values):
        if glitch := glitches.get(time_s // 3):
            values[list(values)[glitch[0]]] = glitch[1]

    rig = rig_of()
    _, log = play(name, rig, disturb=disturb, **SHORT.get(name, {}))
    switched_on = [a.output for _, a in log if isinstance(a, Command) and a.value == 1]
    assert len(switched_on) == len(set(switched_on))
    assert not any(rig.outputs.values())


def test_a_pool_fire_raises_one_alarm_and_is_not_lit_without_exhaust():
    _, log = play(HEPTANE, rig_of(), heptane_g=500, **off(200, 260, -70, "dp"))
    (alarm,) = [a.text for _, a in log if isinstance(a, Notice) and a.level == "alarm"]
    assert "exhaust flow is lost" in alarm
    _, log = play(HEPTANE, rig_of(), **off(110, 999, -70, "dp"))
    assert log[-1][1] == Aborted("do not light the heptane: the exhaust flow is too low or unknown")


@pytest.mark.parametrize(("name", "channel"), [(ADJUST, "dp"), (DRIFT, "o2"), (LIGHT, "light")])
def test_a_channel_that_never_reads_ends_the_wait(name, channel):
    ending = play(name, rig_of(), disturb=lose(channel, 0))[1][-1][1]
    assert channel in ending.reason
    assert "unplugged" in ending.reason
