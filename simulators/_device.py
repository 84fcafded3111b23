"""A simulated instrument: bytes in, bytes out, and wires to a rig."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass
class Wire:
    """One channel or output of a bench file, as its instrument sees it.

    `sense(unit)` and `drive(value, unit)` reach the rig. `sensor` is the analog transducer in
    between, if any; its range is in `unit`.
    """

    options: Mapping[str, Any]
    unit: str
    sense: Callable[[str], float]
    drive: Callable[[float, str], None]
    sensor: Mapping[str, Any] | None = None
    overloaded: bool = False
    stuck: bool = False
    _last: float | None = field(default=None, repr=False)

    def measure(self, unit: str) -> float:
        """The value at the terminals: in volts or amperes behind a sensor, else in `unit`."""
        if not self.stuck or self._last is None:
            self._last = self.sense(unit) if self.sensor is None else self._transmit(self.sensor)
        return self._last

    def apply(self, value: float, unit: str) -> None:
        if self.sensor is None:
            self.drive(value, unit)
        else:
            gain, offset = _line(self.sensor)
            self.drive((value - offset) / gain, self.unit)

    def _transmit(self, sensor: Mapping[str, Any]) -> float:
        gain, offset = _line(sensor)
        return gain * self.sense(self.unit) + offset


def _line(sensor: Mapping[str, Any]) -> tuple[float, float]:
    """Gain and offset from the sensed quantity to volts or amperes."""
    (x0, x1), (y0, y1) = sensor["range"], sensor["signal"]
    if sensor["signal_unit"] == "mA":
        y0, y1 = (1e-3 * y * (sensor["shunt_ohm"] or 1) for y in (y0, y1))
    gain = (y1 - y0) / (x1 - x0)
    return gain, y0 - gain * x0


@dataclass
class Wiring:
    """What a bench file says of one instrument."""

    driver: str
    settings: Mapping[str, Any]
    channels: Mapping[str, Wire]
    outputs: Mapping[str, Wire]


class Reply(NamedTuple):
    data: bytes
    after_s: float = 0.02


class Device(ABC):
    talk_period_s: float | None = None
    """Set by an instrument that sends unasked."""

    def __init__(self, wiring: Wiring) -> None:
        self.wiring = wiring
        self.power_up(0.0)

    @abstractmethod
    def power_up(self, now_s: float) -> None:
        """Take the state that the instrument has after a power cut."""

    @abstractmethod
    def receive(self, data: bytes, now_s: float) -> list[Reply]: ...

    def talk(self, now_s: float) -> bytes:
        return b""


class LineDevice(Device):
    """An instrument whose commands end in CR or LF."""

    _pending = b""

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        *lines, self._pending = (self._pending + data).replace(b"\r", b"\n").split(b"\n")
        replies = (self.answer(line.decode("latin-1"), now_s) for line in lines if line)
        return [reply for reply in replies if reply is not None]

    @abstractmethod
    def answer(self, line: str, now_s: float) -> Reply | None: ...
