"""Thermometer readouts: Fluke 1594A and 1502A, and Isotech milliK."""

from datetime import UTC, datetime
from functools import lru_cache, partial

from simulators._device import LineDevice, Reply, Wire
from simulators.instruments._platinum import OPEN_CIRCUIT_OHM, resistance_ohm
from simulators.instruments._scpi import Handler, ScpiDevice, ScpiError, keyword, number

_BRIDGE_EPOCH_S = 1_237_818_800
_BRIDGE_CYCLE_S = 2


@lru_cache(1)
def _stamp(unix_s: float) -> str:
    return f"{datetime.fromtimestamp(unix_s, UTC):%Y-%m-%d %H:%M:%S}"


def _shown(wire: Wire, in_ohms: bool) -> float:
    if wire.overloaded:
        return OPEN_CIRCUIT_OHM
    return resistance_ohm(wire) if in_ohms and wire.options["probe"] else wire.measure("°C")


class Fluke1594A(ScpiDevice):
    """A stuck channel keeps its time stamp too, as when the bridge has stopped measuring."""

    identity = "FLUKE,1594A,SIMULATED,1.00"
    no_error = '0,"No error"'

    def reset(self) -> None:
        self._wires = {wire.options["input"]: wire for wire in self.wiring.channels.values()}
        self._in_ohms: set[int] = set()
        self._latest: dict[int, tuple[float, str]] = {}

    def commands(self) -> dict[str, Handler]:
        types = {f"CALCulate{n}:TYPE": partial(self._set_type, n) for n in range(1, 25)}
        return {"FETCh?": self._fetch, **types}

    def _set_type(self, channel: int, arguments: list[str]) -> None:
        self._in_ohms.discard(channel)
        if keyword(arguments[0], "TEMPerature", "RESistance") == "RES":
            self._in_ohms.add(channel)

    def _fetch(self, arguments: list[str]) -> str:
        channel = int(number(arguments[0]))
        if (wire := self._wires.get(channel)) is None:
            raise ScpiError(-230, "Data corrupt or stale")
        cycle_s = self.now_s // _BRIDGE_CYCLE_S * _BRIDGE_CYCLE_S
        latest = self._latest.get(channel)
        if latest is None or (latest[0] != cycle_s and not wire.stuck):
            in_ohms = channel in self._in_ohms
            value = f"{_shown(wire, in_ohms):.8g},{'O' if in_ohms else 'C'}"
            latest = self._latest[channel] = (
                cycle_s,
                f"{value},{channel},{_stamp(_BRIDGE_EPOCH_S + cycle_s)}",
            )
        return latest[1]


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
                lines.append("HART,1502A,SIMULATED,1.10")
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
        return f"t: {_shown(wire, in_ohms):8.{4 if in_ohms else 3}f} {self._unit}"


class MilliK(LineDevice):
    """Unlike in SCPI, each command of a chain starts from the root."""

    def power_up(self, now_s: float) -> None:
        self._channel, self._range_ohm = 1, 460.0

    def answer(self, line: str, now_s: float) -> Reply | None:
        for command in line.upper().split(";"):
            match command.split():
                case ["MILL:LIST?" | "MILLIK:LIST?"]:
                    return Reply(b"Isothermal Technology,milliK,SIMULATED,4.0.0\r")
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
