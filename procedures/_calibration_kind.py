"""What a calibration record holds, as the procedures declare it."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class CalibrationKind:
    """What one procedure finds and others use.

    `values` gives, for each result that is kept, the input that it becomes. `item` is the input
    that names what was calibrated.
    """

    name: str
    item: str
    values: Mapping[str, str]
    valid_days: int
