"""The drift, noise and lag that a test and the stored stability tests have measured."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from procedures.sbi._change import Change
from procedures.sbi._flow_factors import FROM_FACTORS
from procedures.sbi._model import ADJUSTED, DRIFT_PERIOD_S, MIDDLE_OF_START
from procedures.sbi._timeline import (
    BASELINE,
    BASELINE_S,
    END_VALUES_OVER_S,
    LIGHTING_S,
    SETTLED_S,
    START_VALUES,
    STEP_S,
    scan_at,
    window,
)
from procedures.uncertainty import Array, Component, Evaluation, Nominal

_THIS_TEST = "this test"
_OWN: dict[str, Any] = {"each_specimen": True, "source": _THIS_TEST}
_STORED = {"o2": "sbi-analyser-drift", "light": "sbi-light"}
_TITLES = {"o2": "O2", "co2": "CO2", "light": "light", "dp": "Δp"}
_END_SCANS = scan_at(END_VALUES_OVER_S) + 1
_BEFORE_LIGHTING = scan_at(LIGHTING_S - 15)
_LEAST_O2_STEP, _LEAST_DUCT_STEP_K = 0.001, 5
# Rounding leaves this much even in a steady record.
_TRACE = 1e-12
# Only the two ends of a drift are seen. This share of it is assumed to allow for its course.
_UNEVEN_SHARE = 1 / 3
# It may also have been one step at the burner switch, where the screen cannot see it. With this
# share of such a step as u, all of it lies within 2 U.
_STEP_SHARE = 0.3
# In air, and with the auxiliary burner settled.
_QUIET = (window(0, LIGHTING_S - 15), window(SETTLED_S + 15, BASELINE_S[1] + 15))


def with_evidence(evaluation: Evaluation, values: Nominal) -> Evaluation:
    """A stored test takes the place of the budget's line, and this test's figure if it is more."""
    channels = {name: np.asarray(values[name]) for name in _TITLES if name in values}
    for name, series in channels.items():
        # A certificate may give a drift with its sign.
        stored = {k: abs(v) for k, v in evaluation.noted.get(_STORED.get(name, ""), {}).items()}
        # The stored figures are in % O2, and in % of the clear beam.
        unit = (_start(name, values) if name == "light" else 1) / 100
        if "noise" in stored:
            evaluation = _instead(evaluation, _noise(name, unit * stored["noise"], _STORED[name]))
        if "drift" in stored:
            u = unit * stored["drift"] / math.sqrt(3)
            evaluation = _instead(evaluation, _drift(name, u, _STORED[name]))
        seen = _noise(name, float(series[START_VALUES].std(ddof=1)), _THIS_TEST)
        evaluation = _at_least(evaluation, seen, values)

    o2 = channels["o2"]
    evaluation = _with_lag(evaluation, o2, np.asarray(values["t_duct"]))
    # A record that ends during the fire tells nothing of the drift.
    if abs(_change(o2)) > (o2[START_VALUES].mean() - o2[BASELINE].mean()) / 2:
        return evaluation
    for name in (name for name in ADJUSTED if name in channels):
        evaluation = _with_change(evaluation, name, values)
    return evaluation


def _with_change(evaluation: Evaluation, name: str, values: Nominal) -> Evaluation:
    """A channel's change from start to end: a steady drift, whose course is not quite known."""
    series, gain = np.asarray(values[name]), 1 + float(values[f"{name}_gain_error"])
    between_s = STEP_S * (len(series) - (_END_SCANS + 1) / 2 - MIDDLE_OF_START)
    change = abs(_change(series)) / gain
    drift = change * DRIFT_PERIOD_S / between_s
    uneven = _drift(name, _UNEVEN_SHARE * drift, _THIS_TEST)
    steady = Component.uncorrected(f"{uneven.name} from start to end", uneven.input, drift, **_OWN)
    evaluation = _at_least(evaluation, uneven, values).with_also(steady)
    # There is too little CO2 in air to show a change of gain, and a step of it moves little.
    if name == "co2":
        return evaluation
    slope, u_slope = _early_slope(series)
    unexplained = abs(_change(series) - slope * between_s) + u_slope * between_s
    u = _STEP_SHARE * min(change, unexplained / gain)
    step = Component(name=f"{_TITLES[name]} step", input=(f"{name}_step",), u=u, **_OWN)
    return _instead(evaluation, gain_change(name, values)).with_also(step)


def _early_slope(series: Array) -> tuple[float, float]:
    """The drift per second before the switch, with its u. It tells a steady drift from a step."""
    time_s = STEP_S * np.arange(len(series), dtype=float)
    x, y = (np.concatenate([v[part] - v[part].mean() for part in _QUIET]) for v in (time_s, series))
    slope = float(x @ y / (x @ x))
    return slope, float(np.std(y - slope * x, ddof=3) / np.linalg.norm(x))


def _with_lag(evaluation: Evaluation, o2: Array, duct_k: Array) -> Evaluation:
    """Shifting by whole scans leaves the O2 a little late, and so does the analyser's response.

    Both show when the burner is lit. They matter to the FIGRA of a fire that grows fast.
    """
    gas, duct = (Change.of(series, _BEFORE_LIGHTING, BASELINE.stop) for series in (o2, duct_k))
    if gas.step < _LEAST_O2_STEP or duct.step < _LEAST_DUCT_STEP_K:
        return evaluation
    begins_s, ends_s = gas.reaches_s(0.1), gas.reaches_s(0.9)
    # Even a sudden step takes 0.8 of a scan here. A first-order one takes ln 9 times its lag.
    response_s = math.sqrt(max((ends_s - begins_s) ** 2 - (0.8 * STEP_S) ** 2, 0))
    late_s = begins_s - duct.reaches_s(0.1) + response_s / math.log(9)
    return evaluation.with_also(Component.uncorrected("O2 lag", ["o2_timing"], late_s, **_OWN))


def gain_change(name: str, values: Nominal) -> Component:
    """The record ends in air, as it began: that bounds how far the gain moved between."""
    return Component(
        name=f"{_TITLES[name]} change from start to end",
        input=(f"{name}_change",),
        distribution="rectangular",
        half_width=abs(_change(np.asarray(values[name]))) / _start(name, values),
        **_OWN,
    )


def evidence_table(evaluation: Evaluation) -> dict[str, list[dict[str, str | float | bool]]]:
    """Each line of the budget that was measured, and where."""
    rows: list[dict[str, str | float | bool]] = [
        {"component": c.name, "u": float(f"{c.standard_uncertainty:.2g}"), "found_in": c.source}
        for c in evaluation.budget.component
        if c.source in (_THIS_TEST, FROM_FACTORS, *_STORED.values())
        and c.standard_uncertainty > _TRACE
    ]
    return {"measured_components": rows} if rows else {}


def _start(name: str, values: Nominal) -> float:
    return float(np.asarray(values[name])[START_VALUES].mean() - values[f"{name}_zero"])


def _change(series: Array) -> float:
    return float(series[-_END_SCANS:].mean() - series[START_VALUES].mean())


def _noise(name: str, u: float, source: str) -> Component:
    return Component(name=f"{_TITLES[name]} noise", input=(name,), per="scan", u=u, source=source)


def _drift(name: str, u: float, source: str) -> Component:
    title, on = f"{_TITLES[name]} drift", (f"{name}_drift",)
    return Component(name=title, input=on, each_specimen=True, u=u, source=source)


def _instead(evaluation: Evaluation, found: Component) -> Evaluation:
    budget = evaluation.budget.without(*found.input, per=found.per)
    return replace(evaluation, budget=budget.with_also([found]))


def _at_least(evaluation: Evaluation, found: Component, values: Nominal) -> Evaluation:
    (name,) = found.input
    scale = float(np.mean(values[name]))
    assumed = math.hypot(
        *(
            c.standard_uncertainty * (scale if c.relative else 1)
            for c in evaluation.budget.component
            if name in c.input and c.per == found.per
        )
    )
    is_more = found.standard_uncertainty > assumed + _TRACE
    return _instead(evaluation, found) if is_more else evaluation
