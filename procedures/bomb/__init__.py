"""Gross heat of combustion (EN ISO 1716), after LNEC report 334/2023."""

from typing import Any

from pydantic import Field

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import (
    Channel,
    Chart,
    Inputs,
    Output,
    Procedure,
    Prompt,
    Quantity,
)
from procedures.bomb import _analysis, _machines, _product
from procedures.bomb._inputs import BombInputs, CalibrationInputs, PaperInputs, SeriesInputs
from procedures.bomb._model import ENERGY_EQUIVALENT, MODEL_INPUTS


class _Charged(Inputs):
    oxygen_mpa: float = Field(gt=0, description="the oxygen pressure")
    leak: bool = Field(description="yes or no")


class _Inspected(Inputs):
    complete: bool = Field(description="yes or no")


CALORIMETER = CalibrationKind("bomb", "calorimeter", {"energy_equivalent": ENERGY_EQUIVALENT}, 61)
PAPER = CalibrationKind("bomb-paper", "paper_batch", {"pcs": "paper_mj_per_kg"}, 3650)

_PCS = Quantity("pcs", "MJ/kg", "PCS")
_RISE = Quantity("temperature_rise", "K", "Corrected rise")
_OPTIONAL: dict[str, Any] = {"needed_live": False, "needed_in_file": False}
_BURNING: dict[str, Any] = {
    "budget_inputs": MODEL_INPUTS,
    "method": "EN ISO 1716",
    "charts": (Chart("Temperatures", ("bucket", "jacket")),),
    "checks": _analysis.TITLES,
    "live": (Quantity("rise", "K", "Rise so far"),),
    "channels": (
        Channel(
            "bucket",
            "°C",
            "Bucket",
            ("Bucket temperature", "Temperature", "Temp"),
            (5, 60),
            bare_column=2,
        ),
        Channel("jacket", "°C", "Jacket", ("Jacket temperature",), (5, 60), **_OPTIONAL),
        Channel("room", "°C", "Room", (), (5, 50), **_OPTIONAL),
        Channel("humidity", "%", "Humidity", (), (0, 100), **_OPTIONAL),
        Channel("balance", "g", "Analytical balance", **_OPTIONAL),
        Channel("water", "g", "Water balance", **_OPTIONAL),
    ),
    "outputs": (Output("igniter", "Igniter"),),
    "prompts": (
        Prompt("crucible", "Put the empty crucible on the balance."),
        Prompt("add", "Add {what} to what is on the balance."),
        Prompt(
            "fill", "Tare the water balance with the empty bucket, and fill it to {water_g:g} g."
        ),
        Prompt(
            "charge",
            "Close the bomb with {masses}. Fill it with oxygen, look for leaks, and close the "
            "calorimeter. It fires by itself once the drift is steady.",
            _Charged,
        ),
        Prompt(
            "inspect",
            "Vent and open the bomb. Is the combustion complete, with no soot?",
            _Inspected,
        ),
    ),
}

BOMB = Procedure(
    name="bomb",
    title="Gross heat of combustion",
    inputs=BombInputs,
    budget="bomb",
    analyse=_analysis.determination,
    machine=_machines.BombMachine,
    results=(_PCS, _RISE),
    uses=(CALORIMETER, PAPER),
    series="bomb-series",
    as_specimen=_product.as_specimen,
    **_BURNING,
)

BOMB_PROCEDURES = (
    BOMB,
    Procedure(
        name="bomb-calibration",
        title="Energy equivalent of the bomb calorimeter",
        inputs=CalibrationInputs,
        budget="bomb-calibration",
        analyse=_analysis.calibration,
        machine=_machines.CalibrationMachine,
        results=(Quantity("energy_equivalent", "J/K", "Energy equivalent"), _RISE),
        gives=CALORIMETER,
        **_BURNING,
    ),
    Procedure(
        name="bomb-paper",
        title="Gross heat of a batch of paper",
        inputs=PaperInputs,
        budget="bomb",
        analyse=_analysis.paper,
        machine=_machines.PaperMachine,
        results=(_PCS,),
        uses=(CALORIMETER,),
        gives=PAPER,
        **_BURNING,
    ),
    Procedure(
        name="bomb-series",
        title="Gross heat of combustion of a product",
        method="EN ISO 1716",
        inputs=SeriesInputs,
        budget="bomb",
        budget_inputs=MODEL_INPUTS,
        analyse=_product.analyse,
        results=(_PCS, Quantity("pcs_per_area", "MJ/m²", "PCS per area")),
        checks=_analysis.TITLES | {"range": "Range of three specimens"},
    ),
)
