"""What a calibration record holds, as the procedures declare it."""

from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from typing import Any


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
    shares: tuple[str, ...] = ()
    """Inputs of its model whose errors later tests have too, under the same names."""
    holds_for: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """For some values: the settings that must stay as they were when each was found."""
    kept_despite: tuple[str, ...] = ()
    """Checks that set it against other records. If one fails, either record may be at fault."""

    def conditions(self, inputs: Mapping[str, Any]) -> dict[str, dict[str, float | str]]:
        """What each value holds for, from the inputs of the calibration."""
        return {
            key: {name: inputs[name] for name in names if inputs.get(name) not in (None, "")}
            for key, names in self.holds_for.items()
        }

    @staticmethod
    def misfits(
        conditions: Mapping[str, Mapping[str, float | str]], inputs: Mapping[str, Any]
    ) -> dict[str, str]:
        """For each value that was found with other settings than these inputs have: how."""
        return {
            key: f"{key} was found with {name} = {then}, and not {inputs[name]}"
            for key, settings in conditions.items()
            for name, then in settings.items()
            if inputs.get(name) is not None and not _same(then, inputs[name])
        }

    def displaced_by(self, typed: Set[str]) -> set[str]:
        """Those of its inputs that are not taken from a record when these are typed."""
        keys = set(self.values.values())
        displaced = {key for key in keys if typed & {key, *self.set_aside_by.get(key, ())}}
        return keys if displaced and not self.set_aside_by else displaced


def _same(stored: float | str, given: Any) -> bool:
    """A number from the command line may still be text."""
    try:
        return bool(type(stored)(given) == stored)
    except (TypeError, ValueError):
        return False
