"""The area, onset and top of one peak of a thermogram, over a straight baseline."""

from dataclasses import dataclass

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check, Record
from procedures._series import complete_scans
from procedures.dsc._baseline import area_over_shaped_baseline
from procedures.dsc._inputs import Peak
from procedures.uncertainty import Array

_FEWEST_POINTS = 10
_FOOT_K = 0.25
"""Each end of the baseline is the mean of what lies this near its limit, to quieten noise."""
_MOVE_K = 1.0
_CHORD = 0.2
"""The tangent is the steepest chord over this share of the peak's height."""
_PROMINENCE = 0.1
"""A peak of its own rises and falls by this share of the greatest height."""
_LONGEST_STEP = 5
"""In usual steps."""


@dataclass(frozen=True)
class Integral:
    """`area` is in J/g, or in µV·s/mg where `is_raw`. Heat that is taken up counts as positive."""

    area: float
    u_area: float
    shaped_area: float
    """Over a baseline that bows and steps as the signal beside the peak does."""
    is_raw: bool
    onset_c: float
    peak_c: float
    tops_c: list[float]
    """Of each peak between the limits. The onset is that of the first."""
    k_per_min: float
    checks: list[Check]
    temperature_c: Array
    signal: Array
    baseline: Array


def _per_mass(record: Record, inputs: Peak) -> tuple[float, bool]:
    """The factor to W/g or µV/mg, and whether it is the latter."""
    unit = record.units.get("heat_flow", "W/g")
    if "/" in unit:
        return 1.0, unit != "W/g"
    if inputs.sample_mg is None:
        raise ProcedureError(f"the heat flow is in {unit}, so sample_mg is needed; give it")
    return 1 / inputs.sample_mg, unit != "mW"


def _ramp(temperature_c: Array, from_c: float, to_c: float, heating: int | None) -> slice:
    """The scans from the last at or under `from_c` to the first at or over `to_c`."""
    outside = np.flatnonzero((temperature_c <= from_c) | (temperature_c >= to_c))
    is_hot = temperature_c[outside] >= to_c
    ramps = np.flatnonzero(~is_hot[:-1] & is_hot[1:])
    span = f"from {from_c:g} to {to_c:g} °C"
    if not len(ramps):
        raise ProcedureError(
            f"the sample is never heated {span}; it was between {temperature_c.min():.1f} and "
            f"{temperature_c.max():.1f} °C. Check from_c and to_c"
        )
    if (heating or 1) > len(ramps) or (heating is None and len(ramps) > 1):
        times = "once" if len(ramps) == 1 else f"{len(ramps)} times"
        raise ProcedureError(f"the sample is heated {span} {times}; say which with heating=NUMBER")
    ramp = ramps[(heating or 1) - 1]
    if outside[ramp + 1] - outside[ramp] < _FEWEST_POINTS:
        raise ProcedureError(f"there are under {_FEWEST_POINTS} scans {span}; widen the limits")
    return slice(outside[ramp], outside[ramp + 1] + 1)


class _Ramp:
    def __init__(self, time_s: Array, temperature_c: Array, signal: Array) -> None:
        self.time_s, self.temperature_c, self.signal = time_s, temperature_c, signal

    def signal_at(self, time_s: Array) -> Array:
        """Between scans that lie far apart, a straight line would cut the corners of the peak."""
        if np.median(np.diff(self.temperature_c)) < _MOVE_K:
            return np.interp(time_s, self.time_s, self.signal)
        from scipy.interpolate import CubicSpline

        return np.asarray(CubicSpline(self.time_s, self.signal)(time_s))

    def time_at(self, celsius: float) -> float:
        return float(np.interp(celsius, np.maximum.accumulate(self.temperature_c), self.time_s))

    def baseline(self, from_c: float, to_c: float) -> Array:
        ends = []
        for limit_c in (from_c, to_c):
            near = np.abs(self.temperature_c - limit_c) <= _FOOT_K
            # Where scans are far apart, the nearest one would hide what moving the limit does.
            at_s = self.time_s[near] if near.any() else np.array([self.time_at(limit_c)])
            ends.append((at_s.mean(), self.signal_at(at_s).mean()))
        (t0, y0), (t1, y1) = ends
        return np.asarray(y0 + (y1 - y0) * (self.time_s - t0) / (t1 - t0))

    def area(self, from_c: float, to_c: float) -> float:
        start_s, end_s = self.time_at(from_c), self.time_at(to_c)
        inside = (start_s < self.time_s) & (self.time_s < end_s)
        time_s = np.union1d(self.time_s[inside], np.linspace(start_s, end_s, 200))
        baseline = np.interp(time_s, self.time_s, self.baseline(from_c, to_c))
        return float(np.trapezoid(self.signal_at(time_s) - baseline, time_s))

    def onset_s(self, excess: Array, top: int) -> float:
        """Where the tangent to the edge that leads to scan `top` meets the baseline.

        It is drawn against time, as the sample's temperature stands still while it melts.
        """
        height = excess / excess[top]

        def passes_s(level: float) -> float:
            under = np.flatnonzero(height[:top] < level)
            if not len(under):
                return float(self.time_s[0])
            pair = slice(under[-1], under[-1] + 2)
            return float(np.interp(level, height[pair], self.time_s[pair]))

        levels = np.arange(0.1, 0.91 - _CHORD, 0.05)
        took_s, level = min((passes_s(low + _CHORD) - passes_s(low), low) for low in levels)
        return float(passes_s(level) - level * took_s / _CHORD)


def _tops(height: Array) -> list[int]:
    """The scan at the top of each peak. `height` tops out at 1."""
    tops, top, valley = [], None, 0.0
    for scan, level in enumerate(height.tolist()):
        if top is None:
            valley = max(min(valley, level), 0)
            top = scan if level > valley + _PROMINENCE else None
        elif level > height[top]:
            top = scan
        elif level < height[top] - _PROMINENCE:
            tops.append(top)
            top, valley = None, level
    return tops if top is None else [*tops, top]


def _limits(inputs: Peak) -> tuple[float, float]:
    if inputs.from_c is None or inputs.to_c is None:
        raise ProcedureError("give the limits of the peak, from_c and to_c")
    return inputs.from_c, inputs.to_c


def between_the_limits(inputs: Peak, record: Record) -> tuple[float, float]:
    """When the peak is. Elsewhere the signal jumps for good reasons, as where a ramp begins."""
    time_s, temperature_c, _ = complete_scans(record, "temperature", "heat_flow")
    at_s = time_s[_ramp(temperature_c, *_limits(inputs), inputs.heating)]
    return float(at_s[0]), float(at_s[-1])


def integrate(record: Record, inputs: Peak) -> Integral:
    from_c, to_c = _limits(inputs)
    factor, is_raw = _per_mass(record, inputs)
    time_s, temperature_c, signal = complete_scans(record, "temperature", "heat_flow")
    scans = _ramp(temperature_c, from_c, to_c, inputs.heating)
    taken_up = -1 if inputs.exotherm == "up" else 1
    ramp = _Ramp(time_s[scans], temperature_c[scans], taken_up * factor * signal[scans])
    if not to_c - from_c > 4 * _FOOT_K:
        raise ProcedureError(f"from_c and to_c must be over {4 * _FOOT_K:g} K apart")

    area, baseline = ramp.area(from_c, to_c), ramp.baseline(from_c, to_c)
    excess = np.sign(area) * (ramp.signal - baseline)
    if not excess.max() > 1e-9 * np.abs(ramp.signal).max():
        raise ProcedureError(f"there is no peak from {from_c:g} to {to_c:g} °C; check the limits")
    move_k = min(_MOVE_K, (to_c - from_c) / 10)
    moves = np.array([ramp.area(from_c + move_k, to_c), ramp.area(from_c, to_c - move_k)]) - area
    steps_s = np.diff(ramp.time_s)
    k_per_min = 60 * (to_c - from_c) / (ramp.time_at(to_c) - ramp.time_at(from_c))
    on_the_peak = "a limit may lie on the peak, or the peak may be lost in noise"
    checks = [
        Check.at_most(
            "limits", 100 * np.abs(moves / area).max(), inputs.limits_pct, "%", on_the_peak
        ),
        Check.at_most("longest_step", steps_s.max(), _LONGEST_STEP * np.median(steps_s), "s"),
        Check.between("heating_rate", k_per_min, 0.05, 100, "K/min"),
    ]
    tops = _tops(excess / excess.max())
    onset_s = ramp.onset_s(excess, tops[0])
    whole = (time_s, temperature_c, taken_up * factor * signal)
    return Integral(
        area=area,
        u_area=float(np.linalg.norm(moves) / np.sqrt(3)),
        shaped_area=area_over_shaped_baseline(*whole, scans, excess),
        is_raw=is_raw,
        onset_c=float(np.interp(onset_s, ramp.time_s, ramp.temperature_c)),
        peak_c=float(ramp.temperature_c[excess.argmax()]),
        tops_c=ramp.temperature_c[tops].tolist(),
        k_per_min=k_per_min,
        checks=checks,
        temperature_c=ramp.temperature_c,
        signal=taken_up * ramp.signal,
        baseline=taken_up * baseline,
    )
