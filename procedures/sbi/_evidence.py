"""The drift and noise that a test and the stored stability tests show, in place of assumed ones."""

import math
from dataclasses import replace

import numpy as np

from procedures.sbi._flow_factors import FROM_FACTORS
from procedures.sbi._model import DRIFT_PERIOD_S, MIDDLE_OF_START
from procedures.sbi._timeline import BASELINE, END_VALUES_OVER_S, START_VALUES, STEP_S, scan_at
from procedures.uncertainty import Array, Component, Evaluation, Nominal

_THIS_TEST = "this test"
_STORED = {"o2": "sbi-analyser-drift", "light": "sbi-light"}
_TITLES = {"o2": "O2", "co2": "CO2", "light": "light", "dp": "Δp"}
_END_SCANS = scan_at(END_VALUES_OVER_S) + 1
# Only the two ends of a drift are seen. This share of it is assumed to allow for its course.
_UNEVEN_SHARE = 1 / 3


def with_evidence(evaluation: Evaluation, values: Nominal) -> Evaluation:
    """A stored test takes the place of the budget's line, and this test's figure if it is more."""
    channels = {name: np.asarray(values[name]) for name in _TITLES if name in values}
    for name, series in channels.items():
        stored = evaluation.noted.get(_STORED.get(name, ""), {})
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
    # A record that ends during the fire tells nothing of the drift.
    if abs(_change(o2)) > (o2[START_VALUES].mean() - o2[BASELINE].mean()) / 2:
        return evaluation
    between_s = STEP_S * (len(o2) - (_END_SCANS + 1) / 2 - MIDDLE_OF_START)
    for name in (name for name in ("o2", "co2", "light") if name in channels):
        change = abs(_change(channels[name])) / (1 + float(values[f"{name}_gain_error"]))
        drift = change * DRIFT_PERIOD_S / between_s
        wander = _drift(name, _UNEVEN_SHARE * drift, _THIS_TEST)
        evaluation = _at_least(evaluation, wander, values).with_also(
            Component.uncorrected(
                f"{wander.name} from start to end",
                wander.input,
                drift,
                each_specimen=True,
                source=_THIS_TEST,
            )
        )
        # There is too little CO2 in air to show a change of gain.
        if name != "co2":
            evaluation = _instead(evaluation, gain_change(name, values))
    return evaluation


def gain_change(name: str, values: Nominal) -> Component:
    """The record ends in air, as it began: that bounds how far the gain moved between."""
    return Component(
        name=f"{_TITLES[name]} change from start to end",
        input=(f"{name}_change",),
        each_specimen=True,
        distribution="rectangular",
        half_width=abs(_change(np.asarray(values[name]))) / _start(name, values),
        source=_THIS_TEST,
    )


def evidence_table(evaluation: Evaluation) -> dict[str, list[dict[str, str | float | bool]]]:
    """Each line of the budget that was measured, and where."""
    rows: list[dict[str, str | float | bool]] = [
        {"component": c.name, "u": float(f"{c.standard_uncertainty:.2g}"), "found_in": c.source}
        for c in evaluation.budget.component
        if c.source in (_THIS_TEST, FROM_FACTORS, *_STORED.values()) and c.standard_uncertainty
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
    # Rounding leaves a trace of noise even in a steady record.
    is_more = found.standard_uncertainty > assumed + 1e-12
    return _instead(evaluation, found) if is_more else evaluation
