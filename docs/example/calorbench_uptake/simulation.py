"""The scale as seen on the wire, and the specimen behind it."""

from collections.abc import Mapping
from typing import Any

from simulators import Answer, LineDevice, Reply, Rig, RigOptions


class SimulatedScale(LineDevice):
    def power_up(self, now_s: float) -> None:
        """It has no state to lose."""

    def answer(self, line: str, now_s: float) -> Reply | None:
        if line == "ID?":
            # This word marks every run on it as simulated.
            return Reply(b"TOY SCALE SIMULATED\r\n")
        (wire,) = self.wiring.channels.values()
        return Reply(b"%+07.1f S\r\n" % wire.measure("g")) if line == "W?" else None


class SoakingOptions(RigOptions):
    uptake_pct: float = 5


class SoakingRig(Rig):
    options_model = SoakingOptions

    def __init__(self, options: SoakingOptions, seed: int) -> None:
        self.sensed, self.driven = {"balance": "g"}, {}
        self._uptake_pct = options.uptake_pct
        self._on_pan_g = 0.0

    def advance(self, now_s: float) -> None:
        """Nothing changes by itself."""

    def sense(self, name: str) -> float:
        return self._on_pan_g

    def drive(self, name: str, value: float) -> None:
        """It has no outputs."""

    def truth(self, context: Mapping[str, Any] | None = None) -> dict[str, float]:
        return {"uptake": self._uptake_pct}

    def operate(self, prompt: str, context: Mapping[str, Any]) -> Answer:
        masses_g = {"dry": 400.0, "wet": 400 + 4 * self._uptake_pct}
        self._on_pan_g = masses_g[context["state"]] if prompt == "weigh" else 0
        return Answer()
