"""A Rotronic HygroClip 2 probe. The reply follows captures from real probes."""

import re

from simulators._device import LineDevice, Reply
from simulators.instruments._identity import serial_of

_START_UP_S = 1.3


class Rotronic(LineDevice):
    """In `alarms`, 32 is a poor sensor, and 64 and 128 are simulated values."""

    alarms = 0

    def power_up(self, now_s: float) -> None:
        self._ready_at_s = now_s + _START_UP_S if now_s else 0

    def answer(self, line: str, now_s: float) -> Reply | None:
        node = self.wiring.settings["node"] % 99
        request = re.search(r"\{[A-Z ](\d\d)RDD.$", line)
        if request is None or int(request[1]) not in (node, 99):
            return None
        shown = {"humidity": "---.--", "temperature": "---.--"}
        for wire in self.wiring.channels.values():
            quantity = wire.options["quantity"]
            if now_s >= self._ready_at_s and not wire.overloaded:
                shown[quantity] = f"{wire.measure('%' if quantity == 'humidity' else '°C'):6.2f}"
        text = (
            f"{{F{node:02d}rdd 001;{shown['humidity']};%rh;000;=;{shown['temperature']};°C;000;=;"
            f"nc;---.- ;°C;000; ;001;V1.4-1;{serial_of(self.wiring)} ;"
            f"HygroClip 2 ;{self.alarms:03d};"
        ).encode("latin-1")
        return Reply(text + bytes([(sum(text) & 0x3F) + 0x20]) + b"\r", 0.1)
