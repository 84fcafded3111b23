"""The hard-wired supply of an SBI bench's valves: a contactor, and then a watchdog relay."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field

from simulators._rig import Answer, RigOptions

_REACTION_S = 0.4


class Interlocks(RigOptions):
    watchdog_s: float = Field(13, gt=0, description="from the last heartbeat until the valves shut")
    miswired: Literal[
        "nothing", "watchdog", "emergency_stop", "exhaust_switch", "mains", "reset"
    ] = Field("nothing", description="an interlock that is bridged, or a reset button that sticks")


class ValveSupply:
    """A bench has a watchdog if it has a heartbeat, which its instrument drives from the start."""

    def __init__(self, options: Interlocks) -> None:
        self._options = options
        self._contactor_in = True
        self._heartbeat: float | None = None
        self._drops_at_s = -math.inf

    def is_live(self, now_s: float) -> bool:
        bridged = self._heartbeat is None or self._options.miswired == "watchdog"
        return self._contactor_in and (bridged or now_s < self._drops_at_s)

    def beat(self, level: float, now_s: float) -> None:
        """Only a rising edge feeds it. A contact that stays closed does not."""
        if level and not self._heartbeat:
            self._drops_at_s = now_s + self._options.watchdog_s
        self._heartbeat = level

    def lose_mains(self, reset: bool) -> None:
        self._trip("mains")
        if reset or self._options.miswired == "reset":
            self.reset()

    def reset(self) -> None:
        self._contactor_in = True

    def operate(
        self, prompt: str, context: Mapping[str, Any], now_s: float, relay: float
    ) -> Answer:
        """The operator's part in the proof test. `relay` is that of the shut-off valve."""
        sticks = self._options.miswired == "reset"
        if prompt in ("bottle", "reset") or (prompt == "restore" and sticks):
            self.reset()
        elif prompt == "trip":
            self._trip(context["interlock"])
        elif prompt == "watch":
            never = self._options.miswired == "watchdog"
            return Answer({}, 60 if never else max(self._drops_at_s - now_s, 0) + _REACTION_S)
        is_open = bool(relay) and self.is_live(now_s)
        if prompt in ("bottle", "trip", "still_shut"):
            return Answer({"is_shut": not is_open})
        return Answer({"is_open": is_open} if prompt == "open" else {})

    def _trip(self, interlock: str) -> None:
        self._contactor_in &= self._options.miswired == interlock
