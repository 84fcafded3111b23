"""The fixed times of an SBI test, in seconds from the start of recording."""

STEP_S = 3
START_VALUES_S = (30, 90)
LIGHTING_S = 120
SETTLED_S = 150
BASELINE_S = (210, 270)
SWITCH_S = 300
SWITCH_SETTLED_S = 312
TEN_MINUTES_S = 900
ASSESSMENT_ENDS_S = 1500
GAS_OFF_S = 1560
END_VALUES_AFTER_S = 60
END_VALUES_OVER_S = 30


def scan_at(time_s: float) -> int:
    return round(time_s / STEP_S)


def window(first_s: float, last_s: float) -> slice:
    """The scans of a window, with both its ends."""
    return slice(scan_at(first_s), scan_at(last_s) + 1)


START_VALUES = window(*START_VALUES_S)
BASELINE = window(*BASELINE_S)
SWITCH = scan_at(SWITCH_S)
