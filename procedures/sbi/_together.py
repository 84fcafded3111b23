"""The mean results of a series. Errors of the apparatus are drawn once for all its specimens."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from procedures._declaration import Inputs
from procedures.sbi._inputs import SbiInputs
from procedures.sbi._model import NO_ERROR, SERIES, UNCLIPPED, allowing_for_clipping
from procedures.sbi._values import Room, specimen_model
from procedures.uncertainty import (
    Array,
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

    @staticmethod
    def in_document(document: Mapping[str, Any]) -> dict[str, Any]:
        curves = document["curves"]
        return {
            "inputs": document["inputs"],
            "room": [document["findings"][key] for key in Room._fields],
            "channels": {name: curves[name]["values"] for name in SERIES if name in curves},
            "exposed": len(curves["hrr"]["values"]),
        }


class _Test(NamedTuple):
    model: Model
    values: Nominal
    evaluation: Evaluation


def mean_of(
    results: Sequence[Mapping[str, float]],
    sources: Sequence[Recorded | float],
    counted: Mapping[str, Sequence[int]],
    scatter: bool,
    evaluation: Evaluation,
) -> dict[str, Estimate]:
    """Each result in `counted`, as the mean over the specimens of those numbers, from 0.

    A specimen's source is its record, or else the kt that its typed `results` were found with.
    """
    tests = [
        _recorded(source, evaluation)
        if isinstance(source, Recorded)
        else _scaled(typed, source, evaluation)
        for typed, source in zip(results, sources, strict=True)
    ]
    values: Nominal = {f"scatter {name}": 0.0 for name in counted}
    for number, test in enumerate(tests):
        values |= {_of(key, number): value for key, value in test.values.items()}
    evaluation = _for_all(tests)
    if scatter:
        found = {f"scatter {name}": [each[name] for each in results] for name in counted}
        trials = evaluation.trials or evaluation.budget.trials or _TRIALS_WITH_SCATTER
        evaluation = replace(evaluation.with_also(means(found)), trials=trials)

    def mean(x: Mapping[str, Array]) -> dict[str, Array]:
        each = [
            test.model({key: x[_of(key, number)] for key in test.values})
            for number, test in enumerate(tests)
        ]
        return {
            output: sum(each[n].get(output, each[n][name]) for n in numbers) / len(numbers)
            + x[f"scatter {name}"]
            for name, numbers in counted.items()
            for output in (name, UNCLIPPED.get(name, name))
        }

    return allowing_for_clipping(evaluate(mean, values, evaluation, counted, single=True))


def _of(key: str, number: int) -> str:
    return f"{key} {number + 1}"


def _recorded(record: Recorded, evaluation: Evaluation) -> _Test:
    channels = {name: np.array(series) for name, series in record.channels.items()}
    whole, values, evaluation = specimen_model(
        channels, record.room, record.inputs, record.exposed, evaluation
    )
    return _Test(*whole.counted(values, evaluation), evaluation)


def _scaled(typed: Mapping[str, float], kt: float, evaluation: Evaluation) -> _Test:
    """With no record, only the errors that scale a result can be carried."""
    defaults = SbiInputs(kt=kt)
    nominal = {key: NO_ERROR[key] for key in ("velocity_factor", "energy_factor", "o2_density")}
    nominal |= dict.fromkeys(("duct_diameter", "light_path"), defaults.duct_diameter_m)
    nominal |= {"kt": kt, "kp": defaults.kp}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        by = {key: x[key] / value for key, value in nominal.items()}
        flow = by["kt"] / by["kp"] * by["velocity_factor"] * by["duct_diameter"] ** 2
        heat, smoke = flow * by["energy_factor"] * by["o2_density"], flow / by["light_path"]
        return {name: value * (smoke if name in _SMOKE else heat) for name, value in typed.items()}

    return _Test(model, dict(nominal), evaluation)


def _copies(test: _Test, number: int) -> Iterator[tuple[str, Component]]:
    """Each source of error in a specimen's budget: its name there, and a copy for the series."""
    for component in test.evaluation.budget.component:
        for keys in [component.input] if component.shared else zip(component.input):
            name = component.name + ("" if keys == component.input else f" ({keys[0]})")
            own_name = name if component.lasts else f"{name}, specimen {number + 1}"
            if on := tuple(_of(key, number) for key in keys if key in test.values):
                update = {"name": own_name, "input": on, "shared": True}
                yield name, component.model_copy(update=update)


def _for_all(tests: Sequence[_Test]) -> Evaluation:
    """An error that lasts is one component on all specimens, as large as any of them has it."""
    components: dict[tuple[str, int], Component] = {}
    correlations: dict[tuple[str, str], Correlation] = {}
    for number, test in enumerate(tests):
        names: dict[str, list[str]] = {}
        for name, copy in _copies(test, number):
            # Two lines of one budget may have the same name, and are still two errors.
            key = copy.name, len(names.setdefault(name, []))
            names[name].append(copy.name)
            if earlier := components.get(key):
                larger = max(earlier, copy, key=lambda each: each.standard_uncertainty)
                components[key] = larger.model_copy(update={"input": earlier.input + copy.input})
            else:
                components[key] = copy
        for pair in test.evaluation.budget.correlation:
            if names.keys() >= set(pair.between):
                between = names[pair.between[0]][0], names[pair.between[1]][0]
                correlations[between] = Correlation(between=between, r=pair.r)
    joined = {"component": tuple(components.values()), "correlation": tuple(correlations.values())}
    dependences = tuple(
        replace(each, input=_of(each.input, number), on=_of(each.on, number))
        for number, test in enumerate(tests)
        for each in test.evaluation.dependences
    )
    first = tests[0].evaluation
    return replace(first, budget=first.budget.model_copy(update=joined), dependences=dependences)
