"""A rig with no physics: it shows whatever it is told, and its outputs move nothing."""

from collections.abc import Mapping
from typing import Any

from simulators._rig import Rig


class RecordedRig(Rig):
    """`options` gives the unit of each channel. A value stays in `shown` until it is replaced."""

    def __init__(self, options: Mapping[str, str], seed: int = 0) -> None:
        self.sensed, self.driven = options, {}
        self.shown = dict.fromkeys(options, 0.0)

    def advance(self, now_s: float) -> None:
        """The recording has its own pace."""

    def sense(self, name: str) -> float:
        return self.shown[name]

    def drive(self, name: str, value: float) -> None:
        """It has nothing to drive."""

    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        return {}
