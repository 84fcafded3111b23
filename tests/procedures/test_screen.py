"""The screen alone, on made-up signals whose faults are known."""

import json
import random

import numpy as np
import pytest

from procedures import PROCEDURES, Agreement, Scan, Screen, Setup, Signal
from tests import faulty_runs

SIGNAL = Signal(swing=10, bridge_s=15, jump=0.5)


def noisy(seed, scans=400, sigma=0.05, digit=None):
    """A slow wave, under noise."""
    dice = np.random.default_rng(seed)
    values = dice.uniform(0, 1) + np.sin(np.arange(scans) / 150) + dice.normal(0, sigma, scans)
    return values if digit is None else digit * np.round(values / digit)


def feed(screen, values, first=0):
    for index, value in enumerate(values, first):
        screen.take(3.0 * index, {} if np.isnan(value) else {"x": float(value)})


def found_in(values, signal=SIGNAL):
    screen = Screen({"x": signal})
    feed(screen, values)
    screen.finish()
    return [(found.kind, found.from_s, found.to_s) for found in screen.since()]


@pytest.mark.parametrize("digits_of_noise", [0, 0.1, 0.3, 0.5, 0.7, 1.5, 30])
def test_a_sound_channel_is_let_be_however_coarse_its_last_digit(digits_of_noise):
    for seed in range(8):
        assert found_in(noisy(seed, 700, 0.1 * digits_of_noise, 0.1)) == []


@pytest.mark.parametrize("sigma", [0, 0.1, 0.2])
def test_a_last_digit_above_the_least_jump_is_no_step_but_three_of_them_are(sigma):
    for seed in range(8):
        values = noisy(seed, 700, sigma, digit=1)
        assert found_in(values) == []
    values = noisy(0, 700, digit=1)
    values[400:] += 3
    assert found_in(values) == [("step", 1200, 2097)]


@pytest.mark.parametrize(
    ("procedure", "digits", "interval_s"),
    [("langavant", {"test": 0.1, "reference": 0.1}, 60), ("bomb", {"bucket": 0.01}, 3)],
)
def test_a_coarse_thermometer_does_not_fail_a_test(monkeypatch, procedure, digits, interval_s):
    monkeypatch.setattr(faulty_runs, "DIGITS", digits)
    played = faulty_runs.play(procedure, interval_s=interval_s, trials=200)
    assert played.document["valid"] and played.document["deviations"] == played.alarms == []


def test_a_reading_that_is_renewed_less_often_than_it_is_scanned_is_not_frozen():
    ramp = noisy(0, 100) + np.arange(100)
    assert found_in(np.repeat(ramp, 4)) == []


@pytest.mark.parametrize("seed", range(20))
def test_a_fault_is_found_where_it_was_put(seed):
    dice = random.Random(seed)
    first, length = dice.randrange(40, 200), dice.randrange(10, 150)
    size = dice.choice((-1, 1)) * 2 * 100 ** dice.random()
    stretch, (from_s, to_s) = slice(first, first + length), (3 * first, 3 * (first + length - 1))
    wild, burst, step, frozen = (noisy(seed) for _ in range(4))
    wild[first] += size
    burst[first : first + 3] += size
    step[stretch] += size
    frozen[stretch] = frozen[first - 1]
    assert found_in(wild) == [("wild", from_s, from_s)]
    assert found_in(burst) == [("wild", from_s, from_s + 6)]
    assert found_in(step) == [("step", from_s, to_s)]
    assert found_in(frozen) == [("frozen", from_s, to_s)]


@pytest.mark.parametrize("index", [0, 1, 2, 397, 398, 399])
def test_a_wild_scan_is_found_at_either_end_of_a_record(index):
    values = noisy(0)
    values[index] += 5
    assert found_in(values) == [("wild", 3 * index, 3 * index)]


def test_a_wild_scan_is_found_beside_a_gap_and_in_a_record_with_no_noise():
    values = np.zeros(100)
    values[50:52] = np.nan, 5
    assert found_in(values) == [("wild", 153, 153)]


def test_a_frozen_channel_is_suspect_within_30_s_and_for_no_longer_than_it_lasts():
    screen, values = Screen({"x": SIGNAL}), noisy(0)
    feed(screen, [*values[:100], *10 * [values[99]]])
    assert screen.believed({"x": 1, "other": 2}) == {"other": 2}
    feed(screen, values[110:111], 110)
    assert screen.suspect == {}


def test_a_jump_that_a_witness_shares_is_real():
    signals = {"x": Signal(swing=1, bridge_s=9, jump=0.5, jumps_with=("y",), lag_s=9), "y": SIGNAL}
    for late_scans, expected in ((2, []), (20, ["x"])):
        screen = Screen(signals)
        for index in range(100):
            screen.take(3 * index, {"x": 5.0 * (index > 50), "y": 5.0 * (index > 50 + late_scans)})
        assert [s.channel for s in screen.since() if s.channel == "x"] == expected


def test_channels_may_disagree_only_for_their_lag():
    rule = Agreement(channel="x", other="y", ratios=(0.5, 2), margin=0.1, lag_s=30)
    free = Signal(swing=1, bridge_s=9)
    for late_scans, expected in ((8, []), (40, ["x disagrees with y from 153 to 270 s"])):
        screen = Screen({"x": free, "y": free}, [rule])
        for index in range(120):
            screen.take(3 * index, {"x": 7 + (index > 50 + late_scans), "y": 3 + (index > 50)})
        assert [found.text for found in screen.since()] == expected


def test_a_screen_goes_on_from_a_checkpoint_at_any_scan_as_if_unbroken():
    values = noisy(1, 160)
    values[30] += 9
    values[60:90] += 4
    values[110:140] = values[109]
    whole = found_in(values)
    assert len(whole) == 3
    for cut in range(1, 160, 2):
        before, after = Screen({"x": SIGNAL}), Screen({"x": SIGNAL})
        feed(before, values[:cut])
        after.restore(json.loads(json.dumps(before.snapshot(), allow_nan=False)))
        feed(after, values[cut:], cut)
        assert [(s.kind, s.from_s, s.to_s) for s in after.since()] == whole


def test_a_checkpoint_that_has_no_screen_is_restored():
    procedure = PROCEDURES["langavant-calibration"]
    inputs, channels = procedure.inputs(), [channel.name for channel in procedure.channels]
    setups = (Setup(inputs, 3, channels, (), procedure.screen(inputs, channels)) for _ in "12")
    first, second = map(procedure.machine, setups)
    first.start()
    second.restore({k: v for k, v in first.snapshot().items() if k not in ("screen", "alarms")})
    scan = Scan(3, dict.fromkeys(channels, 20.0))
    assert second.handle(scan) == first.handle(scan)
    assert second.snapshot() == first.snapshot()


def test_memory_is_bounded_and_no_wild_scan_is_forgotten():
    values = noisy(0, 12_000)
    values[20::20] += 50
    screen = Screen({"x": SIGNAL})
    feed(screen, values)
    kept = screen.since()
    assert len(kept) == 200
    assert all(any(s.from_s <= t <= s.to_s for s in kept) for t in range(60, 35_950, 60))
    assert len(json.dumps(screen.snapshot())) < 40_000


@pytest.mark.parametrize("step_s", [60, 600])
def test_a_coarse_calorimeter_may_peak_and_come_to_rest_but_not_stop_dead(step_s):
    smooth = Signal(swing=5, bridge_s=600, smooth=True)
    hours = np.arange(0, 72, step_s / 3600)
    peaking = np.round(20 + 26 * hours / 18 * np.exp(1 - hours / 18), 2)
    resting = np.round(20 + 26 * (1 - np.exp(-hours / 3)), 2)
    ruled = np.interp(hours, (0, 20), (20, 46))
    assert [found_in(curve, smooth) for curve in (peaking, resting, ruled)] == [[], [], []]
    for hour in (8, 24, 35):
        first = hour * 3600 // step_s
        ((kind, from_s, _),) = found_in(np.r_[peaking[:first], 300 * [peaking[first - 1]]], smooth)
        assert (kind, from_s) == ("frozen", pytest.approx(3 * first, abs=12))
