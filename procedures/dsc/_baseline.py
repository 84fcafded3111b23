"""A baseline of the shape that the signal beside a peak shows, to hold the straight one against."""

import numpy as np

from procedures.uncertainty import Array

_FLANK = 0.1
"""The length of a flank, as a share of the scans between the limits."""
_FEWEST_SCANS = 4


def _roughness(time_s: Array, signal: Array) -> float:
    since_s = time_s - time_s[0]
    return float(np.std(signal - np.polyval(np.polyfit(since_s, signal, 1), since_s)))


def _flank(time_s: Array, temperature_c: Array, signal: Array, *sides: range) -> range:
    """The straighter side of a limit. The outer one may hold a peak, or lie beyond the ramp."""
    inner, outer = sides

    def k_per_s(side: range) -> float:
        return float(np.diff(temperature_c[[side[0], side[-1]]])[0] / np.ptp(time_s[side]))

    if outer[0] < 0 or outer[-1] >= len(time_s) or k_per_s(outer) < 0.8 * k_per_s(inner):
        return inner
    return min(sides, key=lambda side: _roughness(time_s[side], signal[side]))


def area_over_shaped_baseline(
    time_s: Array, temperature_c: Array, signal: Array, scans: slice, excess: Array
) -> float:
    """The baseline is a parabola through both flanks, with a step that follows the transition.

    The parabola is the instrument's bow, and the step is the change of the heat capacity.
    `excess` is the peak over the straight baseline, at `scans`.
    """
    first, last = scans.start, scans.stop - 1
    length = max(round(_FLANK * (last - first)), _FEWEST_SCANS)
    before, after = (
        [range(limit - length + 1, limit + 1), range(limit, limit + length)]
        for limit in (first, last)
    )
    whole = (time_s, temperature_c, signal)
    flanks = np.r_[_flank(*whole, *reversed(before)), _flank(*whole, *after)]
    along = (time_s - time_s[first]) / (time_s[last] - time_s[first])
    done = np.cumsum(np.maximum(excess, 0))
    converted = np.interp(time_s, time_s[scans], done / done[-1], 0, 1)
    terms = np.column_stack([np.ones(len(along)), along, along**2, converted])
    baseline = terms[scans] @ np.linalg.lstsq(terms[flanks], signal[flanks])[0]
    return float(np.trapezoid(signal[scans] - baseline, time_s[scans]))
