"""What can be typed in or set for the Langavant procedures."""

from typing import Self

from pydantic import Field, model_validator

from procedures._declaration import MEASURED, Inputs

COOLING_READINGS_H = tuple(24 + n / 2 for n in range(13))


class _Temperatures(Inputs):
    test_c: float = Field(gt=0, lt=100)
    reference_c: float = Field(gt=0, lt=50)

    @model_validator(mode="after")
    def _has_risen(self) -> Self:
        if self.test_c - self.reference_c < 0.5:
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


class Heating(Inputs):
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
        description="typed: test_c, reference_c, voltage_v, resistance_ohm",
        **MEASURED,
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


class HydrationInputs(Inputs):
    product: str = Field("", description="the cement")
    calorimeter: str = Field("", description="whose calibration to use")
    a_j_per_h_k: float = Field(ge=20, le=300, description="from langavant-calibration")
    b_j_per_h_k2: float = Field(ge=-1, le=3, description="from langavant-calibration")
    heat_capacity_j_per_k: float = Field(gt=0, le=3000, description="from langavant-calibration")
    cement_g: float = Field(350, ge=50, le=1000, description="in the box")
    sand_g: float = Field(1050, ge=0, le=3000, description="in the box")
    water_g: float = Field(175, ge=10, le=1000, description="in the box")
    box_g: float = Field(ge=0, le=1000, description="the empty box with its lid")
    solids_j_per_g_k: float = Field(0.8, gt=0, description="cement and sand [U]")
    water_j_per_g_k: float = Field(3.8, gt=0, description="water in mortar [U]")
    box_j_per_g_k: float = Field(0.5, gt=0, description="the box [U]")
    low_heat_j_per_g: float = Field(270, gt=0, description="a low-heat cement at 41 h [U]")
    duration_h: float = Field(41, ge=41, le=1000, description="length of a live test")
    longest_gap_s: float = Field(3600, gt=0, description="longest gap that is bridged [U]")
