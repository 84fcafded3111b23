"""The velocity profile across the duct (LNEC 57/2008, equation 25)."""

from collections.abc import Mapping
from typing import Annotated

from pydantic import Field

from procedures._declaration import MEASURED, Inputs, Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Entry, Finished, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._outcome import Outcome, Record
from procedures.sbi import _bench as bench
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi._apparatus import FLOW_FACTORS, FlowFactors
from procedures.sbi.preliminary import _kinds as kinds
from procedures.sbi.preliminary._holding import with_scatter
from procedures.uncertainty import Array, Evaluation, Nominal

_RADII = tuple(f"radius_{number}" for number in range(1, 6))
_PLACES = ("centre", *_RADII)

_Speed = Annotated[float, Field(gt=0, le=50, description="m/s")]
_Four = Annotated[tuple[_Speed, ...], Field(min_length=4, max_length=4)]


class VelocityInputs(FlowFactors):
    centre: _Four | None = Field(None, description="four readings, m/s", **MEASURED)
    radius_1: _Four | None = Field(
        None, description="four readings, m/s, nearest the centre", **MEASURED
    )
    radius_2: _Four | None = Field(None, **MEASURED)
    radius_3: _Four | None = Field(None, **MEASURED)
    radius_4: _Four | None = Field(None, **MEASURED)
    radius_5: _Four | None = Field(None, description="nearest the wall", **MEASURED)


class _Readings(Inputs):
    first: _Speed
    second: _Speed
    third: _Speed
    fourth: _Speed


def _model(x: Mapping[str, Array]) -> dict[str, Array]:
    factor = sum(x[name] for name in _RADII) / (len(_RADII) * x["centre"])
    return {"kt_velocity": factor, "centre_velocity": x["centre"]}


def analyse(inputs: VelocityInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    readings = {name: getattr(inputs, name) for name in _PLACES}
    if lacking := [name for name in _PLACES if readings[name] is None]:
        raise ProcedureError(f"give a list of four readings, in m/s, for {', '.join(lacking)}")
    evaluation, speeds = with_scatter(evaluation, readings)
    values: Nominal = {**speeds, **flow_factors.others("kt_velocity", inputs)}
    results = flow_factors.evaluate_factor(_model, values, evaluation, inputs)
    factor = results["kt_velocity"].value
    outcome = Outcome(results, [flow_factors.plausible(factor)])
    outcome.tables["profile"] = [
        {"place": name, "mean_m_per_s": round(speed, 3)} for name, speed in speeds.items()
    ]
    flow_factors.compare_new(outcome, "kt_velocity", inputs, evaluation)
    return outcome


class VelocityMachine(Machine[VelocityInputs]):
    phases = (Phase("traverse", "Anemometer readings"),)

    def __init__(self, setup: Setup[VelocityInputs]) -> None:
        super().__init__(setup)
        self._readings = setup.inputs.model_dump(include=set(_PLACES), exclude_none=True)

    def on_start(self) -> None:
        """Asks for what was not typed beforehand."""
        place = next((name for name in _PLACES if name not in self._readings), None)
        if place is None:
            self.emit(Finished())
        elif place == "centre":
            self.ask("centre")
        else:
            self.ask("radius", number=_PLACES.index(place))

    def on_entry(self, entry: Entry) -> None:
        place = next(name for name in _PLACES if name not in self._readings)
        self._readings[place] = tuple(entry.values[key] for key in _Readings.model_fields)
        self.on_start()

    def on_scan(self, scan: Scan) -> None:
        """The scans are kept in the journal, to show that the flow was steady."""

    def progress(self) -> Progress:
        return Progress(detail=f"{len(self._readings)} of {len(_PLACES)} places")

    def evidence(self) -> Evidence[VelocityInputs]:
        return Evidence(self.inputs.model_copy(update=self._readings))


VELOCITY = Procedure(
    name="sbi-velocity",
    title="SBI velocity profile",
    method=bench.METHOD,
    inputs=VelocityInputs,
    budget="sbi-velocity",
    budget_inputs=(*_PLACES, *FLOW_FACTORS),
    analyse=analyse,
    machine=VelocityMachine,
    prompts=(
        Prompt(
            "centre",
            "Run the exhaust at its usual flow. Read the anemometer four times at the centre.",
            _Readings,
        ),
        Prompt(
            "radius",
            "Read the anemometer at the four positions on radius {number} of 5 from the centre.",
            _Readings,
        ),
    ),
    results=(
        Quantity("kt_velocity", "", "kt from the velocity profile"),
        Quantity("centre_velocity", "m/s", "Centre velocity", possible=(0, None)),
        bench.KT,
    ),
    checks={"plausible": "Factor within reason", **flow_factors.TITLES},
    uses=(kinds.PROPANE, kinds.HEPTANE),
    gives=kinds.VELOCITY,
)
