"""The mean results of a series. Errors of the apparatus are drawn once for all its specimens."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from procedures import classes
from procedures._declaration import Inputs
from procedures.classes import DecisionRule, SbiRules
from procedures.sbi._apparatus import KT_RANGE
from procedures.sbi._criteria import CLASSIFIED
from procedures.sbi._inputs import Droplets, SbiInputs
from procedures.sbi._model import NO_ERROR, SERIES, Rows, SbiModel
from procedures.sbi._values import Room, specimen_values
from procedures.uncertainty import (
    Array,
    Budget,
    Component,
    Correlation,
    Estimate,
    Evaluation,
    Model,
    Nominal,
    evaluate,
    means,
)

_SMOKE = ("smogra", "tsp_600")
# With two degrees of freedom the trials have no variance to settle on.
_TRIALS_WITH_SCATTER = 50_000


class Recorded(Inputs):
    """All that is needed to take a test's record through the model again."""

    inputs: SbiInputs
    room: Room
    channels: dict[str, list[float]]
    exposed: int


class Specimen(Inputs):
    name: str = ""
    figra_02: float = Field(ge=0, description="W/s")
    figra_04: float = Field(ge=0, description="W/s")
    thr_600: float = Field(ge=0, description="MJ")
    smogra: float | None = Field(None, ge=0, description="m²/s²")
    tsp_600: float | None = Field(None, ge=0, description="m²")
    flame_spread: bool | None = None
    droplets: Droplets | None = None
    recorded: Recorded | None = Field(None, exclude=True)


class SeriesInputs(SbiRules, DecisionRule):
    product: str = Field("", description="what is tested")
    specimen: tuple[Specimen, ...] = Field(min_length=3, description="three, or five")
    flame_spread: bool | None = Field(None, description="for specimens that do not state it")
    droplets: Droplets | None = Field(None, description="for specimens that do not state it")
    kt: float = Field(0.85, **KT_RANGE, description="that typed results were found with")
    scatter: bool = Field(False, description="count the specimens' scatter in the uncertainty")


def as_specimen(document: Mapping[str, Any]) -> dict[str, Any]:
    curves, findings, results = document["curves"], document["findings"], document["results"]
    return {
        "name": document["run"] or "",
        **{name: results[name]["value"] for name in CLASSIFIED if name in results},
        **{key: findings.get(key) for key in ("flame_spread", "droplets")},
        "recorded": {
            "inputs": document["inputs"],
            "room": [findings[key] for key in Room._fields],
            "channels": {name: curves[name]["values"] for name in SERIES if name in curves},
            "exposed": len(curves["hrr"]["values"]),
        },
    }


def counted_specimens(inputs: SeriesInputs, name: str) -> list[int]:
    """The indices of the specimens whose result of this name counts."""
    found = [getattr(specimen, name) for specimen in inputs.specimen]
    if len(found) == classes.WITH_TWO_MORE and inputs.drop_extremes:
        return classes.counted(found)
    return list(range(len(found)))


def mean_results(inputs: SeriesInputs, evaluation: Evaluation) -> dict[str, Estimate]:
    specimens = inputs.specimen
    names = [n for n in CLASSIFIED if all(getattr(s, n) is not None for s in specimens)]
    counted = {name: counted_specimens(inputs, name) for name in names}
    models, values = zip(*(_model(s, inputs, evaluation) for s in specimens), strict=True)
    together: Nominal = {
        _of(key, number): value for number, own in enumerate(values) for key, value in own.items()
    }
    together |= {f"scatter {name}": 0.0 for name in names}
    evaluation = replace(evaluation, budget=_for_all(evaluation.budget, values))
    if inputs.scatter:
        found = {f"scatter {name}": [getattr(s, name) for s in specimens] for name in names}
        trials = evaluation.trials or evaluation.budget.trials or _TRIALS_WITH_SCATTER
        evaluation = replace(evaluation.with_also(means(found)), trials=trials)

    def mean(x: Mapping[str, Array]) -> dict[str, Array]:
        each = [
            model({key: x[_of(key, number)] for key in values[number]})
            for number, model in enumerate(models)
        ]
        return {
            name: sum(each[n][name] for n in numbers) / len(numbers) + x[f"scatter {name}"]
            for name, numbers in counted.items()
        }

    return evaluate(mean, together, evaluation, names, single=True)


def _of(key: str, number: int) -> str:
    return f"{key} {number + 1}"


def _model(
    specimen: Specimen, inputs: SeriesInputs, evaluation: Evaluation
) -> tuple[Model, Nominal]:
    if (recorded := specimen.recorded) is None:
        return _scaled(specimen, inputs.kt)
    channels = {name: np.array(series) for name, series in recorded.channels.items()}
    values = specimen_values(channels, recorded.room, recorded.inputs, evaluation)
    rows = Rows(np.arange(len(channels["o2"])))
    whole = SbiModel(recorded.inputs.model == "general", rows, recorded.exposed)
    return whole.counted(values, evaluation.only_on(values))


def _scaled(specimen: Specimen, kt: float) -> tuple[Model, Nominal]:
    """With no record, only the errors that scale a result can be carried."""
    defaults = SbiInputs(kt=kt)
    nominal = {key: NO_ERROR[key] for key in ("velocity_factor", "energy_factor", "o2_density")}
    nominal |= dict.fromkeys(("duct_diameter", "light_path"), defaults.duct_diameter_m)
    nominal |= {"kt": kt, "kp": defaults.kp}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        by = {key: x[key] / value for key, value in nominal.items()}
        flow = by["kt"] / by["kp"] * by["velocity_factor"] * by["duct_diameter"] ** 2
        heat, smoke = flow * by["energy_factor"] * by["o2_density"], flow / by["light_path"]
        typed = specimen.model_dump(include=set(CLASSIFIED), exclude_none=True)
        return {name: value * (smoke if name in _SMOKE else heat) for name, value in typed.items()}

    return model, dict(nominal)


def _for_all(budget: Budget, values: Sequence[Nominal]) -> Budget:
    """Each component on all specimens at once, or a copy of it on each."""
    everyone = range(len(values))

    def copies(component: Component) -> Iterator[tuple[tuple[str, int | None], Component]]:
        alone = component.each_specimen or component.per == "scan"
        for keys in [component.input] if component.shared else zip(component.input):
            name = component.name + ("" if keys == component.input else f" ({keys[0]})")
            for owner in everyone if alone else [None]:
                numbers = everyone if owner is None else [owner]
                on = tuple(_of(key, n) for n in numbers for key in keys if key in values[n])
                own_name = name if owner is None else f"{name}, specimen {owner + 1}"
                if on:
                    update = {"name": own_name, "input": on, "shared": True}
                    yield (name, owner), component.model_copy(update=update)

    made = [pair for component in budget.component for pair in copies(component)]
    names = {key: copy.name for key, copy in made}
    correlations = tuple(
        Correlation(between=(names[c.between[0], owner], names[c.between[1], owner]), r=c.r)
        for c in budget.correlation
        for owner in (None, *everyone)
        if all((name, owner) in names for name in c.between)
    )
    components = tuple(copy for _, copy in made)
    return budget.model_copy(update={"component": components, "correlation": correlations})
