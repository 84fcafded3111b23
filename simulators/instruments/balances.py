"""Balances: a Sartorius of 6100 g by 0.1 g, and a Mettler Toledo of 220 g by 0.1 mg."""

import re

from simulators._device import Device, LineDevice, Reply, Wiring


class _Pan:
    def __init__(self, wiring: Wiring, capacity_g: float, decimals: int) -> None:
        self._wire = next(iter(wiring.channels.values()), None)
        self._capacity_g = capacity_g
        self.decimals = decimals
        self.tare_g = 0.0

    def look(self) -> tuple[float, bool] | None:
        """The net mass and whether it is steady; None under overload."""
        if self._wire is None:
            return 0.0, True
        samples = [self._wire.measure("g") for _ in range(4)]
        if self._wire.overloaded or samples[0] > self._capacity_g:
            return None
        steady = max(samples) - min(samples) < 2 * 10**-self.decimals
        return round(samples[0] - self.tare_g, self.decimals) + 0.0, steady


class Sartorius(Device):
    """`waits_for_stability` is the factory setting of older models."""

    def power_up(self, now_s: float) -> None:
        self.waits_for_stability = self.labelled = False
        self._pan = _Pan(self.wiring, 6100, 1)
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


class MettlerToledo(LineDevice):
    def power_up(self, now_s: float) -> None:
        self._pan = _Pan(self.wiring, 220, 4)
        self.talk_period_s = None

    def talk(self, now_s: float) -> bytes:
        return f"{self._weight('S', wait=False)}\r\n".encode()

    def answer(self, line: str, now_s: float) -> Reply:
        if line in ("S", "SI", "SIR", "@"):
            self.talk_period_s = 0.1 if line == "SIR" else None
        if line in ("@", "TAC"):
            self._pan.tare_g = 0
        if line in ("S", "SI", "SIR"):
            text = self._weight("S", wait=line == "S")
        elif line in ("T", "TI", "Z", "ZI"):
            text = self._tare(line)
        else:
            text = {
                "@": 'I4 A "SIMULATED"',
                "I4": 'I4 A "SIMULATED"',
                "I2": 'I2 A "XS204 Excellence 220.0090 g"',
                "I3": 'I3 A "1.00"',
                "TAC": "TAC A",
                "TA": f"TA A {self._pan.tare_g:10.4f} g",
            }.get(line, "ES")
        return Reply(f"{text}\r\n".encode(), 15 if text.endswith(" I") else 0.005)

    def _weight(self, ident: str, wait: bool) -> str:
        if (seen := self._pan.look()) is None:
            return f"{ident} +"
        if wait and not seen[1]:
            return f"{ident} I"
        return f"{ident} {'S' if seen[1] else 'D'} {seen[0]:10.4f} g"

    def _tare(self, command: str) -> str:
        before_g, self._pan.tare_g = self._pan.tare_g, 0
        text = self._weight(command, wait=len(command) == 1)
        self._pan.tare_g = float(text.split()[2]) if text.endswith("g") else before_g
        if command.startswith("Z") and text.endswith("g"):
            return "Z A" if command == "Z" else text[:4]
        return text
