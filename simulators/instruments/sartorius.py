"""A Sartorius balance of 6100 g by 0.1 g."""

import re

from simulators._device import Device, Reply
from simulators.instruments._pan import Pan


class Sartorius(Device):
    """`waits_for_stability` is the factory setting of older models."""

    def power_up(self, now_s: float) -> None:
        self.waits_for_stability = self.labelled = False
        self._pan = Pan(self.wiring, 6100, 1)
        self._pending = b""

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        self._pending += data
        texts = []
        # A command needs no line end.
        while match := re.search(rb"\x1b([A-Z]|[a-z][^_\x1b]*_)", self._pending):
            self._pending = self._pending[match.end() :]
            texts.append(self._obey(match[1]))
        self._pending = self._pending[-16:]
        return [Reply(f"{text}\r\n".encode(), 0.15) for text in texts if text]

    def _obey(self, command: bytes) -> str | None:
        seen = self._pan.look()
        if command in (b"T", b"U") and seen:
            self._pan.tare_g += seen[0]
        if command != b"P":
            return {b"x1_": "BL6100", b"x2_": "SIMULATED", b"x3_": "00-20-12"}.get(command)
        if seen is None:
            return "Stat  " * self.labelled + "      H       "
        net_g, steady = seen
        if self.waits_for_stability and not steady:
            return None
        line = f"{'-' if net_g < 0 else '+'} {abs(net_g):8.1f} {'g' if steady else '':<3}"
        return "N     " * self.labelled + line
