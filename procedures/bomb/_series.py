"""A product's value from three or five specimens of each layer, and the limits of EN 13501-1."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from procedures._declaration import Procedure, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Check, Outcome, Record
from procedures.bomb import _bench as bench
from procedures.bomb import _checks as checks
from procedures.bomb import _model as balance
from procedures.bomb._inputs import Layer, SeriesInputs, Specimen
from procedures.uncertainty import Array, Estimate, Evaluation, evaluate

_PRODUCT_LIMITS_MJ_PER_KG = {"A1": 2.0, "A2": 3.0}
_THIN_OUTER_A1_MJ_PER_KG, _THIN_INNER_A1_MJ_PER_M2, _THIN_A2_MJ_PER_M2 = 2.0, 1.4, 4.0


@dataclass(frozen=True)
class _Limit:
    grade: str
    what: str
    value: float
    interval: tuple[float, float]
    most: float
    unit: str

    @classmethod
    def on(
        cls, grade: str, what: str, pcs: Estimate, most: float, kg_per_m2: float | None = None
    ) -> "_Limit":
        factor, (low, high) = kg_per_m2 or 1, pcs.interval
        unit = "MJ/m²" if kg_per_m2 else "MJ/kg"
        return cls(grade, what, factor * pcs.value, (factor * low, factor * high), most, unit)

    @property
    def met(self) -> bool:
        # A mean that equals its limit must not miss it by a rounding error.
        return round(self.value, 9) <= self.most


def as_specimen(document: Mapping[str, Any]) -> dict[str, Any]:
    """The run's own PCS is carried, since its aids and calibration may differ from the others'."""
    kept = {key: value for key, value in document["inputs"].items() if key in Specimen.model_fields}
    return kept | {"pcs_mj_per_kg": document["results"]["pcs"]["value"]}


def analyse(inputs: SeriesInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if bool(inputs.specimen) == bool(inputs.layer):
        raise ProcedureError("give `specimen` for a homogeneous product, or else `layer`")
    layers = inputs.layer or (
        Layer(
            name="the product", kg_per_m2=1, thickness_mm=1, outer=True, specimen=inputs.specimen
        ),
    )
    if len({layer.name for layer in layers}) < len(layers):
        raise ProcedureError("two layers have the same name")
    specimens = [specimen for layer in layers for specimen in layer.specimen]
    values = _model_inputs(specimens, inputs)
    found, evaluation = balance.pcs_mj_per_kg(values), balance.for_what_is_used(evaluation, values)
    counted = _counted(layers, found)
    values |= {f"layer {n}": np.array(0.0) for n in range(1, len(layers) + 1)}

    def of_layers(x: Mapping[str, Array]) -> dict[str, Array]:
        each = balance.pcs_mj_per_kg(x)
        return {name: each[indices].mean(axis=0) + x[name] for name, indices in counted.items()}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        results = of_layers(x)
        per_area = np.sum(
            np.broadcast_arrays(
                *(
                    pcs * layer.kg_per_m2
                    for pcs, layer in zip(results.values(), layers, strict=True)
                )
            ),
            axis=0,
        )
        results["pcs"] = per_area / sum(layer.kg_per_m2 for layer in layers)
        return results | {"pcs_per_area": per_area} if inputs.layer else results

    stated = evaluation
    for name, indices in counted.items():

        def mean_of(x: Mapping[str, Array], name: str = name) -> dict[str, Array]:
            return {name: of_layers(x)[name]}

        evaluation = evaluation.with_also(
            balance.excess_scatter(name, found[indices], mean_of, values, stated)
        )
    results = evaluate(model, values, evaluation)

    outcome = Outcome(results, list(checks.of_burns(specimens)))
    outcome.checks += [
        _range(layer, found[i], inputs) for layer, i in zip(layers, counted.values(), strict=True)
    ]
    used = {index for indices in counted.values() for index in indices}
    names = [layer.name for layer in layers for _ in layer.specimen]
    outcome.tables["specimens"] = [
        {"of": name, "pcs_mj_per_kg": pcs, "counted": index in used}
        for index, (name, pcs) in enumerate(zip(names, found.tolist(), strict=True))
    ]
    _classify(outcome, inputs.layer, [results[name] for name in counted])
    if not inputs.energy_equivalent_j_per_k and any(
        s.pcs_mj_per_kg is None and not s.energy_equivalent_j_per_k for s in specimens
    ):
        outcome.notes.append(balance.DEFAULT_NOTE)
    return outcome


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


def _counted(layers: Sequence[Layer], found: Array) -> dict[str, list[int]]:
    """The three specimens that count in each layer: of five, all but the highest and lowest."""
    counted, first = {}, 0
    for number, layer in enumerate(layers, 1):
        count = len(layer.specimen)
        if count not in (3, 5):
            raise ProcedureError(f"{layer.name} has {count} specimens, and needs three or five")
        ranked = sorted(range(first, first + count), key=lambda index: found[index])
        counted[f"layer {number}"] = ranked[1:-1] if count == 5 else ranked
        first += count
    return counted


def _range(layer: Layer, found: Array, inputs: SeriesInputs) -> Check:
    mean = float(found.mean())
    share = (inputs.range_pct if mean <= 20 else inputs.range_high_pct) / 100
    most = inputs.range_mj_per_kg if mean <= 3.2 else round(share * mean, 6)
    remedy = "; burn two more" if len(layer.specimen) == 3 else ""
    return Check.at_most(
        "range", round(float(np.ptp(found)), 9), most, "MJ/kg", f"{layer.name}{remedy}"
    )


def _classify(outcome: Outcome, layers: Sequence[Layer], found: Sequence[Estimate]) -> None:
    limits = [
        _Limit.on(g, "the product", outcome.results["pcs"], most)
        for g, most in _PRODUCT_LIMITS_MJ_PER_KG.items()
    ]
    for layer, pcs in zip(layers, found, strict=False):
        if layer.is_substantial:
            limits += [
                _Limit.on(g, layer.name, pcs, most) for g, most in _PRODUCT_LIMITS_MJ_PER_KG.items()
            ]
            continue
        if layer.outer:
            limits.append(_Limit.on("A1", layer.name, pcs, _THIN_OUTER_A1_MJ_PER_KG))
        else:
            limits.append(
                _Limit.on("A1", layer.name, pcs, _THIN_INNER_A1_MJ_PER_M2, layer.kg_per_m2)
            )
        limits.append(_Limit.on("A2", layer.name, pcs, _THIN_A2_MJ_PER_M2, layer.kg_per_m2))
    outcome.tables["limits"] = [
        {
            "class": i.grade,
            "on": i.what,
            "value": i.value,
            "limit": i.most,
            "unit": i.unit,
            "met": i.met,
        }
        for i in sorted(limits, key=lambda limit: limit.grade)
    ]
    met = [g for g in _PRODUCT_LIMITS_MJ_PER_KG if all(i.met for i in limits if i.grade == g)]
    outcome.findings["meets_pcs_limits_of"] = ", ".join(met) or "neither A1 nor A2"
    outcome.notes += [
        f"The {i.grade} limit of {i.most:g} {i.unit} on {i.what} lies inside its 95 % interval."
        for i in limits
        if i.interval[0] < i.most < i.interval[1]
    ]


SERIES = Procedure(
    name="bomb-series",
    title="Gross heat of combustion of a product",
    method=bench.METHOD,
    inputs=SeriesInputs,
    budget="bomb",
    budget_inputs=balance.MODEL_INPUTS,
    analyse=analyse,
    results=(bench.PCS, Quantity("pcs_per_area", "MJ/m²", "PCS per area")),
    checks=checks.TITLES | {"range": "Range of three specimens"},
)
