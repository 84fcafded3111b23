"""A product's gross heat, from three or five specimens of each of its layers."""

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean
from typing import Any

import numpy as np
from numpy.typing import NDArray

from procedures import classes
from procedures._declaration import Procedure, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Check, Outcome, Record
from procedures.bomb import _bench as bench
from procedures.bomb import _checks as checks
from procedures.bomb import _model as balance
from procedures.bomb import _product as product
from procedures.bomb._classes import PRODUCT, classify, heat_of
from procedures.bomb._product import Layer, SeriesInputs, Specimen
from procedures.classes import FIRST, WITH_TWO_MORE
from procedures.uncertainty import Array, Component, Evaluation, as_one_trial, evaluate

_RESULTS = {"pcs": heat_of(PRODUCT, "MJ/kg"), "pcs_per_area": heat_of(PRODUCT, "MJ/m²")}
_LOW_MJ_PER_KG, _HIGH_MJ_PER_KG = 3.2, 20
_LEAST_MJ_PER_KG, _HALVINGS = -5.0, 50


def as_specimen(document: Mapping[str, Any]) -> dict[str, Any]:
    """The run's own PCS is carried, since its aids and calibration may differ from the others'."""
    kept = {key: value for key, value in document["inputs"].items() if key in Specimen.model_fields}
    return kept | {"pcs_mj_per_kg": document["results"]["pcs"]["value"]}


def analyse(inputs: SeriesInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    layers = _layers(inputs)
    specimens = [specimen for layer in layers for specimen in layer.specimen]
    values = _model_inputs(specimens, inputs)
    found, evaluation = balance.pcs_mj_per_kg(values), balance.for_what_is_used(evaluation, values)
    burnt = _burnt(layers)
    own = {layer: found[indices].tolist() for layer, indices in burnt.items()}
    counted = {layer: burnt[layer][classes.counted(own[layer])] for layer in burnt}
    # An error on this input of each layer carries the scatter that the budget does not explain.
    scatter = {layer: f"layer {number}" for number, layer in enumerate(layers, 1)}
    values |= {name: np.array(0.0) for name in scatter.values()}
    values |= {_mass(layer): np.array(layer.kg_per_m2) for layer in layers}

    def means(x: Mapping[str, Array]) -> dict[Layer, Array]:
        each = balance.pcs_mj_per_kg(x)
        return {layer: each[counted[layer]].mean(axis=0) + x[scatter[layer]] for layer in burnt}

    arrangements = product.arrangements(inputs)
    parts = {PRODUCT: layers} | {part.name: part.layers for way in arrangements for part in way}

    stated = evaluation
    for layer in burnt:

        def mean_of(x: Mapping[str, Array], layer: Layer = layer) -> dict[str, Array]:
            return {layer.name: means(x)[layer]}

        evaluation = evaluation.with_also(
            balance.excess_scatter(scatter[layer], found[counted[layer]], mean_of, values, stated)
        )
    for layer in inputs.layer:
        evaluation = evaluation.with_also(_error_of_mass(layer))
    heats = evaluate(lambda x: _heats(parts, means(x), x, inputs), values, evaluation)

    def at_best() -> dict[str, float]:
        least = {layer: np.array([_least_mean(layer, own[layer], inputs)]) for layer in burnt}
        each = _heats(parts, least, as_one_trial(values), inputs)
        return {name: heat.item() for name, heat in each.items()}

    results = {name: heats[key] for name, key in _RESULTS.items() if inputs.layer or name == "pcs"}
    outcome = Outcome(results, list(checks.of_burns(specimens)))
    outcome.checks += [_range(layer, own[layer], inputs) for layer in burnt]
    outcome.tables["specimens"] = [
        {"of": layer.name, "pcs_mj_per_kg": pcs, "counted": index in counted[layer]}
        for layer, indices in burnt.items()
        for index, pcs in zip(indices, own[layer], strict=True)
    ]
    if inputs.layer:
        outcome.tables["layer"] = [
            layer.model_dump(include={"name", "kg_per_m2", "kg_per_m2_pct", "thickness_mm"})
            | {"counts_as": part.place if part.place == "substantial" else f"thin, {part.place}"}
            for part in arrangements[0]
            for layer in part.layers
        ]
    can_add = any(len(layer.specimen) == FIRST for layer in burnt)
    classify(outcome, inputs, arrangements, heats, at_best if can_add else None)
    outcome.notes += _notes(inputs, arrangements[0], {k: found[i] for k, i in counted.items()})
    by_rise = [specimen for specimen in specimens if specimen.pcs_mj_per_kg is None]
    outcome.notes += balance.notes_on_aids(by_rise, inputs)
    if not all(s.energy_equivalent_j_per_k or inputs.energy_equivalent_j_per_k for s in by_rise):
        outcome.notes.append(balance.DEFAULT_NOTE)
    return outcome


def _layers(inputs: SeriesInputs) -> tuple[Layer, ...]:
    if bool(inputs.specimen) == bool(inputs.layer):
        raise ProcedureError("give `specimen` for a homogeneous product, or else `layer`")
    names = [layer.name for layer in inputs.layer]
    if len(set(names)) < len(names):
        raise ProcedureError("two layers have the same name")
    if PRODUCT in names and len(names) > 1:
        raise ProcedureError(f"one of several layers is named {PRODUCT!r}; give it another name")
    if inputs.layer and all(layer.metal for layer in inputs.layer):
        raise ProcedureError("every layer is metal, so there is no gross heat to find")
    return inputs.layer or (
        Layer(name=PRODUCT, kg_per_m2=1, thickness_mm=1, specimen=inputs.specimen),
    )


def _burnt(layers: Sequence[Layer]) -> dict[Layer, NDArray[np.intp]]:
    """Where the specimens of each layer that has any stand among all."""
    burnt, first = {}, 0
    for layer in layers:
        if layer.metal:
            continue
        count = len(layer.specimen)
        if count not in (FIRST, WITH_TWO_MORE):
            raise ProcedureError(f"{layer.name} has {count} specimens, and needs three or five")
        burnt[layer] = np.arange(first, first + count)
        first += count
    return burnt


def _model_inputs(specimens: Sequence[Specimen], inputs: SeriesInputs) -> dict[str, Array]:
    """A typed PCS is turned back into its rise, so that the same budget applies to it."""
    values = balance.model_inputs(specimens, inputs)
    typed = np.array([np.nan if s.pcs_mj_per_kg is None else s.pcs_mj_per_kg for s in specimens])
    implied_k = (1000 * typed * values["sample_g"] + balance.aids_j(values)) / values[
        balance.ENERGY_EQUIVALENT
    ]
    return values | {
        "temperature_rise_k": np.where(np.isnan(typed), values["temperature_rise_k"], implied_k)
    }


def _mass(layer: Layer) -> str:
    return f"mass per area of {layer.name}"


def _error_of_mass(layer: Layer) -> Component:
    return Component(
        name=_mass(layer),
        input=(_mass(layer),),
        distribution="rectangular",
        half_width=layer.kg_per_m2_pct / 100,
        relative=True,
    )


def _heats(
    parts: Mapping[str, Sequence[Layer]],
    means: Mapping[Layer, Array],
    x: Mapping[str, Array],
    inputs: SeriesInputs,
) -> dict[str, Array]:
    """The heat of each part per mass and per area, from the mean PCS of each burnt layer."""

    def counts_as(layer: Layer) -> Array | float:
        if layer.metal:
            return inputs.metal_mj_per_kg
        clipped = len(inputs.layer) > 1 and inputs.negative_as_zero
        return np.maximum(means[layer], 0) if clipped else means[layer]

    heats = {}
    for name, layers in parts.items():
        per_area = np.asarray(sum(counts_as(layer) * x[_mass(layer)] for layer in layers))
        heats[heat_of(name, "MJ/m²")] = per_area
        heats[heat_of(name, "MJ/kg")] = per_area / sum(x[_mass(layer)] for layer in layers)
    return heats


def _range(layer: Layer, found: Sequence[float], inputs: SeriesInputs) -> Check:
    three = [found[index] for index in classes.counted(found)]
    mean, span = round(fmean(three), 9), max(three) - min(three)
    if mean <= _LOW_MJ_PER_KG:
        most = inputs.range_mj_per_kg
    else:
        share_pct = inputs.range_pct if mean <= _HIGH_MJ_PER_KG else inputs.range_high_pct
        most = round(share_pct / 100 * mean, 6)
    detail = layer.name + ("; burn two more" if len(found) == FIRST else "")
    by_mass = Check.at_most("range", round(span, 9), most, "MJ/kg", detail)
    if by_mass.passed or product.is_substantial(layer):
        return by_mass
    if round(mean * layer.kg_per_m2, 9) > inputs.range_up_to_mj_per_m2:
        return by_mass
    per_area = round(span * layer.kg_per_m2, 9)
    return Check.at_most("range", per_area, inputs.range_mj_per_m2, "MJ/m²", detail)


def _least_mean(layer: Layer, found: Sequence[float], inputs: SeriesInputs) -> float:
    """The lowest that two more specimens could make it, with the range of the three still met."""
    mean = fmean(found[index] for index in classes.counted(found))
    if len(found) == WITH_TWO_MORE:
        return mean

    def is_valid(each: float) -> bool:
        return _range(layer, [*found, each, each], inputs).passed

    # Two more that equal the middle one always pass, so the lowest that pass lie below it.
    low, high = _LEAST_MJ_PER_KG, sorted(found)[1]
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_valid(middle) else (middle, high)
    return min(mean, classes.mean_with_two_more(found, high))


def _notes(
    inputs: SeriesInputs, parts: Sequence[product.Component], counted: Mapping[Layer, Array]
) -> Iterator[str]:
    for part in parts:
        if len(part.layers) > 1:
            yield f"These thin layers lie together, and count as one: {part.name}."
    for layer in inputs.layer:
        if layer.metal:
            yield f"{layer.name} is metal, and counts as {inputs.metal_mj_per_kg:g} MJ/kg."
        elif counted[layer].mean() < 0 and len(inputs.layer) > 1 and inputs.negative_as_zero:
            yield f"The PCS of {layer.name} is negative, and counts as 0."


SERIES = Procedure(
    name="bomb-series",
    title="Gross heat of combustion of a product",
    answers=("meets_pcs_limits_of", "meets_on_condition", "pcs"),
    method=bench.METHOD,
    inputs=SeriesInputs,
    budget="bomb",
    budget_inputs=balance.MODEL_INPUTS,
    analyse=analyse,
    results=(bench.PCS, Quantity("pcs_per_area", "MJ/m²", "PCS per area")),
    checks=checks.TITLES | {"range": "Range of three specimens"},
)
