import json
import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from daq.thinning import Envelope, thinned
from procedures import Curve

readings = st.lists(st.none() | st.floats(-1e6, 1e6), max_size=300)


def envelope_of(values, most=8):
    envelope = Envelope(most)
    for index, value in enumerate(values):
        envelope.add(index, value)
    return envelope


@given(readings)
def test_only_true_points_are_kept_with_both_extremes_and_any_break(values):
    points = envelope_of(values).points()
    good, kept = [v for v in values if v is not None], [v for _, v in points if v is not None]
    assert all(values[index] == value for index, value in points)
    assert [index for index, _ in points] == sorted({index for index, _ in points})
    assert len(points) <= 3 * 8
    assert (min(kept, default=0), max(kept, default=0)) == (
        min(good, default=0),
        max(good, default=0),
    )
    assert (len(kept) < len(points)) == (None in values)


@given(readings, readings)
def test_an_envelope_goes_on_from_its_json_as_if_it_had_not_stopped(before, after):
    loaded = Envelope.load(json.loads(json.dumps(envelope_of(before, 800).dump())))
    for index, value in enumerate(after, len(before)):
        loaded.add(index, value)
    assert loaded.points() == envelope_of(before + after, 800).points()


def test_spikes_of_one_scan_outlast_the_thinning_of_a_long_record():
    values = [math.sin(n / 5000) for n in range(100_000)]
    spikes = {7: 1.5, 31_337: -0.9, 64_000: 2.0, 99_999: -3.0}
    for index, value in spikes.items():
        values[index] = value
    x, y = thinned([3 * n for n in range(len(values))], values)
    assert len(x) <= 1600
    assert {(3 * index, value) for index, value in spikes.items()} <= set(zip(x, y, strict=True))


def test_a_months_curve_keeps_its_ends_its_spikes_and_its_breaks():
    at, values = np.arange(950_403.0), np.random.default_rng(0).normal(size=950_403)
    values[[7, 500_001, 800_000]] = 9, -9, np.nan
    curve = Curve("θ", "K", at, values).thinned()
    assert len(curve.at) < 100_003 and {0, 7, 500_001, 800_000, 950_402} <= set(curve.at)
    np.testing.assert_array_equal(curve.values, values[curve.at.astype(int)])
    assert len(Curve("θ", "K", at[:250_000], values[:250_000]).thinned().at) == 250_000
