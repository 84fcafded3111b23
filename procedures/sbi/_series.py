"""The SBI criteria of EN 13501-1 that a series meets, and the probability of each class."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

import numpy as np

from procedures import classes
from procedures._declaration import Procedure
from procedures._errors import ProcedureError
from procedures._outcome import Outcome, Record
from procedures.classes import FIRST, WITH_TWO_MORE, Decision, Grade, Limit
from procedures.sbi._criteria import CLASSIFIED
from procedures.sbi._model import MODEL_INPUTS
from procedures.sbi._shares import shares_table
from procedures.sbi._specimens import SeriesInputs, counted_specimens, mean_results
from procedures.uncertainty import Estimate, Evaluation

_NAMES = {quantity.title: name for name, quantity in CLASSIFIED.items()}


@dataclass(frozen=True)
class _Observed:
    """Something that a class forbids, and whether each specimen showed it."""

    what: str
    on_each: Sequence[bool]
    inputs: SeriesInputs

    @property
    def is_cleared(self) -> bool:
        return classes.is_cleared(self.on_each) and self.inputs.clear_one_failure

    @property
    def counts(self) -> bool:
        return any(self.on_each) and not self.is_cleared

    @property
    def can_be_cleared(self) -> bool:
        return not _Observed(self.what, [*self.on_each, False, False], self.inputs).counts


def analyse(inputs: SeriesInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    spread = _Observed("flame at the edge", _seen(inputs, "flame_spread", "yes or no"), inputs)
    fallen = _seen(inputs, "droplets", "none, brief or lasting")
    droplets = {
        grade: _Observed(f"{' or '.join(kinds)} droplets", [s in kinds for s in fallen], inputs)
        for grade, kinds in classes.DROPLETS_BARRED.items()
    }
    results = mean_results(inputs, evaluation)
    fire, smoke = classes.PIPE if inputs.pipe_insulation else classes.FLAT
    if not results.keys() >= {"smogra", "tsp_600"}:
        smoke = ()
    for_a1 = classes.SBI_FOR_A1
    decision = Decision(inputs, _limits((*fire, *smoke, for_a1), inputs, results))
    barred = [g.name for g in (*fire, for_a1) if g.bars_flame_spread and spread.counts]
    below = f"below {fire[-1].name}"

    def missed(grades: Sequence[Grade]) -> list[Grade]:
        """Those that are better than the first that is met."""
        met = [g.name not in barred and decision.grants(g.name) for g in grades]
        return list(grades[: [*met, True].index(True)])

    fire_met = [*(grade.name for grade in fire), below][len(missed(fire))]
    smoke_met = [*(grade.name for grade in smoke), "s3"][len(missed(smoke))]
    droplets_met = next((grade for grade, seen in droplets.items() if not seen.counts), "d2")
    _require_five_to_gain(inputs, decision, (fire_met, smoke_met))

    outcome, grade = Outcome(results), f"{fire_met}-{smoke_met},{droplets_met}"
    is_clean = (smoke_met, droplets_met) == ("s1", "d0")
    outcome.findings = {
        "meets_sbi_criteria_of": "no class" if fire_met == below else grade,
        "meets_a1_second_route": is_clean and not missed([for_a1]),
        "flame_spread": spread.counts,
    }
    outcome.tables = {
        "specimens": _specimens(inputs),
        "class_probabilities": [
            *_probabilities(decision, fire, below, barred),
            *_probabilities(decision, smoke, "s3", barred),
        ],
    }
    # Few products try for A1, so one of its limits is in doubt only where the others may be met.
    near_a1 = is_clean and all(i.found.interval[0] <= i.most for i in decision.of(for_a1.name))
    decision.state_in(outcome, barred if near_a1 else [*barred, for_a1.name])
    if len(inputs.specimen) == FIRST:
        needs = {
            grade.name: _needed(inputs, decision, grade, spread)
            for grade in (*missed(fire), *missed(smoke))
        }
        needs |= {
            grade: [f"no {seen.what}"] if seen.can_be_cleared else []
            for grade, seen in droplets.items()
            if seen.counts
        }
        classes.state_reach(outcome, needs)
    outcome.tables |= shares_table(results, evaluation.seed)
    outcome.notes += _notes(inputs, fire_met, [spread, *droplets.values()])
    if not smoke:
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


def _limits(
    grades: Sequence[Grade], inputs: SeriesInputs, results: Mapping[str, Estimate]
) -> Iterator[Limit]:
    for grade in grades:
        for name, most in grade.limits(inputs).items():
            quantity = CLASSIFIED[name]
            yield Limit(grade.name, quantity.title, results[name], most, quantity.unit)


def _first_three(inputs: SeriesInputs, limit: Limit) -> list[float]:
    return [getattr(specimen, _NAMES[limit.on]) for specimen in inputs.specimen[:FIRST]]


def _require_five_to_gain(inputs: SeriesInputs, decision: Decision, met: Sequence[str]) -> None:
    """A fourth specimen alone must not win a class that the first three have missed."""
    if len(inputs.specimen) != FIRST + 1:
        return
    for limit in (limit for grade in met for limit in decision.of(grade)):
        if not decision.would_meet(limit, fmean(_first_three(inputs, limit))):
            raise ProcedureError(
                f"there are four specimens, and the first three miss {limit.grade} on {limit.on}; "
                "to reach it the rule needs five. Test one more, or give the first three alone"
            )


def _probabilities(
    decision: Decision, grades: Sequence[Grade], otherwise: str, barred: Sequence[str]
) -> Iterator[dict[str, str | float | bool]]:
    """The share of trials in which each is the best class that is met."""
    left = np.array(True)
    for grade in grades:
        met = decision.in_trials(decision.of(grade.name)) & (grade.name not in barred)
        yield {"class": grade.name, "probability_pct": decision.share_pct(left & met)}
        left = left & ~met
    yield {"class": otherwise, "probability_pct": decision.share_pct(left)}


def _needed(inputs: SeriesInputs, decision: Decision, grade: Grade, spread: _Observed) -> list[str]:
    """What each of two more specimens must show for a missed class; empty if nothing can."""
    needs = []
    for limit in decision.of(grade.name):
        if decision.meets(limit):
            continue
        three, mean = _first_three(inputs, limit), limit.most - decision.margin(limit)
        if inputs.drop_extremes:
            most = classes.most_for_two_more(three, mean)
        else:
            most = (WITH_TWO_MORE * mean - sum(three)) / 2
        if (most := round(most, 9)) < 0:
            return []
        # It is rounded down, so that specimens which give the printed figure do reach the class.
        needs.append(f"{limit.on} ≤ {np.floor(round(100 * most, 6)) / 100:g} {limit.unit}")
    if grade.bars_flame_spread and spread.counts:
        if not spread.can_be_cleared:
            return []
        needs.append(f"no {spread.what}")
    return needs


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


def _notes(inputs: SeriesInputs, fire_class: str, observed: Sequence[_Observed]) -> Iterator[str]:
    count = len(inputs.specimen)
    if count not in (FIRST, WITH_TWO_MORE):
        yield (
            f"WARNING: a class rests on three specimens, or on five. Of these {count}, the plain "
            "mean is taken, and nothing that was seen is cleared."
        )
    elif len(counted_specimens(inputs, "thr_600")) < count:
        yield "Of the five specimens, the highest and the lowest of each result are dropped."
    for seen in observed:
        if seen.is_cleared:
            yield f"One of the first three specimens had {seen.what}; two clean tests clear it."
    if inputs.scatter:
        yield "The uncertainty includes the scatter of the specimens."
    else:
        yield "The uncertainty is that of these specimens' mean; others would also scatter."
    yield "A class also needs other tests (ISO 11925-2, ISO 1716, ISO 1182)."
    if fire_class.startswith("B"):
        yield f"{fire_class.replace('B', 'A2')} has the same SBI criteria as {fire_class}."
    for key in () if inputs.pipe_insulation else ("figra_for_b", "figra_for_c_and_d"):
        if getattr(inputs, key) != SeriesInputs.model_fields[key].default:
            yield f"WARNING: {key} is changed, so the class is not that of EN 13501-1."
    if any(specimen.recorded is None for specimen in inputs.specimen):
        yield "Typed results carry only the errors of the flow and of the heat per oxygen."


SBI_SERIES = Procedure(
    name="sbi-series",
    title="Single Burning Item series",
    answers=("meets_sbi_criteria_of",),
    method="EN 13823, EN 13501-1",
    inputs=SeriesInputs,
    budget="sbi",
    budget_inputs=MODEL_INPUTS,
    analyse=analyse,
    results=tuple(CLASSIFIED.values()),
)
