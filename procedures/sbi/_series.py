"""The SBI criteria of EN 13501-1 that a series meets, and the probability of each class."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from procedures._declaration import Procedure
from procedures._errors import ProcedureError
from procedures._outcome import Outcome, Record
from procedures.sbi import _criteria as criteria
from procedures.sbi._criteria import CLASSIFIED
from procedures.sbi._model import MODEL_INPUTS
from procedures.sbi._shares import shares_table
from procedures.sbi._specimens import SeriesInputs, mean_results
from procedures.uncertainty import Array, Estimate, Evaluation

_DROPLETS = {"none": "d0", "brief": "d1", "lasting": "d2"}
_BELOW_D = "below D"


class _Grade(NamedTuple):
    """`limits` are the most that each result may be. One that is not `open` cannot be met."""

    name: str
    limits: Mapping[str, float]
    open: bool = True


def analyse(inputs: SeriesInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    flame_spread = any(_seen(inputs, "flame_spread", "yes or no"))
    droplets = max(_DROPLETS[seen] for seen in _seen(inputs, "droplets", "none, brief or lasting"))
    results = mean_results(inputs, evaluation)
    has_smoke = results.keys() >= {"smogra", "tsp_600"}
    figra, thr = criteria.MOST_FIGRA_W_PER_S, criteria.MOST_THR_MJ
    fire = (
        _Grade("B", {inputs.figra_for_b: figra["B"], "thr_600": thr["B"]}, not flame_spread),
        _Grade("C", {inputs.figra_for_c_and_d: figra["C"], "thr_600": thr["C"]}, not flame_spread),
        _Grade("D", {inputs.figra_for_c_and_d: figra["D"]}),
        _Grade(_BELOW_D, {}),
    )
    smoke = [
        _Grade(name, {"smogra": most, "tsp_600": criteria.MOST_TSP_M2[name]})
        for name, most in criteria.MOST_SMOGRA_M2_PER_S2.items()
        if has_smoke
    ] + [_Grade("s3", {})]

    band = inputs.guard_band if inputs.decision_rule == "guard-band" else 0
    # A mean that equals its limit must not miss it by a rounding error.
    judged = {n: round(r.value + band * (r.interval[1] - r.value), 9) for n, r in results.items()}
    as_trial = {name: np.array([value]) for name, value in judged.items()}
    met = [grades[_best(grades, as_trial)[0]].name for grades in (fire, smoke)]
    trials = {name: result.monte_carlo.samples for name, result in results.items()}

    outcome, grade = Outcome(results), f"{met[0]}-{met[1]},{droplets}"
    outcome.findings = {
        "meets_sbi_criteria_of": "no class" if met[0] == _BELOW_D else grade,
        "decision_rule": "guard band" if band else "simple acceptance",
        "flame_spread": flame_spread,
    }
    outcome.tables = {
        "specimens": _specimens(inputs),
        "class_probabilities": [
            {"class": grade.name, "probability_pct": round(100 * float(share), 1)}
            for grades in (fire, smoke)
            for grade, share in zip(grades, _shares(grades, trials), strict=True)
        ],
        "limits": [
            {
                "class": grade.name,
                "on": CLASSIFIED[name].title,
                "value": float(f"{judged[name]:.5g}"),
                "limit": most,
                "unit": CLASSIFIED[name].unit,
                "met": judged[name] <= most,
            }
            for grade in (*fire, *smoke)
            for name, most in grade.limits.items()
        ],
        **shares_table(results, evaluation.seed),
    }
    outcome.notes = [*_near_limits((*fire, *smoke), results), *_notes(inputs, band, met[0])]
    if not has_smoke:
        outcome.notes.append("Not every specimen has smoke results, so s3 is all that is met.")
    return outcome


def _seen(inputs: SeriesInputs, key: str, choices: str) -> list[Any]:
    own = [getattr(specimen, key) for specimen in inputs.specimen]
    seen = [getattr(inputs, key) if value is None else value for value in own]
    if None in seen:
        raise ProcedureError(
            f"specimen {seen.index(None) + 1} does not state {key}, which its class depends on; "
            f"give it with --set {key}=VALUE ({choices})"
        )
    return seen


def _best(grades: Sequence[_Grade], values: Mapping[str, Array]) -> NDArray[np.intp]:
    """For each trial, the first grade whose limits are all met."""
    meets = np.ones((len(grades), len(values["thr_600"])), bool)
    for row, grade in zip(meets, grades, strict=True):
        row &= grade.open
        for name, most in grade.limits.items():
            row &= values[name] <= most
    return np.asarray(meets.argmax(axis=0))


def _shares(grades: Sequence[_Grade], trials: Mapping[str, Array]) -> Array:
    best = _best(grades, trials)
    return np.asarray(np.bincount(best, minlength=len(grades)) / len(best))


def _specimens(inputs: SeriesInputs) -> list[dict[str, str | float | bool]]:
    return [
        {"name": specimen.name or str(number)}
        | {
            name: float(f"{value:.4g}")
            for name, value in specimen.model_dump(include={*CLASSIFIED}, exclude_none=True).items()
        }
        | specimen.model_dump(include={"flame_spread", "droplets"}, exclude_none=True)
        for number, specimen in enumerate(inputs.specimen, 1)
    ]


def _near_limits(grades: Sequence[_Grade], results: Mapping[str, Estimate]) -> list[str]:
    return [
        f"WARNING: the {grade.name} limit of {most:g} {CLASSIFIED[name].unit} on "
        f"{CLASSIFIED[name].title} lies inside its 95 % interval."
        for grade in grades
        for name, most in grade.limits.items()
        if grade.open and results[name].interval[0] < most < results[name].interval[1]
    ]


def _notes(inputs: SeriesInputs, band: float, fire_class: str) -> list[str]:
    notes = [
        f"Decision rule: guard band. A limit is met where the mean, plus {band:g} times the way to "
        "the upper end of its 95 % interval, does not exceed it."
        if band
        else "Decision rule: simple acceptance. A limit is met where the mean does not exceed it.",
        "The uncertainty includes the scatter of the specimens."
        if inputs.scatter
        else "The uncertainty is that of these specimens' mean; others would also scatter.",
        "A class also needs other tests (ISO 11925-2, ISO 1716, ISO 1182).",
    ]
    if fire_class == "B":
        notes.append("A2 has the same SBI criteria as B.")
    if any(specimen.recorded is None for specimen in inputs.specimen):
        notes.append("Typed results carry only the errors of the flow and of the heat per oxygen.")
    products = {s.recorded.inputs.product for s in inputs.specimen if s.recorded}
    if len(products) > 1:
        named = ", ".join(map(repr, sorted(products)))
        notes.append(f"WARNING: the specimens name different products: {named}.")
    return notes


SBI_SERIES = Procedure(
    name="sbi-series",
    title="Single Burning Item series",
    method="EN 13823, EN 13501-1",
    inputs=SeriesInputs,
    budget="sbi",
    budget_inputs=MODEL_INPUTS,
    analyse=analyse,
    results=tuple(CLASSIFIED.values()),
)
