"""The alarms that stand, worked out from a journal's entries in one way for every display."""

from daq.alarms._alarms import (
    OF_A_CUT,
    OF_A_PROCEDURE,
    Alarm,
    Alarms,
    Change,
    Said,
    alarm_in,
    together,
)

__all__ = [
    "OF_A_CUT",
    "OF_A_PROCEDURE",
    "Alarm",
    "Alarms",
    "Change",
    "Said",
    "alarm_in",
    "together",
]
