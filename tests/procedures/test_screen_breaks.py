"""A step that hides in a break of a hydration, and sound cements that must not look like one."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

from daq.simulation import Fault
from procedures import PROCEDURES, Screen
from tests.faulty_runs import play

HOUR_S = 3600


def screen_of(procedure="langavant"):
    return Screen({"test": PROCEDURES[procedure].channels[0].signal})


def cement(seed):
    """Wetting, a peak as narrow as an hour and a second hump, in a calorimeter; and its reading."""
    dice = np.random.default_rng(seed)
    step_s = dice.choice((10, 30, 60, 300, 900))
    hours = np.arange(0, 42, step_s / HOUR_S)
    peak_h, width_h = dice.uniform(5, 14), dice.uniform(1, 4)

    def hump(rise_k, at_h, wide_h):
        return rise_k / (2.5 * wide_h) * np.exp(-(((hours - at_h) / wide_h) ** 2) / 2)

    rate_k_per_h = (
        dice.uniform(0, 12) * np.exp(-hours / 0.25)
        + hump(dice.uniform(10, 35), peak_h, width_h)
        + hump(dice.uniform(0, 8), peak_h + dice.uniform(3, 15), dice.uniform(1.5, 4))
        + dice.uniform(0.1, 0.6)
    )
    step_h = step_s / HOUR_S
    celsius = 20 + lfilter([step_h], [1, -np.exp(-step_h / 25)], rate_k_per_h)
    digit = dice.choice((1e-4, 0.01, 0.1))
    noisy = celsius + dice.normal(0, dice.choice((0, 0.003, 0.02)), len(hours))
    return HOUR_S * hours, digit * np.round(noisy / digit)


def steps_in(time_s, celsius, screen=None):
    screen = screen or screen_of()
    for each_s, value in zip(time_s.tolist(), celsius.tolist(), strict=True):
        screen.take(each_s, {"test": value})
    screen.finish()
    # One that is soon taken back is bridged, and so counts as wild.
    return [found for found in screen.since() if found.kind in ("step", "wild")]


def steps_that_breaks_add(seed):
    """Eight breaks of a minute to twelve hours. The calibration's screen does not look across."""
    time_s, celsius = cement(seed)
    dice, kept = np.random.default_rng([seed, 1]), np.ones(len(time_s), bool)
    for start_s in dice.uniform(0, 41 * HOUR_S, 8):
        kept &= (time_s < start_s) | (time_s > start_s + 60 * 720 ** dice.random())
    record = time_s[kept], celsius[kept]
    in_sight = steps_in(*record, screen_of("langavant-calibration"))
    return [step for step in steps_in(*record) if step not in in_sight]


def test_breaks_in_a_sound_hydration_are_no_steps():
    assert [step for seed in range(60) for step in steps_that_breaks_add(seed)] == []


@pytest.mark.parametrize("how", ["lost", "stuck"])
@pytest.mark.parametrize(
    ("channel", "hour", "length_s", "size_k"),
    [
        ("test", 9, 200, 0.15),
        ("test", 12, 600, -0.3),
        ("test", 9, 3600, 2),
        ("test", 30, 3600, 0.7),
        ("reference", 20, 3600, -0.4),
    ],
)
def test_a_probe_that_comes_back_displaced_is_an_alarm_and_fails_the_test(
    how, channel, hour, length_s, size_k
):
    start_s = hour * HOUR_S
    faults = (
        Fault(how, channel, start_s, length_s),
        Fault("step", channel, start_s + 60, None, size_k),
    )
    played = play("langavant", *faults, interval_s=30, trials=200)
    (step,) = [each for each in played.document["deviations"] if each["kind"] == "step"]
    assert (step["channel"], step["size"]) == (channel, pytest.approx(size_k, rel=0.15))
    assert step["from_s"] == pytest.approx(start_s + length_s, abs=60)
    assert "signals" in played.failed
    told_s = [time_s for time_s, text in played.alarms if "displaced" in text]
    assert len(told_s) == 1 and told_s[0] < start_s + length_s + 1200


def ramp_with_breaks(*breaks):
    """Each is its start, its length, and by how much the probe is displaced from then on."""
    time_s = np.arange(0, 4 * HOUR_S, 30.0)
    celsius = 20 + time_s / HOUR_S + np.random.default_rng(0).normal(0, 0.003, len(time_s))
    for start_s, length_s, size_k in breaks:
        kept = (time_s < start_s) | (time_s >= start_s + length_s)
        time_s, celsius = time_s[kept], (celsius + size_k * (time_s >= start_s))[kept]
    return time_s, celsius


@pytest.mark.parametrize(
    ("breaks", "expected_s"),
    [
        ([(3600, 600, 1), (7200, 600, -1)], (4200, 7200)),
        ([(3600, 600, 1), (7200, 0, -1)], (4200, 7200)),
        ([(3600, 300, 1), (3990, 300, 0)], (4290, 14400)),
        ([(13500, 300, 1)], (13800, 14400)),
    ],
    ids=["back in a second break", "back in sight", "a loose plug", "near the end"],
)
def test_the_displaced_stretch_is_found(breaks, expected_s):
    (step,) = steps_in(*ramp_with_breaks(*breaks))
    assert (step.from_s, step.to_s) == pytest.approx(expected_s, abs=120)
    assert step.size == pytest.approx(1, abs=0.02)


def test_a_calibration_may_cool_in_a_break():
    record = ramp_with_breaks((3600, 1800, -1.3))
    assert steps_in(*record) and not steps_in(*record, screen_of("langavant-calibration"))


def test_a_checkpoint_on_either_side_of_a_break_loses_nothing():
    time_s, celsius = ramp_with_breaks((3600, 600, 1))
    whole = steps_in(time_s, celsius)
    for cut in range(110, 160, 5):
        before, after = screen_of(), screen_of()
        for each_s, value in zip(time_s[:cut].tolist(), celsius[:cut].tolist(), strict=True):
            before.take(each_s, {"test": value})
        after.restore(json.loads(json.dumps(before.snapshot(), allow_nan=False)))
        assert steps_in(time_s[cut:], celsius[cut:], after) == whole != []
