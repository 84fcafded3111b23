"""A sensor that fails quietly never leaves a wrong result marked valid."""

import math

import pytest

import daq
from daq.simulation import Fault
from procedures import PROCEDURES
from tests.faulty_runs import play, verdict
from tests.support import CASES

METHODS = CASES / "methods"
PRE_TEST_S = 300


def stuck(channel, start_s, length_s=None):
    return Fault("stuck", channel, start_s, length_s)


def spike(channel, size, start_s):
    return Fault("spike", channel, start_s, None, size)


def step(channel, size, start_s, length_s=None):
    return Fault("step", channel, start_s, length_s, size)


def failed(document):
    return {check["name"]: check["detail"] for check in document["checks"] if not check["passed"]}


def kinds(document):
    return [(d["channel"], d["kind"], d["matters"]) for d in document["deviations"]]


def is_right(played):
    return played.document["valid"] and all(holds for *_, holds in played.errors())


def sbi_file(name, **settings):
    inputs = METHODS / "sbi-constants.toml"
    return daq.analyse("sbi", METHODS / name, inputs=inputs, settings=settings, trials=200)


def test_an_analyser_that_sticks_raises_an_alarm_and_fails_the_test():
    document = daq.run("sbi", "sbi", simulate=True, faults=["stuck:o2@700+400"], trials=200)
    assert (document["state"], document["valid"]) == ("completed", False)
    assert any(alarm.startswith("o2 is frozen") for alarm in document["alarms"])
    (found,) = document["deviations"]
    assert found["from_s"] == pytest.approx(700 - PRE_TEST_S, abs=9)
    assert found["to_s"] == pytest.approx(1100 - PRE_TEST_S, abs=9)
    assert failed(document) == {"signals": found["text"]}


def test_one_lost_scan_is_listed_and_counted_and_voids_nothing():
    document = daq.run("sbi", "sbi", simulate=True, faults=["silence:logger@1700+3"], trials=200)
    assert document["valid"]
    assert ("dp", "missing", False) in kinds(document)
    assert document["results"]["thr_600"]["value"] == pytest.approx(28.9, abs=0.2)


@pytest.mark.parametrize(("channel", "start_s"), [("o2", 700), ("o2", 640), ("co2", 640)])
def test_a_stuck_gas_is_named_soon(channel, start_s):
    played = play("sbi", stuck(channel, start_s, 1250), trials=200)
    (alarm_s, text), *_ = played.alarms
    assert text.startswith(f"{channel} is frozen")
    # At 640 s the specimen has not yet caught, so for a while nothing should move much.
    assert alarm_s - start_s <= (30 if start_s == 700 else 60)
    assert f"{channel} is frozen from" in played.failed["signals"]


@pytest.mark.parametrize(
    "fault",
    [
        stuck("dp", 100),
        stuck("light", 100),
        stuck("dp", 0),
        stuck("o2", 350),
        step("o2", 1e-3, 345),
    ],
)
def test_no_gas_flows_on_a_suspect_channel(fault):
    played = play("sbi", fault, pre_test_limit_s=600)
    assert not played.switched_on("gas_valve")
    assert f"{fault.target} is" in played.document["reason"]
    assert played.alarms


@pytest.mark.parametrize("fault", [stuck("light", 0), stuck("o2", 0), stuck("co2", 470)])
def test_the_specimen_is_not_exposed_on_a_suspect_channel(fault):
    played = play("sbi", fault)
    assert played.switched_on("aux_valve")
    assert not played.switched_on("main_valve")
    assert played.truth["gas_valve"] == 0


@pytest.mark.parametrize("fault", [spike("o2", -0.01, 660), spike("light", -90, 660)])
def test_a_wild_scan_is_bridged(fault):
    played = play("sbi", fault, rig_specimen="plasterboard")
    assert is_right(played)
    assert kinds(played.document) == [(fault.target, "wild", False)]
    assert played.document["results"]["figra_02"]["value"] == pytest.approx(49, abs=3)
    assert played.document["results"]["smogra"]["value"] == 0


def test_a_bridged_gap_widens_the_interval_and_the_threshold_is_a_setting():
    gap = Fault("lost", "o2", 740, 9)
    whole, bridged, strict = (
        play("sbi", *faults, rig_specimen="plasterboard", **settings)
        for faults, settings in (([], {}), ([gap], {}), ([gap], {"doubt_share": 0}))
    )
    assert is_right(bridged)
    before, after = (played.document["results"]["figra_02"] for played in (whole, bridged))
    line = next(line for line in after["budget"] if line["name"] == "bridged readings")
    assert line["contribution"] > 0.05
    assert after["gum"]["u"] == pytest.approx(math.hypot(before["gum"]["u"], line["u"]), rel=0.02)
    assert strict.failed == {"missing_scans": "o2 is missing from 441 to 447 s"}


def test_a_long_fault_fails_nothing_where_nothing_counts():
    played = play("sbi", stuck("t_ambient", 500), stuck("t_duct_2", 900, 600))
    assert is_right(played)
    assert sorted(kinds(played.document)) == [
        ("t_ambient", "frozen", False),
        ("t_duct_2", "frozen", False),
    ]


@pytest.mark.parametrize("fault", [stuck("o2", 640), step("o2", 0.02, 660), stuck("co2", 640)])
def test_a_suspect_analyser_does_not_hide_a_runaway_fire_from_the_guard(fault):
    def shut_s(*faults):
        played = play("sbi", *faults, rig_specimen="runaway", trials=100, burn_out_limit_s=0)
        return next(time_s for time_s, text in played.alarms if text.startswith("Gas shut early"))

    assert shut_s(fault) <= shut_s() + 3


def test_a_probe_that_freezes_counts_as_a_lost_exhaust():
    played = play("sbi", stuck("dp", 900), trials=100)
    assert any("dp: frozen" in text and time_s < 930 for time_s, text in played.alarms)


def test_gases_that_disagree_fail_a_file():
    assert "co2 disagrees with o2 from" in failed(sbi_file("sbi-co2-halved.csv"))["signals"]


def test_a_mark_that_is_too_small_to_find_may_be_given():
    assert "mark_s" in failed(sbi_file("sbi-no-dip.csv"))["synchronisation"]
    document = sbi_file("sbi-no-dip.csv", mark_s=300)
    assert (document["valid"], document["deviations"]) == (True, [])
    assert "The mark at 300 s was given by hand: none was found." in document["notes"]
    assert "synchronisation" in failed(sbi_file("sbi-no-dip.csv", mark_s=318))


def test_a_bucket_that_sticks_in_the_rise_fails_the_burn():
    played = play("bomb", stuck("bucket", 760))
    assert played.alarms[0][0] <= 790
    assert played.failed["signals"].startswith("bucket is frozen from 762")


@pytest.mark.parametrize("start_s", [0, 300, 620])
def test_nothing_is_fired_on_a_frozen_bucket(start_s):
    played = play("bomb", stuck("bucket", start_s))
    assert played.truth["firings"] == 0
    assert "bucket is frozen" in played.document["reason"]


@pytest.mark.parametrize("fault", [spike("bucket", 1, 1300), spike("bucket", -3, 500)])
def test_a_wild_scan_of_the_bucket_is_bridged(fault):
    played = play("bomb", fault)
    assert played.document["valid"]
    assert played.document["results"]["pcs"]["value"] == pytest.approx(18.4, abs=0.03)
    assert kinds(played.document) == [("bucket", "wild", False)]


def test_a_wild_scan_does_not_become_a_hydrations_peak():
    played = play("langavant", spike("test", 20, 50_000), interval_s=60)
    assert is_right(played)
    assert played.document["results"]["peak_rise"]["value"] == pytest.approx(31.1, abs=0.1)
    assert ("test", "wild", False) in kinds(played.document)


def test_a_probe_that_reads_low_shows_before_the_box_goes_in():
    played = play("langavant", step("test", -3, 0), interval_s=300)
    assert played.alarms[0][0] == 0
    assert not played.document["valid"]


@pytest.mark.parametrize(
    ("procedure", "file", "inputs"),
    [
        ("bomb", "bomb/benzoic-acid.txt", None),
        ("sbi", "sbi/timber.csv", None),
        ("sbi", "sbi/flash.csv", None),
        ("langavant", "langavant/hydration.csv", "inputs/langavant.toml"),
    ],
)
def test_reference_records_raise_no_false_alarm(reference_data, procedure, file, inputs):
    inputs = inputs and reference_data / inputs
    assert any(channel.signal for channel in PROCEDURES[procedure].channels)
    document = daq.analyse(procedure, reference_data / file, inputs=inputs, trials=100)
    assert document["deviations"] == []


def test_records_with_no_noise_raise_no_false_alarm():
    assert sbi_file("sbi-sooty-burner.csv")["deviations"] == []
    for name, options in (
        ("sbi", {"rig_specimen": "foam"}),
        ("bomb", {}),
        ("langavant", {"interval_s": 120}),
    ):
        played = play(name, rig_noise=0, trials=100, **options)
        assert (played.document["deviations"], played.alarms) == ([], [])


def test_a_small_study():
    # Seeds 2 and 32 are hydrations at 3 s, which are left to the benchmark.
    faulty = [verdict(seed) for seed in range(3, 15)]
    valid = [each for each in faulty if each.valid]
    assert 0 < len(valid) < len(faulty)
    assert [each.case for each in valid if each.worst_in_u > 2] == []
    held = [holds for each in valid for *_, holds in each.errors]
    assert sum(held) >= 0.92 * len(held)
    for kind in ("sound", "one lost scan"):
        assert all(
            each.valid and not each.alarmed for each in (verdict(n, kind) for n in (3, 4, 5))
        )


class Readings(daq.Watcher):
    def __init__(self, channel):
        self.channel, self.values = channel, []

    def scanned(self, run, status):
        self.values.append(status.readings[self.channel].value)
        if status.time_s >= 90:
            run.abort("enough")


@pytest.mark.parametrize(
    ("bench", "channel"),
    [("sbi", "o2"), ("sbi", "pressure"), ("sbi", "t_ambient"), ("bomb", "jacket")],
)
def test_a_simulated_fault_has_its_size_in_the_channels_own_unit(bench, channel):
    faults = [f"spike:{channel}=-2@10", f"step:{channel}=+1@20+9", f"drift:{channel}=3@40+30"]
    watcher = Readings(channel)
    settings = {"rig.noise": 0}
    daq.run(bench, bench, simulate=True, faults=faults, watcher=watcher, settings=settings)
    added = [round(value - watcher.values[0], 2) for value in watcher.values]
    assert [size for size in added[:12] if size] == [-2, 1, 1, 1]
    assert added[20] - added[17] == pytest.approx(0.9, abs=0.02)
    assert added[26:] == 5 * [3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("spike:o2@60", "needs a size in %"),
        ("step:o2=much", "needs a size"),
        ("drift:o2=nan", "needs a size"),
        ("stuck:o2=1", "has no size"),
        ("step:logger=1", "must name a channel"),
    ],
)
def test_a_fault_with_a_wrong_size_is_refused(text, message):
    with pytest.raises(daq.InputError, match=message):
        daq.run("sbi", "sbi", simulate=True, faults=[text])
