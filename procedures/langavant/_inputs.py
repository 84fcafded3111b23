"""What can be typed in or set for the Langavant procedures."""

from typing import Self

from pydantic import Field, field_validator, model_validator

from procedures._declaration import MEASURED, Inputs, Screening, only_if
from procedures.classes import HEAT_OF_HYDRATION_J_PER_G, DecisionRule

COOLING_READINGS_H = tuple(24 + n / 2 for n in range(13))
CLASSED_AT_H = 41


class _Temperatures(Inputs):
    test_c: float = Field(gt=0, lt=100)
    reference_c: float = Field(gt=0, lt=50)

    @property
    def theta_k(self) -> float:
        return self.test_c - self.reference_c

    @model_validator(mode="after")
    def _has_risen(self) -> Self:
        if self.theta_k < 0.5:
            raise ValueError("test_c must be well above reference_c; are they swapped?")
        return self


class Plateau(_Temperatures):
    voltage_v: float = Field(gt=0, le=100)
    resistance_ohm: float = Field(ge=100, le=20_000)
    remainder_k: float = Field(0, description="how much further θ was predicted to go")
    steady: bool = True
    days: float | None = None


class CoolingReading(_Temperatures):
    time_h: float = Field(ge=0, le=200)


class SupplyStep(Inputs):
    on_load: bool
    mean_v: float = Field(gt=0)
    low_v: float
    high_v: float
    duration_h: float = Field(1, gt=0)

    @model_validator(mode="after")
    def _is_ordered(self) -> Self:
        if not self.low_v <= self.mean_v <= self.high_v:
            raise ValueError("mean_v must lie from low_v to high_v")
        return self


class Heating(Screening):
    voltage_tolerance: float = Field(0.02, gt=0, le=0.2, description="relative, about the setting")
    voltage_wait_s: float = Field(60, ge=0, description="the voltage may be wrong for this long")


class SupplyInputs(Heating):
    product: str = Field("", description="which supply")
    step: tuple[SupplyStep, ...] = Field(
        (), description="typed: on_load, mean_v, low_v, high_v", **MEASURED
    )
    on_load: bool = Field(True, description="whether a data file begins on load", **MEASURED)
    voltages_v: tuple[float, ...] = Field((20, 30, 40, 50), min_length=1, description="the steps")
    step_h: float = Field(1, gt=0, description="length of each step")
    settling_s: float = Field(60, ge=0, description="left out at the start of each step [U]")

    @model_validator(mode="after")
    def _fits_the_supply(self) -> Self:
        _require_rising(self.voltages_v)
        return self


class CalibrationInputs(Heating):
    calorimeter: str = Field("", description="its name, under which the calibration is kept")
    inspection: str = Field("", description="what the visual inspection found", **MEASURED)
    cylinder_heat_capacity_j_per_k: float = Field(1851, gt=0, description="the heating cylinder")
    plateau: tuple[Plateau, ...] = Field(
        (),
        description="test_c, reference_c, voltage_v, resistance_ohm; a live run does the rest",
    )
    cooling: tuple[CoolingReading, ...] = Field(
        (),
        description="typed: time_h, test_c, reference_c; from 0 h",
        **MEASURED,
    )
    room_range_c: tuple[float, float] | None = Field(
        None, description="lowest and highest", **MEASURED
    )

    voltages_v: tuple[float, ...] = Field(
        (22, 29, 35, 40, 45), min_length=3, description="the plateaus"
    )
    first_plateau_days: float = Field(8, ge=2, description="its least length")
    plateau_days: float = Field(6, ge=2, description="least length of the others")
    extra_days: float = Field(6, ge=0, description="longest further wait for a steady state")
    steady_k_per_day: float = Field(0.1, gt=0, description="steady: change of the daily mean [U]")
    steady_remainder_k: float = Field(0.05, gt=0, description="steady: rise still to come [U]")
    disturbed_k: float = Field(0.05, gt=0, description="departure that restarts a plateau [U]")
    longest_break_h: float = Field(12, gt=0, description="a longer one always restarts it [U]")
    cooling_gap_s: float = Field(1800, gt=0, description="longest gap bridged while cooling [U]")
    stray_k: float = Field(0.15, gt=0, description="a cooling reading may be off its curve [U]")
    unread_s: float = Field(3600, ge=0, description="the heater stays on while no voltage is read")
    delay_days: float = Field(20, gt=0, description="most that mishaps may delay one plateau")

    @model_validator(mode="after")
    def _fits_the_supply(self) -> Self:
        _require_rising(self.voltages_v)
        return self


def _require_rising(voltages_v: tuple[float, ...]) -> None:
    if (
        list(voltages_v) != sorted(set(voltages_v))
        or not 5 <= voltages_v[0] <= voltages_v[-1] <= 60
    ):
        raise ValueError("voltages_v must rise, and lie from 5 to 60 V")


class HydrationInputs(Screening, DecisionRule):
    product: str = Field("", description="the cement")
    calorimeter: str = Field("", description="whose calibration to use")
    a_j_per_h_k: float = Field(ge=20, le=300, description="from langavant-calibration")
    b_j_per_h_k2: float = Field(ge=-1, le=3, description="from langavant-calibration")
    heat_capacity_j_per_k: float = Field(gt=0, le=3000, description="from langavant-calibration")
    cement_g: float = Field(350, ge=50, le=1000, description="in the box")
    sand_g: float = Field(1050, ge=0, le=3000, description="in the box")
    water_g: float = Field(175, ge=10, le=1000, description="in the box")
    box_g: float = Field(ge=0, le=1000, description="the empty box with its lid")
    filled_box_g: float | None = Field(
        None, ge=100, le=6000, description="before the test; giving it asks for final_box_g"
    )
    final_box_g: float | None = Field(
        None, ge=100, le=6000, description="the filled box, after the test", **MEASURED
    )
    mortar_c: float | None = Field(
        None, ge=5, le=40, description="of the materials at mixing; else that of the reference"
    )
    water_s: float | None = Field(
        None, description="when the water came, on the file's clock; else at 0", **MEASURED
    )
    probe_difference_k: float | None = Field(
        None, description="θ before the water, where the file does not show it", **MEASURED
    )
    ages_h: tuple[float, ...] = Field(
        (), max_length=20, description="at which the heat is wanted, besides 41 h"
    )
    duration_h: float = Field(41, ge=41, le=1000, description="least length of a live test")
    low_heat_j_per_g: float = Field(
        HEAT_OF_HYDRATION_J_PER_G["low heat"], gt=0, description="the limit at 41 h"
    )
    very_low_heat_j_per_g: float = Field(
        HEAT_OF_HYDRATION_J_PER_G["very low heat"], gt=0, description="the limit at 41 h"
    )
    solids_j_per_g_k: float = Field(0.8, gt=0, description="cement and sand [U]")
    water_j_per_g_k: float = Field(3.8, gt=0, description="water in mortar [U]")
    box_j_per_g_k: float = Field(0.5, gt=0, description="the box [U]")
    box_loss_g: float = Field(
        2,
        gt=0,
        description="most that the filled box may lose or gain [U]",
        **only_if("filled_box_g"),
    )
    probes_agree_k: float = Field(0.5, gt=0, description="largest θ before the water comes [U]")
    initial_rise_k: float = Field(2, gt=0, description="largest unexplained θ at the start [U]")
    heat_fall_j_per_g: float = Field(2, gt=0, description="most that the heat may seem to fall [U]")
    longest_gap_s: float = Field(43_200, gt=0, description="longest gap that is bridged [U]")
    bridged_j_per_g: float = Field(10, gt=0, description="most that gaps may hide of a heat [U]")

    @field_validator("ages_h")
    @classmethod
    def _are_ages(cls, ages_h: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0.5 <= age_h <= 1000 for age_h in ages_h):
            raise ValueError("each must be from 0.5 to 1000 h")
        return ages_h

    @property
    def handled_until_s(self) -> float:
        """In a file, the probes may jump until the box is in and the heat of wetting has come."""
        return (self.water_s or 0) + 1200

    @property
    def all_ages_h(self) -> list[float]:
        return sorted({CLASSED_AT_H, *self.ages_h})
