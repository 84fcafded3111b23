"""The gross heat of a batch of wrapping paper."""

from collections.abc import Mapping

import numpy as np

from procedures._declaration import Procedure
from procedures._errors import ProcedureError
from procedures._machine import Setup
from procedures._outcome import Check, Outcome, Record
from procedures.bomb import _bench as bench
from procedures.bomb import _checks as checks
from procedures.bomb import _model as balance
from procedures.bomb._inputs import PaperInputs
from procedures.bomb._repeated import BURNS_NEEDED, RepeatedMachine, burns_table, require_of_each
from procedures.uncertainty import Array, Evaluation, evaluate


def analyse(inputs: PaperInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if record is not None or len(inputs.burn) < 2:
        raise ProcedureError("give five burns, as `burn` in --inputs")
    require_of_each(inputs.burn, "paper_g", "temperature_rise_k")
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
        [
            *checks.of_test(inputs.burn, inputs),
            Check.at_least("burns", len(found), BURNS_NEEDED, ""),
        ],
        balance.notes_on_aids(inputs.burn, inputs)
        + ([] if inputs.energy_equivalent_j_per_k else [balance.DEFAULT_NOTE]),
        tables=burns_table(inputs.burn, "pcs_mj_per_kg", found),
    )


class PaperMachine(RepeatedMachine[PaperInputs]):
    def __init__(self, setup: Setup[PaperInputs]) -> None:
        balance.require_calibrated(setup.inputs)
        super().__init__(setup, "paper", (0.1, 2.0))


PAPER = Procedure(
    name="bomb-paper",
    title="Gross heat of a batch of paper",
    inputs=PaperInputs,
    budget="bomb",
    analyse=analyse,
    machine=PaperMachine,
    results=(bench.PCS,),
    uses=(bench.CALORIMETER,),
    gives=bench.PAPER,
    **bench.BURNING,
)
