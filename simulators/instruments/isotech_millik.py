"""An Isotech milliK."""

from simulators._device import LineDevice, Reply
from simulators.instruments._identity import serial_of
from simulators.instruments._platinum import OPEN_CIRCUIT_OHM, resistance_ohm


class MilliK(LineDevice):
    """Each command of a chain starts from the root. It has the scanners that its inputs need."""

    def power_up(self, now_s: float) -> None:
        self._channel, self._range_ohm = 1, 460.0
        inputs = (wire.options["input"] for wire in self.wiring.channels.values())
        self.scanners: int = max(inputs, default=1) // 10

    def answer(self, line: str, now_s: float) -> Reply | None:
        for command in line.upper().split(";"):
            match command.split():
                case ["MILL:LIST?" | "MILLIK:LIST?"]:
                    units = [f"millisKanner,{n + 1},2.01" for n in range(self.scanners)]
                    units.append(f"milliK,{serial_of(self.wiring)},4.0.0")
                    return Reply("".join(f"Isothermal Technology,{u}\r" for u in units).encode())
                case ["SENSE:CHANNEL", channel] if channel.isdecimal():
                    self._channel = int(channel)
                case ["SENSE:RESISTANCE:RANGE", ohms] if ohms.isdecimal():
                    self._range_ohm = float(ohms)
                case ["READ?"]:
                    return Reply(f"{self._ohms():.8E}\r".encode(), 0.4)
        return None

    def _ohms(self) -> float:
        for wire in self.wiring.channels.values():
            if (
                wire.options["input"] == self._channel
                and (ohms := resistance_ohm(wire)) <= self._range_ohm
            ):
                return ohms
        return OPEN_CIRCUIT_OHM
