"""What the four tests share: their balance, their budgets' arithmetic, their declarations."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from procedures._declaration import Channel, Chart
from procedures._errors import ProcedureError
from procedures._outcome import Check, Outcome
from procedures.aggregates._guided import REDO
from procedures.aggregates._inputs import Guided
from procedures.uncertainty import (
    Array,
    Component,
    Estimate,
    Evaluation,
    GumResult,
    Measurement,
    Model,
    Nominal,
    coverage_factor,
    evaluate,
    propagate,
)

BALANCE = Channel("balance", "g", "Balance", needed_live=False, needed_in_file=False)
GUIDED: dict[str, Any] = {
    "observations": (REDO,),
    "charts": (Chart("Balance", ("balance",)),),
}


def require(inputs: Guided, *keys: str) -> None:
    if lacking := [key for key in keys if getattr(inputs, key) in (None, ())]:
        raise ProcedureError(f"give {' and '.join(lacking)}, with --inputs or --set")


def least_mass_g(table_kg: Mapping[float, float], size_mm: float) -> float:
    """Straight lines between the sizes of the table."""
    return round(1000 * float(np.interp(size_mm, list(table_kg), list(table_kg.values()))))


def mass_balance(parts_g: float, whole_g: float, most_pct: float) -> Check:
    detail = f"the parts add up to {parts_g:.1f} g, and their whole was {whole_g:.1f} g"
    return Check.at_most("mass_balance", 100 * abs(parts_g / whole_g - 1), most_pct, "%", detail)


def outcome_of(inputs: Guided, results: dict[str, Estimate], checks: list[Check]) -> Outcome:
    outcome = Outcome(results, checks)
    if inputs.correction:
        outcome.tables["corrections"] = [each.model_dump() for each in inputs.correction]
    return outcome


def weighed(values: Nominal, *names: str) -> tuple[Nominal, Model]:
    """Join these masses into `balance_g`, one series, so that its errors can be shared.

    The model that is returned gives each mass with the balance's errors added to its own.
    """
    parts = [np.atleast_1d(values[name]) for name in names]
    readings_g = np.concatenate(parts)
    ends = np.cumsum([len(part) for part in parts])[:-1]

    def with_errors(x: Mapping[str, Array]) -> dict[str, Array]:
        errors = zip(names, np.split(x["balance_g"] - readings_g[:, None], ends), strict=True)
        return {n: x[n] + (error if np.ndim(values[n]) else error[0]) for n, error in errors}

    return values | {"balance_g": readings_g}, with_errors


def in_stages(
    masses: Model,
    results: Model,
    values: Nominal,
    evaluation: Evaluation,
    bounded_sums: Mapping[str, Sequence[str]] | None,
) -> tuple[Model, Nominal, Evaluation]:
    """One model from two: readings to masses, and masses to results.

    With `bounded_sums`, the masses are taken as independent, and each of those sums of n masses
    has n times the largest u among them (annex B of the report).
    """
    if bounded_sums is None:
        return lambda x: results({**x, **masses(x)}), values, evaluation
    found = propagate(Measurement(masses, values, evaluation.budget))
    components = []
    for name in found:
        terms = [found[term] for term in bounded_sums.get(name, [name])]
        worst = max(terms, key=lambda term: term.u)
        dof = None if math.isinf(worst.dof) else worst.dof
        components.append(Component(name=name, input=(name,), u=len(terms) * worst.u, dof=dof))
    rest = {name: value for name, value in values.items() if not name.endswith("_g")}
    budget = evaluation.without(*(values.keys() - rest.keys())).budget.with_also(components)
    return (
        results,
        rest | {name: mass.value for name, mass in found.items()},
        replace(evaluation, budget=budget),
    )


def with_whole_dof(gum: GumResult) -> GumResult:
    """The report reads k at the next lower whole number of degrees of freedom (GUM, G.4.1)."""
    if math.isinf(gum.dof):
        return gum
    return replace(gum, k=coverage_factor(max(math.floor(gum.dof + 1e-6), 1)))


def estimates(model: Model, values: Nominal, evaluation: Evaluation) -> dict[str, Estimate]:
    """Components on inputs that this variant of the test does not have are left out."""
    found = evaluate(model, values, evaluation.only_on(values))
    for name, estimate in found.items():
        gum = with_whole_dof(estimate.gum)
        found[name] = replace(estimate, gum=gum)
        if estimate.method == "gum":
            interval = (gum.value - gum.expanded, gum.value + gum.expanded)
            found[name] = replace(found[name], expanded=gum.expanded, interval=interval)
    return found
