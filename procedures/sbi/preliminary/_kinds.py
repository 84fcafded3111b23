"""The calibration records that the preliminary tests give."""

from procedures._calibration_kind import CalibrationKind
from procedures.sbi._model import ADJUSTMENTS

_HALF_YEAR, _YEAR = 183, 365


def _kind(
    name: str,
    valid_days: int,
    values: dict[str, str],
    noted: tuple[str, ...] = (),
    valid_tests: int | None = None,
) -> CalibrationKind:
    set_aside_by = {key: ("kt",) if key.startswith("kt_") else () for key in values.values()}
    return CalibrationKind(
        name, "apparatus", values, valid_days, noted, "sbi", valid_tests, set_aside_by
    )


ADJUSTMENT = _kind("sbi-adjust", 0, {n: n for n in (*ADJUSTMENTS, "propane_zero")}, valid_tests=1)
ANALYSER_DRIFT = _kind("sbi-analyser-drift", _HALF_YEAR, {}, ("drift", "noise"))
LIGHT = _kind("sbi-light", _HALF_YEAR, {}, ("drift", "noise", "filter_error"))
FLOWMETER = _kind("sbi-flowmeter", _HALF_YEAR, {}, ("difference",))
PROPANE = _kind(
    "sbi-propane",
    31,
    {"kt_propane": "kt_propane", "o2_delay": "o2_delay_s", "co2_delay": "co2_delay_s"},
    ("kt",),
    valid_tests=30,
)
HEPTANE = _kind("sbi-heptane", _YEAR, {"kt_heptane": "kt_heptane"}, ("kt",))
VELOCITY = _kind("sbi-velocity", _YEAR, {"kt_velocity": "kt_velocity"}, ("kt",))
