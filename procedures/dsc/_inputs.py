"""What can be typed in or set for a differential scanning calorimeter."""

from statistics import median
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import Inputs, Screening

DEGREE = 4
COEFFICIENTS = tuple(f"a{power}" for power in range(DEGREE + 1))
COLDEST_C, HOTTEST_C = -273.15, 1700


class Peak(Inputs):
    """Where a peak is in a thermogram, and how to read it."""

    from_c: float | None = Field(None, ge=COLDEST_C, description="where the baseline begins")
    to_c: float | None = Field(None, le=HOTTEST_C, description="where it ends")
    heating: int | None = Field(None, ge=1, description="which, if the file has several")
    sample_mg: float | None = Field(None, gt=0, le=5000, description="for a signal in mW or µV")
    exotherm: Literal["up", "down"] = Field("up", description="the sign of the file's heat flow")
    limits_pct: float = Field(2, gt=0, description="most that moving a limit by 1 K may do [U]")

    @field_validator("to_c")
    @classmethod
    def _is_above(cls, to_c: float | None, info: ValidationInfo) -> float | None:
        from_c = info.data.get("from_c")
        if to_c is not None and from_c is not None and to_c <= from_c:
            raise ValueError("must be above from_c")
        return to_c


class Conditions(Inputs):
    """A sensitivity holds for one of each of these."""

    instrument: str = Field("dsc", description="its name, under which its calibration is kept")
    crucible: str = Field("", description="such as open aluminium")
    atmosphere: str = Field("", description="such as air")
    heating_rate_k_per_min: float | None = Field(None, gt=0, description="where no file gives it")
    rate_pct: float = Field(10, gt=0, description="most that heating rates may differ [U]")

    def is_near(self, k_per_min: float, other_k_per_min: float) -> bool:
        return abs(k_per_min / other_k_per_min - 1) <= self.rate_pct / 100


class _Named(Inputs):
    product: str = Field("", description="what is tested")


class DscInputs(Screening, Conditions, Peak, _Named):
    area_uv_s_per_mg: float | None = Field(None, description="in place of a file; melting positive")
    onset_c: float | None = Field(None, ge=COLDEST_C, le=HOTTEST_C, description="with that area")
    a0: float | None = Field(None, description="a0 to a4 are from dsc-calibration")
    a1: float | None = None
    a2: float | None = None
    a3: float | None = None
    a4: float | None = None
    lowest_c: float | None = Field(None, description="of the calibrated range")
    highest_c: float | None = Field(None, description="of the calibrated range")


class Certified(Inputs):
    name: str = ""
    temperature_c: float = Field(ge=COLDEST_C, le=HOTTEST_C, description="of its transition")
    enthalpy_j_per_g: float | None = Field(None, gt=0, description="certified; the same as mJ/mg")
    enthalpy_expanded_j_per_g: float = Field(0, ge=0, description="the certificate's U, for k = 2")
    temperature_expanded_k: float = Field(0, ge=0, le=50, description="the same")


class Standard(Certified):
    heating_rate_k_per_min: float | None = Field(None, gt=0, description="that it was melted at")
    area_uv_s_per_mg: float | None = Field(None, gt=0)
    sensitivity_uv_per_mw: float | None = Field(None, ge=0, le=1e4)
    source: str = Field("", description="the file that its area came from")

    @model_validator(mode="after")
    def _has_a_sensitivity(self) -> Self:
        if self.sensitivity_uv_per_mw is None and self.computed is None:
            raise ValueError(
                "give sensitivity_uv_per_mw, or enthalpy_j_per_g with area_uv_s_per_mg or a file"
            )
        if self.enthalpy_expanded_j_per_g and self.enthalpy_j_per_g is None:
            raise ValueError("enthalpy_expanded_j_per_g needs enthalpy_j_per_g; give it too")
        return self

    @property
    def computed(self) -> float | None:
        if self.area_uv_s_per_mg is None or self.enthalpy_j_per_g is None:
            return None
        return self.area_uv_s_per_mg / self.enthalpy_j_per_g

    @property
    def sensitivity(self) -> float:
        given = self.sensitivity_uv_per_mw
        return (self.computed or 0.0) if given is None else given


class RecordedStandard(Peak, Certified):
    file: str
    enthalpy_j_per_g: float = Field(gt=0, description="certified; the same as mJ/mg")


class CalibrationInputs(Conditions):
    standard: tuple[Standard, ...] = Field(
        max_length=1000,
        description="six or more: name, temperature_c, and sensitivity_uv_per_mw, or "
        "enthalpy_j_per_g with area_uv_s_per_mg or with file, from_c and to_c",
    )
    at_c: tuple[float, ...] = Field(
        (), max_length=1000, description="where to list the sensitivity; else every 50 K"
    )
    scatter_pct: float = Field(10, gt=0, description="residual_sd over the mean sensitivity [U]")

    @field_validator("standard")
    @classmethod
    def _are_enough(cls, standards: tuple[Standard, ...]) -> tuple[Standard, ...]:
        different = len({standard.temperature_c for standard in standards})
        if len(standards) < DEGREE + 2 or different <= DEGREE:
            raise ValueError(
                f"too few standards: {len(standards)}, at {different} temperatures. Five "
                f"coefficients and their uncertainty need {DEGREE + 2}, at {DEGREE + 1} or more"
            )
        return standards

    @model_validator(mode="after")
    def _has_a_rate(self) -> Self:
        """The record keeps the rate, so one that was not typed is taken from the standards."""
        rates = [s.heating_rate_k_per_min for s in self.standard if s.heating_rate_k_per_min]
        if rates and self.heating_rate_k_per_min is None:
            object.__setattr__(self, "heating_rate_k_per_min", median(rates))
        return self


SENSITIVITY = CalibrationKind(
    "dsc",
    "instrument",
    {name: name for name in COEFFICIENTS} | {"lowest": "lowest_c", "highest": "highest_c"},
    365,
    holds_for={"a0": ("crucible", "atmosphere", "heating_rate_k_per_min")},
)
