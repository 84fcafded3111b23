"""From the resistance of a platinum thermometer to its temperature, by its certificate."""

import math
from typing import Self

from pydantic import Field, model_validator

from drivers._options import Options
from drivers._reading import Quality, Reading

_ZERO_C_K, _WATER_K = 273.15, 273.16
# The reference functions of ITS-90, below and above the triple point of water.
_ITS90_A = (
    -2.13534729, 3.18324720, -1.80143597, 0.71727204, 0.50344027, -0.61899395, -0.05332322,
    0.28021362, 0.10715224, -0.29302865, 0.04459872, 0.11868632, -0.05248134,
)  # fmt: skip
_ITS90_C = (
    2.78157254, 1.64650916, -0.13714390, -0.00649767, -0.00234444, 0.00511868, 0.00187982,
    -0.00204472, -0.00046122, 0.00045724,
)  # fmt: skip
# Resistance ratios a little beyond argon and silver, and beyond −200 and 850 °C.
_ITS90_RATIOS, _CVD_RATIOS = (0.2, 4.3), (0.18, 3.91)


def _polynomial(coefficients: tuple[float, ...], x: float) -> float:
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def reference_ratio(celsius: float) -> float:
    """Wr of ITS-90."""
    kelvin = celsius + _ZERO_C_K
    if kelvin < _WATER_K:
        return math.exp(_polynomial(_ITS90_A, (math.log(kelvin / _WATER_K) + 1.5) / 1.5))
    return _polynomial(_ITS90_C, (kelvin - 754.15) / 481)


class Probe(Options):
    """With `r0_ohm`, the Callendar-Van Dusen equation; its defaults are those of IEC 60751.

    With `rtpw_ohm`, ITS-90: a, b and c are the deviation. It serves both sides of the triple point
    of water, as from mercury to gallium, unless a_low or b_low give the one from argon to water.
    """

    r0_ohm: float | None = Field(None, gt=0)
    rtpw_ohm: float | None = Field(None, gt=0)
    a: float | None = None
    b: float | None = None
    c: float | None = None
    a_low: float = Field(0, ge=-0.05, le=0.05)
    b_low: float = Field(0, ge=-0.05, le=0.05)

    @model_validator(mode="after")
    def _is_one_scale(self) -> Self:
        if (self.r0_ohm is None) == (self.rtpw_ohm is None):
            raise ValueError("give r0_ohm for Callendar-Van Dusen, or rtpw_ohm for ITS-90")
        if self.r0_ohm is None:
            if any(abs(term or 0) > 0.05 for term in (self.a, self.b, self.c)):
                raise ValueError("an ITS-90 deviation coefficient is far too large; check it")
        elif self.a_low or self.b_low:
            raise ValueError("a_low and b_low go with rtpw_ohm")
        else:
            a, b, c = self._cvd
            if not (3.7e-3 < a < 4.1e-3 and -1e-6 < b < 0 and abs(c) < 1e-10):
                raise ValueError("a, b and c must be near 3.9083e-3, -5.775e-7 and -4.183e-12")
        return self

    @property
    def _cvd(self) -> tuple[float, float, float]:
        return (
            3.9083e-3 if self.a is None else self.a,
            -5.775e-7 if self.b is None else self.b,
            -4.183e-12 if self.c is None else self.c,
        )

    def convert(self, reading: Reading) -> Reading:
        """From a reading in ohms to one in °C."""
        if reading.value is None:
            return reading
        ratio = reading.value / (self.r0_ohm or self.rtpw_ohm or 1)
        low, high = _CVD_RATIOS if self.r0_ohm else _ITS90_RATIOS
        if not low <= ratio <= high:
            cause = "the probe is open or shorted, or is not the one in the bench file"
            return Reading.without_value(Quality.OVERLOAD, cause, reading.value)
        celsius = self._by_cvd(ratio) if self.r0_ohm else self._by_its90(ratio)
        return Reading(round(celsius, 6), "°C", raw=reading.value)

    def _by_cvd(self, ratio: float) -> float:
        a, b, c = self._cvd
        t = 2 * (ratio - 1) / (a + math.sqrt(a * a + 4 * b * (ratio - 1)))
        for _ in range(4 if ratio < 1 else 0):
            error = 1 + a * t + b * t * t + c * (t - 100) * t**3 - ratio
            t -= error / (a + 2 * b * t + c * (4 * t - 300) * t * t)
        return t

    def _by_its90(self, ratio: float) -> float:
        if ratio < 1 and (self.a_low or self.b_low):
            deviation = (ratio - 1) * (self.a_low + self.b_low * math.log(ratio))
        else:
            deviation = _polynomial((0, self.a or 0, self.b or 0, self.c or 0), ratio - 1)
        t = 250 * (ratio - 1)
        for _ in range(6):
            slope = reference_ratio(t + 0.5) - reference_ratio(t - 0.5)
            t -= (reference_ratio(t) - (ratio - deviation)) / slope
        return t


class Thermometer(Options):
    """A channel that is read in ohms and converted here, where it has a `probe`."""

    probe: Probe | None = None
