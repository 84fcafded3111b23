"""What a calibration record holds, as the procedures declare it."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field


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
    noted: tuple[str, ...] = ()
    """Results that are kept for the record alone, and become no input."""
    preliminary_to: str | None = None
    """The test that must have this done. Its bench settings hold for the calibration as well."""
    valid_tests: int | None = None
    """How many of those tests it serves."""
    set_aside_by: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For values that stand alone: the typed inputs, besides its own, that displace each.

    Where this is empty, typing one value sets the whole record aside.
    """

    def displaced_by(self, typed: Set[str]) -> set[str]:
        """Those of its inputs that are not taken from a record when these are typed."""
        keys = set(self.values.values())
        displaced = {key for key in keys if typed & {key, *self.set_aside_by.get(key, ())}}
        return keys if displaced and not self.set_aside_by else displaced
