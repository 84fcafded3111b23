"""kt, the mean of the factors from the velocity profile, propane and heptane."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from procedures._calibration_kind import CalibrationKind
from procedures._outcome import Check, Outcome
from procedures.sbi._apparatus import FLOW_FACTORS, KT_RANGE, FlowFactors
from procedures.sbi._inputs import DuctInputs
from procedures.uncertainty import (
    Array,
    Component,
    Estimate,
    Evaluation,
    Measurement,
    Model,
    Nominal,
    evaluate,
    propagate,
)

TITLES = {"flow_factors": "Flow factors about kt"}
FROM_FACTORS = "the flow factors"
_PROBE = ("kp", "velocity_factor")


def flow_factor(x: Mapping[str, Array]) -> Array:
    """kt as it is stated, or else the mean of its three factors."""
    if "kt" in x:
        return x["kt"]
    velocity, propane, heptane = (x[name] for name in FLOW_FACTORS)
    return (velocity + propane + heptane) / 3


def others(name: str, inputs: FlowFactors) -> dict[str, float]:
    return inputs.model_dump(include=set(FLOW_FACTORS) - {name}, exclude_none=True)


def plausible(factor: float) -> Check:
    """The method sets no limit on one factor. This keeps a blunder out of the records."""
    return Check.between("plausible", factor, KT_RANGE["ge"], KT_RANGE["le"], "")


def evaluate_factor(
    model: Model, values: Nominal, evaluation: Evaluation, inputs: FlowFactors
) -> dict[str, Estimate]:
    """A model's results, and kt too if its inputs and results have all three factors."""
    evaluation = evaluation.only_on(values)
    known = {**values, **Measurement(model, values, evaluation.budget).estimate()}
    if not known.keys() >= set(FLOW_FACTORS):
        return evaluate(model, values, evaluation, single=True)

    def with_kt(x: Mapping[str, Array]) -> dict[str, Array]:
        results = dict(model(x))
        kt = flow_factor({name: {**x, **results}[name] for name in FLOW_FACTORS})
        return results | {"kt": kt + x["kt_disagreement"]}

    if inputs.uncertainty == "evidence":
        factors = [float(known[name]) for name in FLOW_FACTORS]
        evaluation = _disagreeing(evaluation, ["kt_disagreement"], factors, fmean(factors))
    return evaluate(with_kt, values | {"kt_disagreement": 0.0}, evaluation, single=True)


def mean_factor(values: Nominal, evaluation: Evaluation, inputs: FlowFactors) -> Estimate:
    """The kt of a test. It holds for the stated kp and diameter, so they have no line in it."""
    names = {*FLOW_FACTORS, *(each.on for each in evaluation.dependences)}
    names -= {*_PROBE, "duct_diameter"}
    own: Nominal = {name: float(np.mean(value)) for name, value in values.items() if name in names}
    return evaluate_factor(lambda _: {}, own, evaluation.per_run_only(), inputs)["kt"]


def with_disagreement(evaluation: Evaluation, values: Nominal, inputs: DuctInputs) -> Evaluation:
    """For a test. A burn of a known fuel has measured the error of the flow, kp's among it."""
    factors = inputs.factors
    calibrated = {each.input for each in evaluation.dependences if each.on in _PROBE}
    burnt = [name for name in FLOW_FACTORS if name in calibrated and name in factors]
    if "kt" not in values:
        if len(burnt) == 2:
            evaluation = _with_probe_compared(evaluation, factors)
        return _disagreeing(evaluation, FLOW_FACTORS, list(factors.values()), inputs.kt)
    if burnt:
        # The stated kt is then as wrong as that burn's factor, and as far again as it is from it.
        evaluation = evaluation.without("kt").renamed(burnt[0], "kt")
        factors = {name: factors[name] for name in burnt}
    return _disagreeing(evaluation, ["kt"], list(factors.values()), inputs.kt)


def _with_probe_compared(evaluation: Evaluation, factors: Mapping[str, float]) -> Evaluation:
    """The burns over the velocity profile give kp's error, and their disagreement counts it.

    What is left for kp's own lines is the uncertainty of that comparison, if that is less.
    """

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        ratio = (x["kt_propane"] + x["kt_heptane"]) / (2 * x["kt_velocity"])
        return {"compared": ratio, "assumed": x["velocity_factor"]}

    values = {**factors, "velocity_factor": 1.0}
    found = propagate(Measurement(model, values, evaluation.only_on(values).budget))
    if found["compared"].u >= found["assumed"].u:
        return evaluation
    name, u = "probe constant kp", found["compared"].u
    line = Component(name=name, input=("velocity_factor",), u=u, source=FROM_FACTORS)
    return evaluation.without("velocity_factor").with_also(line)


def _disagreeing(
    evaluation: Evaluation, on: Sequence[str], factors: Sequence[float], kt: float
) -> Evaluation:
    """Three factors, whose mean is kt, give s/√3. Fewer give their distance from the stated kt."""
    squares = sum((factor - kt) ** 2 for factor in factors)
    if squares < 1e-12:
        return evaluation
    error = math.sqrt(squares / (6 if len(factors) == len(FLOW_FACTORS) else len(factors)))
    name = "disagreement of the flow factors"
    return evaluation.with_also(Component.uncorrected(name, on, error, source=FROM_FACTORS))


def warnings(inputs: FlowFactors, kt: float) -> list[str]:
    """What will fail a test, and is known before it is lit."""
    return [
        f"{name} is {abs(pct):.1f} % from kt, so this test will not be valid"
        for name, pct in _apart_pct(inputs.factors, kt).items()
        if abs(pct) > inputs.factor_tolerance_pct
    ]


def _apart_pct(factors: Mapping[str, float], kt: float) -> dict[str, float]:
    return {key: 100 * (factors[key] / kt - 1) for key in FLOW_FACTORS if key in factors}


def compare_new(outcome: Outcome, name: str, inputs: FlowFactors, evaluation: Evaluation) -> None:
    factors = others(name, inputs) | {name: outcome.results[name].value}
    if len(factors) == len(FLOW_FACTORS):
        compare(outcome, factors, fmean(factors.values()), inputs, evaluation)
    else:
        lacking = " and ".join(key for key in FLOW_FACTORS if key not in factors)
        outcome.notes.append(f"kt is the mean of three factors, and still needs {lacking}.")


def compare(
    outcome: Outcome,
    factors: Mapping[str, float],
    kt: float,
    inputs: FlowFactors,
    evaluation: Evaluation,
) -> None:
    if not factors:
        return
    apart, most_pct = _apart_pct(factors, kt), inputs.factor_tolerance_pct
    outcome.tables["flow_factors"] = [
        {"factor": key, "value": round(factors[key], 4), "from_kt_pct": round(pct, 1) + 0.0}
        for key, pct in apart.items()
    ]
    if len(factors) < len(FLOW_FACTORS):
        outcome.notes.append(f"Not all three factors are known, so the stated kt, {kt:g}, is used.")
    outcome.notes += [
        f"WARNING: {key} is {abs(pct):.1f} % from kt, over {most_pct:g} %."
        for key, pct in apart.items()
        if abs(pct) > most_pct
    ]
    worst = max(apart, key=lambda key: abs(apart[key]))
    check = Check.at_most("flow_factors", abs(apart[worst]), most_pct, "%", worst)
    # A live run sets such a factor aside beforehand. A file or an amendment can still bring one.
    names = {name for settings in evaluation.conditions.values() for name in settings}
    misfits = CalibrationKind.misfits(evaluation.conditions, inputs.model_dump(include=names))
    if how := next((misfits[key] for key in factors if key in misfits), None):
        check = replace(check, passed=False, value=None, detail=how)
        outcome.notes.append(f"WARNING: {how}.")
    outcome.checks.append(check)
