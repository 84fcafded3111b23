"""kt, the mean of the factors from the velocity profile, propane and heptane."""

from collections.abc import Mapping
from statistics import fmean

from procedures._outcome import Check, Outcome
from procedures.sbi._apparatus import FLOW_FACTORS, KT_RANGE, FlowFactors
from procedures.uncertainty import Array

TITLES = {"flow_factors": "Flow factors about kt"}


def warnings(inputs: FlowFactors, kt: float) -> list[str]:
    """What will fail a test, and is known before it is lit."""
    return [
        f"{name} is {abs(pct):.1f} % from kt, so this test will not be valid"
        for name, pct in _apart_pct(inputs.factors, kt).items()
        if abs(pct) > inputs.factor_tolerance_pct
    ]


def _apart_pct(factors: Mapping[str, float], kt: float) -> dict[str, float]:
    return {key: 100 * (factors[key] / kt - 1) for key in FLOW_FACTORS if key in factors}


def others(name: str, inputs: FlowFactors) -> dict[str, float]:
    return {key: value for key, value in inputs.factors.items() if key != name}


def with_kt(name: str, factor: Array, x: Mapping[str, Array]) -> dict[str, Array]:
    """A model's results: a newly found factor, and kt if the two others are among its inputs."""
    known = [x[key] for key in FLOW_FACTORS if key != name and key in x]
    return {name: factor} | ({"kt": (factor + known[0] + known[1]) / 3} if len(known) == 2 else {})


def plausible(factor: float) -> Check:
    """The method sets no limit on one factor. This keeps a blunder out of the records."""
    return Check.between("plausible", factor, KT_RANGE["ge"], KT_RANGE["le"], "")


def compare_new(outcome: Outcome, name: str, inputs: FlowFactors) -> None:
    factors = others(name, inputs) | {name: outcome.results[name].value}
    if len(factors) == len(FLOW_FACTORS):
        compare(outcome, factors, fmean(factors.values()), inputs.factor_tolerance_pct)
    else:
        lacking = " and ".join(key for key in FLOW_FACTORS if key not in factors)
        outcome.notes.append(f"kt is the mean of three factors, and still needs {lacking}.")


def compare(outcome: Outcome, factors: Mapping[str, float], kt: float, most_pct: float) -> None:
    if not factors:
        return
    apart = {key: 100 * (factors[key] / kt - 1) for key in FLOW_FACTORS if key in factors}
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
