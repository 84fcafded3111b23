"""What can be typed in or set for the bomb calorimeter."""

from typing import Literal

from pydantic import Field

from procedures._declaration import MEASURED, Inputs, Screening, only_if

WIRE_J_PER_G = {"nickel-chromium": 5872, "nickel": 4100, "iron": 7390}
BENZOIC_ACID_RANGE_G = (0.4, 1.0)
DEFAULT_ENERGY_EQUIVALENT_J_PER_K = 10_048
DEFAULT_BENZOIC_ACID_J_PER_G = 26_386
AIDS = ("paper", "paraffin", "cotton")
"""Each has a mass, NAME_g, and a heat that must be given, NAME_mj_per_kg."""


class Charge(Inputs):
    """What goes into the bomb. In a live run, each mass that is not typed is weighed."""

    sample_g: float | None = Field(None, ge=0.01, le=5, description="the specimen")
    benzoic_acid_g: float | None = Field(None, ge=0, le=2, description="combustion aid")
    paper_g: float | None = Field(None, ge=0, le=2, description="wrapping paper")
    paraffin_g: float | None = Field(None, ge=0, le=1, description="paraffin oil")
    cotton_g: float | None = Field(None, ge=0, le=1, description="cotton thread")
    wire_g: float | None = Field(None, ge=0, le=0.2, description="firing wire; else wire_j is used")
    other_aid_j: float = Field(0, ge=0, description="heat of any other aid")


class Burn(Charge):
    temperature_rise_k: float | None = Field(None, gt=0, le=10, description="corrected", **MEASURED)
    complete: bool = Field(True, description="no soot was left", **MEASURED)
    steady: bool = Field(True, description="both periods were steady", **MEASURED)


class Conditions(Inputs):
    product: str = Field("", description="what is tested")
    calorimeter: str = Field("", description="its name, under which its calibration is kept")
    acid_j: float = Field(42, ge=0, description="heat of forming nitric acid")
    wire_j: float = Field(63, ge=0, description="heat of a wire that is not weighed")
    wire: Literal["nickel-chromium", "nickel", "iron"] = Field(
        "nickel-chromium", description="its metal"
    )
    benzoic_acid_j_per_g: float = Field(
        DEFAULT_BENZOIC_ACID_J_PER_G, ge=25_000, le=28_000, description="working grade"
    )
    paraffin_mj_per_kg: float | None = Field(
        None, ge=35, le=50, description="of the oil; giving it asks for paraffin"
    )
    cotton_mj_per_kg: float | None = Field(
        None, ge=10, le=25, description="of the thread; giving it asks for cotton"
    )


class Apparatus(Screening, Conditions):
    jacket: Literal["isoperibol", "adiabatic"] = Field(
        "isoperibol", description="adiabatic: c is 0"
    )
    ignition_s: float | None = Field(
        None, description="on the file's clock; else it is found", **MEASURED
    )
    room_c: float | None = Field(None, description="in place of a thermometer")
    relative_humidity_pct: float | None = Field(
        None, ge=0, le=100, description="in place of a hygrometer"
    )
    period_s: float = Field(600, ge=60, description="least length of each steady period")
    steady_k_per_min: float = Field(0.001, gt=0, description="between a period's two halves [U]")
    longest_gap_s: float = Field(30, gt=0, description="in the bucket's record [U]")
    period_limit_s: float = Field(2400, gt=0, description="longest wait for a steady period")
    water_g: float = Field(2000, gt=0, description="in the bucket [U]")
    water_tolerance_g: float = Field(0.5, gt=0, description="about that [U]")
    settling_limit_s: float = Field(120, gt=0, description="longest wait for a balance")
    firing_s: float = Field(3, gt=0, le=15, description="the igniter is on for this long, once")
    misfire_k: float = Field(0.05, gt=0, description="a smaller rise is a misfire [U]")
    misfire_s: float = Field(120, ge=30, description="within this time [U]")


class Calibrated(Inputs):
    energy_equivalent_j_per_k: float | None = Field(
        None, ge=500, le=30_000, description="from bomb-calibration"
    )


class WithPaper(Inputs):
    paper_batch: str = Field("", description="whose stored heat to use")
    paper_mj_per_kg: float | None = Field(None, gt=0, le=50, description="from bomb-paper")


class BombInputs(WithPaper, Calibrated, Burn, Apparatus):
    hydrogen_pct: float | None = Field(
        None, ge=0, le=30, description="of the specimen, its moisture's included; gives net heat"
    )
    vaporisation_mj_per_kg: float = Field(
        2.449, gt=0, description="of water, for net heat [U]", **only_if("hydrogen_pct")
    )


class CalibrationInputs(Apparatus):
    benzoic_acid_j_per_g: float = Field(26_434, ge=25_000, le=28_000, description="certified")
    benzoic_acid_g: float | None = Field(
        None,
        gt=0,
        le=2,
        description="of the burn in a data file",
        **MEASURED,
    )
    burn: tuple[Burn, ...] = Field((), description="typed: benzoic_acid_g, temperature_rise_k")
    burns: int = Field(5, ge=2, le=20, description="how many a live run makes")
    spread_pct: float = Field(0.2, gt=0, description="each burn from the mean [U]")
    spread_warning_pct: float = Field(0.5, gt=0, description="where spread_pct is wider")


class PaperInputs(Calibrated, Apparatus):
    paper_batch: str = Field("", description="its name, under which its heat is kept")
    burn: tuple[Burn, ...] = Field((), description="typed: paper_g, temperature_rise_k")
    burns: int = Field(5, ge=2, le=20, description="how many a live run makes")
