"""Weigh a specimen, soak it, and weigh it again."""

from collections.abc import Mapping
from importlib.resources import files

from pydantic import Field

from procedures import (
    MEASURED,
    Channel,
    Check,
    Entry,
    Evidence,
    Finished,
    Inputs,
    Machine,
    Outcome,
    Phase,
    Procedure,
    ProcedureError,
    Progress,
    Prompt,
    Quantity,
    Record,
    Scan,
    Setup,
    Weighing,
)
from procedures.uncertainty import Array, Evaluation, evaluate


class UptakeInputs(Inputs):
    product: str = Field("", description="what is tested")
    soak_s: float = Field(600, gt=0, description="time under water")
    dry_g: float | None = Field(None, gt=0, **MEASURED)
    wet_g: float | None = Field(None, gt=0, **MEASURED)


def model(x: Mapping[str, Array]) -> dict[str, Array]:
    return {"uptake": 100 * (x["wet_g"] - x["dry_g"]) / x["dry_g"]}


def analyse(inputs: UptakeInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if inputs.dry_g is None or inputs.wet_g is None:
        raise ProcedureError("give dry_g and wet_g")
    results = evaluate(model, {"dry_g": inputs.dry_g, "wet_g": inputs.wet_g}, evaluation)
    return Outcome(results, [Check.at_least("specimen", inputs.dry_g, 100, "g")])


class UptakeMachine(Machine[UptakeInputs]):
    phases = (
        Phase("dry", "Weighing it dry", ("soaking",)),
        Phase("soaking", "Soaking", ("wet",)),
        Phase("wet", "Weighing it wet"),
    )

    def __init__(self, setup: Setup[UptakeInputs]) -> None:
        super().__init__(setup)
        self._weighing: Weighing | None = None
        self._masses_g: dict[str, float] = {}

    def on_start(self) -> None:
        self.ask("weigh", state="dry")

    def on_entry(self, entry: Entry) -> None:
        if entry.name == "weigh":
            self._weighing = Weighing("balance", 0.1, self.now_s)
        else:
            self.enter("soaking")

    def on_scan(self, scan: Scan) -> None:
        if self.phase == "soaking" and self.in_phase_s >= self.inputs.soak_s:
            self.enter("wet")
            self.ask("weigh", state="wet")
        elif self._weighing and (mass_g := self._weighing.take(scan)):
            self._weighing, self._masses_g[f"{self.phase}_g"] = None, mass_g
            if self.phase == "dry":
                self.ask("immerse")
            else:
                self.emit(Finished())

    def progress(self) -> Progress:
        return Progress(self.inputs.soak_s - self.in_phase_s if self.phase == "soaking" else None)

    def evidence(self) -> Evidence[UptakeInputs]:
        return Evidence(self.inputs.model_copy(update=self._masses_g))


WATER_UPTAKE = Procedure(
    name="water-uptake",
    title="Water uptake",
    inputs=UptakeInputs,
    budget=str(files("calorbench_uptake") / "budget.toml"),
    budget_inputs=("dry_g", "wet_g"),
    analyse=analyse,
    results=(Quantity("uptake", "%", "Water uptake"),),
    checks={"specimen": "Mass of the specimen"},
    machine=UptakeMachine,
    channels=(Channel("balance", "g", "Scale", needed_in_file=False),),
    prompts=(
        Prompt("weigh", "Put the {state} specimen on the scale."),
        Prompt("immerse", "Put the specimen under water."),
    ),
)
