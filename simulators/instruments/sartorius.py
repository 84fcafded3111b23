"""A Sartorius balance of 6100 g by 0.1 g."""

import re

from simulators._device import Device, Reply
from simulators.instruments._identity import serial_of
from simulators.instruments._pan import Pan


class Sartorius(Device):
    """`waits_for_stability` is the factory setting of older models.

    `prints_gross` adds lines of the gross and the tare, `status` is shown in place of a weight,
    and `talk_period_s` is that of auto-print.
    """

    prints_gross = False
    decimal_mark = "."
    status: str | None = None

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

    def talk(self, now_s: float) -> bytes:
        return f"{text}\r\n".encode() if (text := self._obey(b"P")) else b""

    def _obey(self, command: bytes) -> str | None:
        seen = self._pan.look()
        if command in (b"T", b"U") and seen:
            self._pan.tare_g += seen[0]
        if command != b"P":
            serial = serial_of(self.wiring)
            return {b"x1_": "BL6100", b"x2_": serial, b"x3_": "00-20-12"}.get(command)
        if self.status is not None:
            return f"Stat  {self.status:^14}"
        if seen is None:
            return "Stat  " * self.labelled + "      H       "
        net_g, steady = seen
        if self.waits_for_stability and not steady:
            return None
        tare_g, unit = self._pan.tare_g, "g" if steady else ""
        masses = {"G#": net_g + tare_g, "T": tare_g} if self.prints_gross else {}
        lines = (
            f"{label:<6}" * (self.labelled or self.prints_gross)
            + f"{'-' if mass_g < 0 else '+'} {abs(mass_g):8.1f} {unit:<3}"
            for label, mass_g in (masses | {"N": net_g}).items()
        )
        return "\r\n".join(lines).replace(".", self.decimal_mark)
