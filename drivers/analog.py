"""Sensors with no protocol: a voltage or a current that another instrument reads or sets."""

from typing import Literal, Self

from pydantic import Field, model_validator

from drivers._options import Options
from drivers._reading import Quality, Reading

# How far below the first point and above the second a working sensor goes, in spans. An
# analyser or a photocell is adjusted on points inside its range; a transducer on its ends.
_HEADROOM = {
    "setra-267": (0.05, 0.02),
    "druck-ptx-1400": (0.02, 0.02),
    "photocell": (0.02, 0.20),
    "servomex-analog": (0.05, 0.20),
    "bronkhorst-analog": (0.02, 0.05),
    "linear": (0.05, 0.05),
}
# NAMUR NE43: a 4-20 mA transmitter signals a fault outside these.
_LOOP_FAULT_MA = (3.6, 21.0)


class AnalogSensor(Options):
    """A straight line through two points: `signal[i]` on the wire means `range[i]`."""

    model: Literal[
        "setra-267", "druck-ptx-1400", "photocell", "servomex-analog", "bronkhorst-analog", "linear"
    ]
    signal: tuple[float, float]
    signal_unit: Literal["V", "mA"] = "V"
    range: tuple[float, float]
    shunt_ohm: float | None = Field(None, gt=0)
    signal_limits: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _is_a_line(self) -> Self:
        if self.signal[0] >= self.signal[1] or self.range[0] == self.range[1]:
            raise ValueError("signal must rise, and range must have two different values")
        if self.shunt_ohm is not None and self.signal_unit != "mA":
            raise ValueError('shunt_ohm goes with signal_unit = "mA"')
        return self

    @property
    def terminal_unit(self) -> str:
        """What the instrument at the other end of the wire measures or sets."""
        return "A" if self.signal_unit == "mA" and self.shunt_ohm is None else "V"

    @property
    def _signal_per_terminal_unit(self) -> float:
        return 1.0 if self.signal_unit == "V" else 1000 / (self.shunt_ohm or 1)

    def convert(self, reading: Reading, unit: str) -> Reading:
        """From a reading at the terminals to one in `unit`, the unit of `range`."""
        if reading.value is None:
            return reading
        signal = reading.value * self._signal_per_terminal_unit
        low, high = self.signal
        below, above = _HEADROOM[self.model]
        limits = self.signal_limits or (low - below * (high - low), high + above * (high - low))
        is_loop = self.signal_unit == "mA" and low > _LOOP_FAULT_MA[0]
        if is_loop and not _LOOP_FAULT_MA[0] < signal < _LOOP_FAULT_MA[1]:
            cause = "the loop current signals a fault; check the wiring and the loop supply"
            return Reading.without_value(Quality.INVALID, cause, reading.value)
        if not limits[0] <= signal <= limits[1]:
            cause = f"the signal is outside {limits[0]:.4g} to {limits[1]:.4g} {self.signal_unit}"
            return Reading.without_value(Quality.OVERLOAD, cause, reading.value)
        value = self.range[0] + (signal - low) / (high - low) * (self.range[1] - self.range[0])
        return reading._replace(value=value, unit=unit, raw=reading.value)

    def terminal_value(self, value: float) -> float:
        """What an output must put on the wire to ask for `value`."""
        low, high = self.signal
        fraction = (value - self.range[0]) / (self.range[1] - self.range[0])
        return (low + fraction * (high - low)) / self._signal_per_terminal_unit
