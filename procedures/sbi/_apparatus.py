"""The inputs that say how an SBI apparatus is calibrated, and how its record is evaluated."""

from typing import Any, Literal

from pydantic import Field

from procedures._declaration import MEASURED, Inputs, only_if

FLOW_FACTORS = ("kt_velocity", "kt_propane", "kt_heptane")
KT_RANGE: dict[str, Any] = {"ge": 0.3, "le": 1.5}


class Apparatus(Inputs):
    apparatus: str = Field("", description="whose calibrations apply; by default the bench's name")


class Adjusted(Apparatus):
    """A reading is (1 + gain error) × the true value + the zero."""

    o2_zero: float = Field(
        0, ge=-0.02, le=0.02, description="reading on nitrogen, mol/mol", **MEASURED
    )
    o2_gain_error: float = Field(0, ge=-0.5, le=0.5, description="relative", **MEASURED)
    co2_zero: float = Field(
        0, ge=-0.02, le=0.02, description="reading on nitrogen, mol/mol", **MEASURED
    )
    co2_gain_error: float = Field(0, ge=-0.5, le=0.5, description="relative", **MEASURED)
    light_zero: float = Field(
        0, ge=-20, le=20, description="reading with the beam blocked, %", **MEASURED
    )
    light_gain_error: float = Field(0, ge=-0.5, le=0.5, description="relative", **MEASURED)
    dp_zero: float = Field(0, ge=-20, le=20, description="reading with no pressure, Pa", **MEASURED)
    propane_zero: float = Field(
        0, ge=-130, le=130, description="reading with no flow, mg/s", **MEASURED
    )


class FlowFactors(Apparatus):
    kt_velocity: float | None = Field(None, **KT_RANGE, description="from sbi-velocity", **MEASURED)
    kt_propane: float | None = Field(None, **KT_RANGE, description="from sbi-propane", **MEASURED)
    kt_heptane: float | None = Field(None, **KT_RANGE, description="from sbi-heptane", **MEASURED)
    factor_tolerance_pct: float = Field(5, gt=0, description="each factor about kt [U]")
    uncertainty: Literal["evidence", "budget"] = Field(
        "evidence", description="with what the test and its records show, or the budget as written"
    )

    @property
    def factors(self) -> dict[str, float]:
        return self.model_dump(include=set(FLOW_FACTORS), exclude_none=True)


class Evaluated(Inputs):
    """Where the burner's smoke comes from, in the test of a specimen."""

    blank: bool = Field(False, description="no specimen is mounted: find the main burner's smoke")
    main_burner_smoke_m2_per_s: float | None = Field(
        None, ge=-0.1, le=1, description="from a blank run, in place of the baseline's smoke [U]"
    )
    main_burner_smoke_u_m2_per_s: float = Field(
        0.005,
        ge=0,
        le=0.1,
        description="its standard uncertainty",
        **only_if("main_burner_smoke_m2_per_s"),
    )
