"""The Langavant semi-adiabatic calorimeter (EN 196-9), after LNEC report 26/2008."""

from pydantic import Field

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import (
    Channel,
    Chart,
    Inputs,
    Observation,
    Output,
    Procedure,
    Prompt,
    Quantity,
)
from procedures.langavant import _calibration, _calibration_machine, _heating, _hydration, _supply
from procedures.langavant._inputs import CalibrationInputs, HydrationInputs, SupplyInputs


class _Inspection(Inputs):
    inspection: str = Field(min_length=1, description="what you found")


CALORIMETER = CalibrationKind(
    "langavant",
    item="calorimeter",
    values={"a": "a_j_per_h_k", "b": "b_j_per_h_k2", "heat_capacity": "heat_capacity_j_per_k"},
    valid_days=365,
)
_THERMOMETERS = (
    Channel("test", "°C", "Test calorimeter", ("Test temperature", "T test", "Sample"), (5, 95)),
    Channel(
        "reference",
        "°C",
        "Reference calorimeter",
        ("Reference temperature", "T ref", "Ref"),
        (5, 40),
    ),
    Channel("room", "°C", "Room", ("Ambient",), (5, 40), needed_live=False, needed_in_file=False),
)
_TEMPERATURES = Chart("Reference and room", ("reference", "room"))
_THETA = Quantity("theta", "K", "θ")

SUPPLY = Procedure(
    name="langavant-supply",
    title="Stability of the Langavant supply",
    method="EN 196-9",
    charts=(Chart("Supply voltage", ("voltage",)),),
    inputs=SupplyInputs,
    budget="langavant-supply",
    budget_inputs=("mean_v", "deviation_v"),
    analyse=_supply.analyse,
    machine=_supply.SupplyMachine,
    results=(
        Quantity("deviation_load", "V/V", "Largest deviation on load"),
        Quantity("deviation_open", "V/V", "Largest deviation on open circuit"),
    ),
    checks={
        "stability_load": "Stability on load",
        "stability_open": "Stability on open circuit",
        "steps": "Steps",
    },
    channels=(_heating.VOLTAGE,),
    outputs=_heating.OUTPUTS,
    prompts=(
        *_heating.PROMPTS,
        Prompt("open_circuit", "Unplug the cylinder, and leave the multimeter on the supply."),
    ),
)

CALIBRATION = Procedure(
    name="langavant-calibration",
    title="Calibration of a Langavant calorimeter",
    method="EN 196-9",
    charts=(Chart("Rise", ("theta", "predicted_theta")), _TEMPERATURES),
    inputs=CalibrationInputs,
    budget="langavant-calibration",
    budget_inputs=_calibration.MODEL_INPUTS,
    analyse=_calibration.analyse,
    machine=_calibration_machine.CalibrationMachine,
    gives=CALORIMETER,
    results=(
        Quantity("a", "J/(h·K)", "a"),
        Quantity("b", "J/(h·K²)", "b"),
        Quantity("alpha_20", "J/(h·K)", "α at 20 K"),
        Quantity("heat_capacity", "J/K", "Heat capacity"),
    ),
    checks=_calibration.TITLES,
    live=(_THETA, Quantity("predicted_theta", "K", "Predicted final θ")),
    channels=(*_THERMOMETERS, _heating.VOLTAGE, Channel("resistance", "Ω", "Cylinder resistance")),
    outputs=(*_heating.OUTPUTS, Output("meter_ohms", "Multimeter to ohms", needed=False)),
    prompts=(
        *_heating.PROMPTS,
        Prompt(
            "inspect",
            "Look over both calorimeters, inside and out, for signs of wear.",
            _Inspection,
        ),
        Prompt("disconnect", "Unplug the supply, and leave the multimeter on the cylinder."),
    ),
)

HYDRATION = Procedure(
    name="langavant",
    title="Heat of hydration, Langavant method",
    method="EN 196-9",
    charts=(Chart("Rise", ("theta",)), Chart("Heat of hydration", ("heat",))),
    inputs=HydrationInputs,
    budget="langavant",
    budget_inputs=_hydration.MODEL_INPUTS,
    analyse=_hydration.analyse,
    needs_file=True,
    machine=_hydration.HydrationMachine,
    uses=(CALORIMETER,),
    results=(Quantity("heat_41h", "J/g", "Heat at 41 h"), Quantity("peak_rise", "K", "Peak rise")),
    checks=_hydration.TITLES,
    live=(_THETA, Quantity("heat", "J/g", "Heat so far")),
    channels=_THERMOMETERS,
    prompts=(
        Prompt("add_water", "Confirm at the moment that the water meets the cement."),
        Prompt("close_calorimeter", "Put the filled box in the calorimeter, and close it."),
    ),
    observations=(Observation("stop", "end now, with the results so far", "s"),),
)

LANGAVANT_PROCEDURES = (SUPPLY, CALIBRATION, HYDRATION)
