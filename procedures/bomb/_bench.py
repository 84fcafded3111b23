"""The channels, prompts and calibrations that the bomb procedures share."""

from typing import Any

from pydantic import Field

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import UNDO, Channel, Chart, Inputs, Output, Prompt, Quantity
from procedures.bomb._checks import TITLES
from procedures.bomb._model import ENERGY_EQUIVALENT, MODEL_INPUTS
from procedures.screen import Signal


class _Charged(Inputs):
    oxygen_mpa: float = Field(description="the oxygen pressure, 3.0 to 3.5")
    leak: bool = Field(description="yes if it leaks, or no")


class _Inspected(Inputs):
    complete: bool = Field(description="yes if there is no soot, or no")


class _Reviewed(Inputs):
    complete: bool | None = Field(None, description="yes if there is no soot, or no")


METHOD = "EN ISO 1716"
CALORIMETER = CalibrationKind("bomb", "calorimeter", {"energy_equivalent": ENERGY_EQUIVALENT}, 61)
PAPER = CalibrationKind("bomb-paper", "paper_batch", {"pcs": "paper_mj_per_kg"}, 3650)
PCS = Quantity("pcs", "MJ/kg", "PCS")
PCI = Quantity("pci", "MJ/kg", "Net heat (PCI)")
RISE = Quantity("temperature_rise", "K", "Corrected rise")
BUCKET = Signal(
    swing=0.5, bridge_s=30, jump=0.01, response_s=15, smooth=True, moves_with=("jacket", 0)
)
# No result depends on the jacket. Its noise shows that the record is not synthetic.
_JACKET = Signal(swing=0, bridge_s=0, may_rest=True)
_OPTIONAL: dict[str, Any] = {"needed_live": False, "needed_in_file": False}
BURNING: dict[str, Any] = {
    "budget_inputs": MODEL_INPUTS,
    "method": METHOD,
    "charts": (Chart("Temperatures", ("bucket", "jacket")),),
    "checks": TITLES,
    "live": (Quantity("rise", "K", "Rise so far"),),
    "channels": (
        Channel(
            "bucket",
            "°C",
            "Bucket",
            ("Bucket temperature", "Temperature", "Temp"),
            (5, 60),
            bare_column=2,
            signal=BUCKET,
        ),
        Channel(
            "jacket", "°C", "Jacket", ("Jacket temperature",), (5, 60), signal=_JACKET, **_OPTIONAL
        ),
        Channel("room", "°C", "Room", (), (5, 50), **_OPTIONAL),
        Channel("humidity", "%", "Humidity", (), (0, 100), **_OPTIONAL),
        Channel("balance", "g", "Analytical balance", **_OPTIONAL),
        Channel("water", "g", "Water balance", **_OPTIONAL),
    ),
    "outputs": (Output("igniter", "Igniter", guarded=True),),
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
        Prompt("review", "Noted: {seen}. Confirm this, or correct it.", _Reviewed),
    ),
    "observations": (UNDO,),
}
