"""The calorimeter's energy equivalent, from burns of benzoic acid."""

from collections.abc import Mapping

import numpy as np

from procedures._declaration import Procedure, Quantity
from procedures._errors import ProcedureError
from procedures._machine import Setup
from procedures._outcome import Check, Outcome, Record
from procedures._series import furthest
from procedures.bomb import _bench as bench
from procedures.bomb import _checks as checks
from procedures.bomb import _model as balance
from procedures.bomb._inputs import BENZOIC_ACID_RANGE_G, Burn, CalibrationInputs
from procedures.bomb._repeated import BURNS_NEEDED, RepeatedMachine, burns_table, require_of_each
from procedures.bomb._trace import from_trace
from procedures.uncertainty import Array, Evaluation, evaluate, means


def analyse(inputs: CalibrationInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    outcome, burns = Outcome({}), list(inputs.burn)
    if record is not None:
        if inputs.benzoic_acid_g is None:
            raise ProcedureError("give the mass that was burnt with --set benzoic_acid_g=VALUE")
        rise_k, outcome = from_trace(record, inputs)
        burns.append(Burn(benzoic_acid_g=inputs.benzoic_acid_g, temperature_rise_k=rise_k))
    if not burns:
        raise ProcedureError("there is no burn: give `burn` with --inputs, or a data file")
    require_of_each(burns, "benzoic_acid_g", "temperature_rise_k")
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
        *checks.of_test(burns, inputs),
        Check.at_least("burns", len(burns), BURNS_NEEDED, ""),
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
        outcome.notes.append(f"A burn is {spread_pct:.2f} % from the mean: look for the cause.")
    outcome.tables = burns_table(burns, balance.ENERGY_EQUIVALENT, found)
    return outcome


class CalibrationMachine(RepeatedMachine[CalibrationInputs]):
    def __init__(self, setup: Setup[CalibrationInputs]) -> None:
        super().__init__(setup, "benzoic_acid", BENZOIC_ACID_RANGE_G)


CALIBRATION = Procedure(
    name="bomb-calibration",
    title="Energy equivalent of the bomb calorimeter",
    inputs=CalibrationInputs,
    budget="bomb-calibration",
    analyse=analyse,
    machine=CalibrationMachine,
    results=(Quantity("energy_equivalent", "J/K", "Energy equivalent"), bench.RISE),
    gives=bench.CALORIMETER,
    **bench.BURNING,
)
