"""One value from an instrument, with how far it can be trusted."""

from enum import StrEnum
from typing import NamedTuple

ON_CALIBRATION_GAS = "the analyser is on calibration gas"
"""The cause of an invalid reading that is sound, but not of the sample. It keeps its unit."""


class Quality(StrEnum):
    GOOD = "good"
    MISSING = "missing"
    STALE = "stale"
    OVERLOAD = "overload"
    UNSTABLE = "unstable"
    INVALID = "invalid"
    IDLE = "idle"
    """Not measured just now, by design: its meter is on another function."""

    @property
    def is_fault(self) -> bool:
        """A balance that is settling, or a meter on another function, is in good order."""
        return self not in (Quality.GOOD, Quality.UNSTABLE, Quality.IDLE)


class Reading(NamedTuple):
    """`raw` is the number that the instrument sent, where `value` was converted from it."""

    value: float | None
    unit: str
    quality: Quality = Quality.GOOD
    cause: str = ""
    raw: float | None = None

    @classmethod
    def without_value(cls, quality: Quality, cause: str, raw: float | None = None) -> "Reading":
        return cls(None, "", quality, cause, raw)
