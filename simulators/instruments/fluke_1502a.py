"""A Fluke 1502A thermometer readout."""

from simulators._device import LineDevice, Reply
from simulators.instruments._identity import serial_of
from simulators.instruments._platinum import shown


class Fluke1502A(LineDevice):
    """It powers up in full duplex, echoing commands, and sends a reading each second."""

    def power_up(self, now_s: float) -> None:
        self._echo, self._unit = True, "C"
        self.talk_period_s = 1.0

    def answer(self, line: str, now_s: float) -> Reply | None:
        lines = [line] if self._echo else []
        match line.upper().replace(" ", "").partition("="):
            case ("T", "", ""):
                lines.append(self._reading())
            case ("F" | "FETC?" | "FETCH?", "", ""):
                lines.append(self._reading()[2:-2].strip())
            case ("*IDN?", "", ""):
                lines.append(f"HART,1502A,{serial_of(self.wiring)},1.10")
            case ("U", "=", "C" | "O" as unit):
                self._unit = unit
            case ("DU", "=", mode):
                self._echo = mode.startswith("F")
            case ("SA", "=", period) if period.isdecimal():
                self.talk_period_s = int(period) or None
        return (
            Reply("".join(f"{text}\r\n" for text in lines).encode("latin-1"), 0.1)
            if lines
            else None
        )

    def talk(self, now_s: float) -> bytes:
        return f"{self._reading()}\r\n".encode()

    def _reading(self) -> str:
        wire = next(iter(self.wiring.channels.values()), None)
        # Unconfirmed: what it shows for an open probe.
        if wire is None or wire.overloaded:
            return f"t: ........ {self._unit}"
        in_ohms = self._unit == "O"
        return f"t: {shown(wire, in_ohms):8.{4 if in_ohms else 3}f} {self._unit}"
