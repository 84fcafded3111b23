"""A Mettler Toledo balance of 220 g by 0.1 mg."""

from simulators._device import LineDevice, Reply
from simulators.instruments._identity import serial_of
from simulators.instruments._pan import Pan


class MettlerToledo(LineDevice):
    def power_up(self, now_s: float) -> None:
        self._pan = Pan(self.wiring, 220, 4)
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
                "@": f'I4 A "{serial_of(self.wiring)}"',
                "I4": f'I4 A "{serial_of(self.wiring)}"',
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
