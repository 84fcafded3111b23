"""The calibration records that the preliminary tests give."""

from dataclasses import replace

from procedures._calibration_kind import CalibrationKind
from procedures.sbi._model import ADJUSTMENTS

_HALF_YEAR, _YEAR = 183, 365
_FLOW_AND_HEAT = (
    "kp",
    "velocity_factor",
    "duct_diameter",
    "dp",
    "t_duct",
    "o2_density",
    "humidity",
    "pressure",
)


def _kind(
    name: str,
    valid_days: int,
    values: dict[str, str],
    noted: tuple[str, ...] = (),
    valid_tests: int | None = None,
) -> CalibrationKind:
    set_aside_by = {key: ("kt",) if key.startswith("kt_") else () for key in values.values()}
    return CalibrationKind(
        name,
        "apparatus",
        values,
        valid_days,
        noted,
        "sbi",
        valid_tests,
        set_aside_by,
        kept_despite=("flow_factors",),
    )


def _by_burning(kind: CalibrationKind, factor: str) -> CalibrationKind:
    """A burn finds the factor that makes the heat right, whatever else is wrong with the flow."""
    return replace(kind, shares=_FLOW_AND_HEAT, holds_for={factor: ("kp", "duct_diameter_m")})


ADJUSTMENT = _kind("sbi-adjust", 0, {n: n for n in (*ADJUSTMENTS, "propane_zero")}, valid_tests=1)
ANALYSER_DRIFT = _kind("sbi-analyser-drift", _HALF_YEAR, {}, ("drift", "noise"))
LIGHT = _kind("sbi-light", _HALF_YEAR, {}, ("drift", "noise", "filter_error"))
FLOWMETER = _kind("sbi-flowmeter", _HALF_YEAR, {}, ("difference",))
_STEPS = {"kt_propane": "kt_propane", "o2_delay": "o2_delay_s", "co2_delay": "co2_delay_s"}
PROPANE = _by_burning(_kind("sbi-propane", 31, _STEPS, ("kt",), valid_tests=30), "kt_propane")
HEPTANE = _by_burning(
    _kind("sbi-heptane", _YEAR, {"kt_heptane": "kt_heptane"}, ("kt",)), "kt_heptane"
)
VELOCITY = _kind("sbi-velocity", _YEAR, {"kt_velocity": "kt_velocity"}, ("kt",))
