"""The gross heat of combustion of one specimen."""

from collections.abc import Mapping

from procedures._declaration import Procedure
from procedures._errors import ProcedureError
from procedures._machine import Evidence, Setup
from procedures._outcome import Outcome, Record
from procedures.bomb import _bench as bench
from procedures.bomb import _checks as checks
from procedures.bomb import _model as balance
from procedures.bomb._burn import BurnMachine
from procedures.bomb._inputs import BombInputs
from procedures.bomb._series import as_specimen
from procedures.bomb._trace import from_trace
from procedures.uncertainty import Array, Evaluation, evaluate


def analyse(inputs: BombInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    outcome = Outcome({})
    if record is not None:
        if inputs.temperature_rise_k is not None:
            raise ProcedureError("give a data file or temperature_rise_k, and not both")
        rise_k, outcome = from_trace(record, inputs)
        inputs = inputs.model_copy(update={"temperature_rise_k": rise_k})
    elif inputs.temperature_rise_k is None or inputs.sample_g is None:
        raise ProcedureError("give sample_g, and a data file or temperature_rise_k")

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        results = {"temperature_rise": x["temperature_rise_k"][0]}
        if inputs.sample_g:
            results["pcs"] = balance.pcs_mj_per_kg(x)[0]
        if inputs.sample_g and inputs.hydrogen_pct is not None:
            results["pci"] = balance.pci_mj_per_kg(x, inputs.vaporisation_mj_per_kg)[0]
        return results

    values = balance.model_inputs([inputs], inputs)
    outcome.results = evaluate(model, values, balance.for_what_is_used(evaluation, values))
    outcome.checks += checks.of_test([inputs], inputs)
    if inputs.sample_g is None:
        outcome.notes.append("There is no PCS without the sample's mass: --set sample_g=VALUE.")
    elif inputs.energy_equivalent_j_per_k is None:
        outcome.notes.append(balance.DEFAULT_NOTE)
    outcome.notes += balance.notes_on_aids([inputs], inputs)
    return outcome


class BombMachine(BurnMachine[BombInputs]):
    def __init__(self, setup: Setup[BombInputs]) -> None:
        inputs = setup.inputs
        balance.require_calibrated(inputs)
        ranges_g = {
            "sample": (0.01, 5.0),
            "benzoic_acid": (0.0, 2.0),
            **balance.aids_to_weigh_g(inputs),
            "wire": (0.001, 0.2),
        }
        typed_g = {
            item: mass for item in ranges_g if (mass := getattr(inputs, f"{item}_g")) is not None
        }
        balance.heats_of_aids([inputs], inputs)
        super().__init__(
            setup, {item: span for item, span in ranges_g.items() if item not in typed_g}, typed_g
        )
        self.refuse_typed("temperature_rise_k", "ignition_s")

    def burn_done(self, complete: bool) -> bool:
        return False

    def evidence(self) -> Evidence[BombInputs]:
        if self.phase not in ("main", "final", "inspection"):
            raise ProcedureError("the bomb was not fired")
        found = {f"{item}_g": mass_g for item, mass_g in self.masses_g.items()}
        found |= self.observed() | {
            "ignition_s": self.fired_s,
            "complete": self._complete is not False,
        }
        return Evidence(self.inputs.model_copy(update=found), self.record())


BOMB = Procedure(
    name="bomb",
    title="Gross heat of combustion",
    inputs=BombInputs,
    budget="bomb",
    analyse=analyse,
    machine=BombMachine,
    results=(bench.PCS, bench.PCI, bench.RISE),
    uses=(bench.CALORIMETER, bench.PAPER),
    series="bomb-series",
    as_specimen=as_specimen,
    **bench.BURNING,
)
