"""One determination, the energy equivalent, and the heat of a batch of paper."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check, Curve, Outcome, Record
from procedures._series import complete_scans, furthest
from procedures.bomb import _model as balance
from procedures.bomb import _trace
from procedures.bomb._inputs import (
    BENZOIC_ACID_RANGE_G,
    Apparatus,
    BombInputs,
    Burn,
    CalibrationInputs,
    PaperInputs,
)
from procedures.uncertainty import Array, Evaluation, evaluate, means

TITLES = _trace.TITLES | {
    "complete_combustion": "Burns that left soot",
    "steady_periods": "Burns with an unsteady period",
    "room_temperature": "Room temperature",
    "room_humidity": "Room humidity",
    "burns": "Burns",
    "benzoic_acid_mass": "Mass of benzoic acid",
    "spread": "Furthest burn from the mean",
}
_BURNS_NEEDED = 5


def _from_trace(record: Record, inputs: Apparatus) -> tuple[float, Outcome]:
    time_s, bucket_c = complete_scans(record, "bucket")
    rise = _trace.corrected_rise(time_s, bucket_c, inputs)
    curves = {"bucket": Curve("Bucket", "°C", time_s, bucket_c)}
    return rise.corrected_k, Outcome({}, rise.checks, [], dict(rise.findings), curves)


def burn_checks(burns: Sequence[Burn]) -> Iterator[Check]:
    yield Check.at_most("complete_combustion", sum(not burn.complete for burn in burns), 0, "")
    if unsteady := sum(not burn.steady for burn in burns):
        yield Check.at_most("steady_periods", unsteady, 0, "")


def _checks(burns: Sequence[Burn], inputs: Apparatus) -> Iterator[Check]:
    yield from burn_checks(burns)
    if inputs.room_c is not None:
        yield Check.near("room_temperature", inputs.room_c, 23, 5, "°C")
    if inputs.relative_humidity_pct is not None:
        yield Check.near("room_humidity", inputs.relative_humidity_pct, 50, 20, "%")


def _require(burns: Sequence[Burn], *keys: str) -> None:
    for number, burn in enumerate(burns, 1):
        for key in keys:
            if not getattr(burn, key):
                raise ProcedureError(f"burn[{number}] needs {key}")


def _table(burns: Sequence[Burn], name: str, found: Array) -> dict[str, list[dict[str, Any]]]:
    rows = zip(burns, found.tolist(), strict=True)
    return {
        "burns": [burn.model_dump(exclude_defaults=True) | {name: value} for burn, value in rows]
    }


def determination(inputs: BombInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    outcome = Outcome({})
    if record is not None:
        if inputs.temperature_rise_k is not None:
            raise ProcedureError("give a data file or temperature_rise_k, and not both")
        rise_k, outcome = _from_trace(record, inputs)
        inputs = inputs.model_copy(update={"temperature_rise_k": rise_k})
    elif inputs.temperature_rise_k is None or inputs.sample_g is None:
        raise ProcedureError("give sample_g, and a data file or temperature_rise_k")

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        rise = {"temperature_rise": x["temperature_rise_k"][0]}
        return rise | {"pcs": balance.pcs_mj_per_kg(x)[0]} if inputs.sample_g else rise

    values = balance.model_inputs([inputs], inputs)
    outcome.results = evaluate(model, values, balance.for_what_is_used(evaluation, values))
    outcome.checks += _checks([inputs], inputs)
    if inputs.sample_g is None:
        outcome.notes.append("There is no PCS without the sample's mass: --set sample_g=VALUE.")
    elif inputs.energy_equivalent_j_per_k is None:
        outcome.notes.append(balance.DEFAULT_NOTE)
    return outcome


def calibration(
    inputs: CalibrationInputs, record: Record | None, evaluation: Evaluation
) -> Outcome:
    outcome, burns = Outcome({}), list(inputs.burn)
    if record is not None:
        if inputs.benzoic_acid_g is None:
            raise ProcedureError("give the mass that was burnt with --set benzoic_acid_g=VALUE")
        rise_k, outcome = _from_trace(record, inputs)
        burns.append(Burn(benzoic_acid_g=inputs.benzoic_acid_g, temperature_rise_k=rise_k))
    if not burns:
        raise ProcedureError("there is no burn: give `burn` with --inputs, or a data file")
    _require(burns, "benzoic_acid_g", "temperature_rise_k")
    values = balance.model_inputs(burns, inputs)
    found = balance.aids_j(values) / values["temperature_rise_k"]

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        each = balance.aids_j(x) / x["temperature_rise_k"]
        results = {"energy_equivalent": each.mean(axis=0) + x["scatter"]}
        return results | {"temperature_rise": x["temperature_rise_k"][-1]} if record else results

    if len(burns) > 1:
        # The burns' own scatter measures every error that is drawn per burn.
        evaluation = evaluation.per_run_only().with_also(
            means({"scatter": found.tolist()}, "scatter of the burns")
        )
    outcome.results = evaluate(
        model, {**values, "scatter": 0.0}, balance.for_what_is_used(evaluation, values)
    )
    spread_pct = float(np.abs(100 * (found / found.mean() - 1)).max())
    low, high = BENZOIC_ACID_RANGE_G
    outcome.checks += [
        *_checks(burns, inputs),
        Check.at_least("burns", len(burns), _BURNS_NEEDED, ""),
        Check.between(
            "benzoic_acid_mass",
            furthest(values["benzoic_acid_g"], (low + high) / 2),
            low,
            high,
            "g",
        ),
        Check.at_most("spread", spread_pct, inputs.spread_pct, "%"),
    ]
    if spread_pct >= inputs.spread_warning_pct:
        outcome.notes.append(f"A burn is {spread_pct:.1f} % from the mean: look for the cause.")
    outcome.tables = _table(burns, balance.ENERGY_EQUIVALENT, found)
    return outcome


def paper(inputs: PaperInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if record is not None or len(inputs.burn) < 2:
        raise ProcedureError("give five burns, as `burn` in --inputs")
    _require(inputs.burn, "paper_g", "temperature_rise_k")
    as_samples = [
        burn.model_copy(update={"sample_g": burn.paper_g, "paper_g": 0}) for burn in inputs.burn
    ]
    values = balance.model_inputs(as_samples, inputs)
    evaluation, found = balance.for_what_is_used(evaluation, values), balance.pcs_mj_per_kg(values)

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        return {"pcs": balance.pcs_mj_per_kg(x).mean(axis=0) + x["paper"]}

    values["paper"] = np.array(0.0)
    scatter = balance.excess_scatter("paper", found, model, values, evaluation)
    return Outcome(
        evaluate(model, values, evaluation.with_also(scatter)),
        [*_checks(inputs.burn, inputs), Check.at_least("burns", len(found), _BURNS_NEEDED, "")],
        [] if inputs.energy_equivalent_j_per_k else [balance.DEFAULT_NOTE],
        tables=_table(inputs.burn, "pcs_mj_per_kg", found),
    )
