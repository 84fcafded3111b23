"""The limits of EN 13501-1 that a product's gross heat meets."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from procedures import classes
from procedures._errors import ProcedureError
from procedures._outcome import Outcome
from procedures.bomb._product import Component, SeriesInputs, out_of_order
from procedures.classes import A1_SECOND_ROUTE, Decision, Limit, Place
from procedures.uncertainty import Estimate

PRODUCT = "the product"
_GRADES = ("A1", "A2")
_LOWER = "results that are lower, and still within the range allowed"
_CONDITION = (
    "A1, if the SBI test gives FIGRA ≤ {figra_02:g} W/s, THR ≤ {thr_600:g} MJ, no flame at the "
    "edge, s1 and d0"
).format_map(classes.SBI_FOR_A1.most)


def heat_of(on: str, unit: str) -> str:
    """The name of the model's output for a component, or for the product."""
    return f"{on} ({unit})"


def classify(
    outcome: Outcome,
    inputs: SeriesInputs,
    arrangements: Sequence[Sequence[Component]],
    heats: Mapping[str, Estimate],
    at_best: Callable[[], Mapping[str, float]] | None,
) -> None:
    """`arrangements` are the ways that the layers may lie, which must all give one class.

    `at_best` gives the least that each of `heats` could be after two more specimens.
    """
    decision, *others = (Decision(inputs, _limits(parts, heats)) for parts in arrangements)
    disorder = list(out_of_order(inputs.layer))
    if any(_met(other) != _met(decision) for other in others):
        raise ProcedureError(
            f"the layers are not in a possible order ({'; '.join(disorder)}), and the class "
            "depends on which lie together; list them from one face to the other, and leave out "
            "`outer`"
        )
    outcome.notes += (
        f"WARNING: the layers are not in a possible order: {cause}. It is judged as stated. "
        "List the layers from one face to the other."
        for cause in disorder
    )
    met = _met(decision)
    grades = [grade for grade in classes.PCS_LIMITS if decision.of(grade)]
    outright = [grade for grade in met if grade in _GRADES]
    outcome.findings["meets_pcs_limits_of"] = ", ".join(outright) or "neither A1 nor A2"
    if A1_SECOND_ROUTE in met:
        outcome.findings["meets_on_condition"] = _CONDITION
    outcome.tables["class_probabilities"] = [
        {"class": grade, "probability_pct": decision.probability_pct(grade)} for grade in grades
    ]
    decision.state_in(outcome, [A1_SECOND_ROUTE] if "A1" in met else [])
    if at_best is not None and "A1" not in met:
        least = at_best()
        needs = {
            grade: [_LOWER]
            if all(decision.would_meet(i, least[heat_of(i.on, i.unit)]) for i in decision.of(grade))
            else []
            for grade in grades
            if grade not in met
        }
        classes.state_reach(outcome, needs)


def _met(decision: Decision) -> list[str]:
    """The second route is named only where it is needed."""
    met = [grade for grade in classes.PCS_LIMITS if decision.of(grade) and decision.grants(grade)]
    return [grade for grade in met if grade in _GRADES or "A1" not in met]


def _limits(parts: Sequence[Component], heats: Mapping[str, Estimate]) -> Iterator[Limit]:
    places: dict[str, Place] = {PRODUCT: "substantial"}
    places |= {part.name: part.place for part in parts}
    for grade, own in classes.PCS_LIMITS.items():
        if own.keys() & places.values():
            by_place = classes.PCS_LIMITS["A1"] | own
            for name, place in places.items():
                most, unit = by_place[place]
                yield Limit(grade, name, heats[heat_of(name, unit)], most, unit)
