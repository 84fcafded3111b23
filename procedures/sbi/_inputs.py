"""What can be typed in or set for an SBI test, and what it shares with the preliminary tests."""

from contextlib import suppress
from statistics import fmean
from typing import Any, ClassVar, Literal

from pydantic import Field, model_validator

from procedures._declaration import MEASURED, Screening, only_if
from procedures.sbi._apparatus import FLOW_FACTORS, KT_RANGE, Adjusted, Evaluated, FlowFactors

THERMOCOUPLES = ("t_duct_1", "t_duct_2", "t_duct_3")
FLOW_RANGE_M3_PER_S = (0.50, 0.65)
BURNER_OFF_MG_PER_S = 300
ALSO_SEEN = ("surface_flash", "falling_parts", "smoke_outside_hood", "corner_gap", "collapse")
_GENERAL = only_if("model", "general")

Droplets = Literal["none", "brief", "lasting"]


class DuctInputs(Screening, FlowFactors, Adjusted):
    """For any procedure that burns something under the hood."""

    factors_for_kt: ClassVar[int] = 1
    """With this many factors known, their mean is kt."""

    kt: float = Field(**KT_RANGE, description="flow profile factor")
    kp: float = Field(1.08, ge=0.5, le=2, description="probe constant; 1.24 if hemispherical")
    duct_diameter_m: float = Field(0.315, ge=0.1, le=1, description="also the light path")
    o2_delay_s: float | None = Field(None, ge=0, le=60, description="calibrated O2 delay")
    co2_delay_s: float | None = Field(None, ge=0, le=60, description="calibrated CO2 delay")
    pressure_pa: float | None = Field(None, ge=5e4, le=1.2e5, description="in place of a barometer")
    relative_humidity_pct: float | None = Field(
        None, ge=0, le=100, description="in place of a hygrometer"
    )

    propane_mg_per_s: float = Field(647, gt=0, le=2500, description="burner supply")
    pre_test_s: float = Field(300, ge=0, description="stable conditions needed before the start")
    pre_test_limit_s: float = Field(3600, gt=0, description="give up after this long without them")
    igniter_s: float = Field(15, ge=3, le=60, description="an igniter is on for this long, once")
    no_flame_s: float = Field(18, ge=15, le=60, description="gas may flow this long with no flame")
    flame_rise_k: float = Field(5, gt=0, description="duct rise that is a sign of flame")
    flame_heat_kw: float = Field(10, gt=0, description="heat release that is a sign of flame")
    lost_flow_m3_per_s: float = Field(0.35, gt=0, le=0.5, description="exhaust is lost below this")
    lost_s: float = Field(9, ge=0, le=30, description="exhaust or data may be lost this long")
    burnt_out_kw: float = Field(2, gt=0, description="burning has ended below this")

    ambient_tolerance_k: float = Field(10, gt=0, description="room, about 20 °C [U]")
    duct_tolerance_k: float = Field(4, gt=0, description="duct about the room, at the start [U]")
    mark_temperature_k: float = Field(2.5, gt=0, description="fall that marks the switch [U]")
    mark_o2: float = Field(0.0005, gt=0, description="O2 rise that marks the switch [U]")
    mark_co2: float = Field(0.0002, gt=0, description="CO2 fall that marks the switch [U]")
    gas_drift: float = Field(0.0002, gt=0, description="start to end, each gas [U]")
    thermocouple_pct: float = Field(1, gt=0, description="a thermocouple from their mean [U]")
    thermocouple_scans: int = Field(10, ge=0, description="scans allowed beyond that [U]")
    switch_limit_s: float = Field(12, gt=0, description="burner switch response [U]")

    @model_validator(mode="before")
    @classmethod
    def _kt_from_its_factors(cls, given: Any) -> Any:
        # A factor that is no number is reported by its own field.
        with suppress(AttributeError, TypeError, ValueError):
            factors = [float(given[name]) for name in FLOW_FACTORS if given.get(name) is not None]
            if len(factors) >= cls.factors_for_kt:
                return given | {"kt": fmean(factors)}
        return given

    @property
    def heat_per_o2_kj_per_m3(self) -> float:
        """E′ of what is burnt."""
        return 17_200


class SbiInputs(Evaluated, DuctInputs):
    factors_for_kt = len(FLOW_FACTORS)

    product: str = Field("", description="what is tested")
    model: Literal["fixed", "general"] = Field(
        "fixed", description="fixed constants, or the general model of LNEC 57/2008"
    )
    energy_kj_per_m3: float = Field(17_200, ge=1e4, le=2.5e4, description="E′, fixed model")
    energy_mj_per_kg: float = Field(13.1, ge=5, le=25, description="E, general model", **_GENERAL)
    centre_velocity_m_per_s: float = Field(9.6, gt=0, description="general model", **_GENERAL)
    flame_spread: bool | None = Field(
        None, description="flame reached the edge of the long wing", **MEASURED
    )
    droplets: Droplets | None = Field(
        None, description="burning droplets within 600 s; lasting is over 10 s", **MEASURED
    )
    surface_flash: bool | None = Field(None, description="was seen [U]", **MEASURED)
    falling_parts: bool | None = Field(None, description="were seen [U]", **MEASURED)
    smoke_outside_hood: bool | None = Field(None, description="was seen [U]", **MEASURED)
    corner_gap: bool | None = Field(None, description="opened between the wings [U]", **MEASURED)
    collapse: bool | None = Field(None, description="of the specimen [U]", **MEASURED)
    mark_s: float | None = Field(
        None,
        ge=270,
        le=390,
        description="last scan before the duct's dip, where that is too small to find [U]",
        **MEASURED,
    )
    review_s: float = Field(0, ge=0, le=3600, description="further wait for the closing review")
    burn_out_limit_s: float = Field(1800, ge=0, description="longest wait for burning to end")

    propane_tolerance_mg_per_s: float = Field(10, gt=0, description="about the supply [U]")
    shift_limit_s: float = Field(15, gt=0, description="shift of all channels, under [U]")
    delay_tolerance_s: float = Field(6, ge=0, description="found against calibrated delay [U]")
    burner_sd_kw: float = Field(1, gt=0, description="deviation of burner heat, under [U]")
    burner_smoke_m2_per_s: float = Field(0.1, gt=0, description="burner smoke, about 0 [U]")
    burner_smoke_sd_m2_per_s: float = Field(0.01, gt=0, description="its deviation, under [U]")
    light_drift_pct: float = Field(2, gt=0, description="start to end [U]")

    @property
    def heat_per_o2_kj_per_m3(self) -> float:
        return self.energy_kj_per_m3
