"""The resistance that a simulated platinum thermometer has at its temperature."""

import math
from collections.abc import Mapping
from typing import Any

from simulators._device import Wire

OPEN_CIRCUIT_OHM = 9.9e37

# The inverse function of ITS-90 from 0 °C up: t = Σ Dᵢ ((Wr − 2.64) / 1.64)ⁱ. The drivers use the
# forward one; the two agree within 0.13 mK.
_INVERSE = (
    439.932854, 472.418020, 37.684494, 7.472018, 2.920828, 0.005184, -0.963864, -0.188732,
    0.191203, 0.049025,
)  # fmt: skip
# And below: T / 273.16 K = Σ Bᵢ ((Wr^(1/6) − 0.65) / 0.35)ⁱ.
_INVERSE_BELOW = (
    0.183324722, 0.240975303, 0.209108771, 0.190439972, 0.142648498, 0.077993465, 0.012475611,
    -0.032267127, -0.075291522, -0.056470670, 0.076201285, 0.123893204, -0.029201193,
    -0.091173542, 0.001317696, 0.026025526,
)  # fmt: skip


def resistance_ohm(wire: Wire) -> float:
    """A channel with no probe in the bench file is a plain resistance."""
    if wire.overloaded:
        return OPEN_CIRCUIT_OHM
    probe = wire.options["probe"]
    if probe is None:
        return wire.measure("Ω")
    t = wire.measure("°C")
    if probe["rtpw_ohm"]:
        return float(probe["rtpw_ohm"] * _its90_ratio(probe, t))
    a, b, c = (
        usual if probe[key] is None else probe[key]
        for key, usual in (("a", 3.9083e-3), ("b", -5.775e-7), ("c", -4.183e-12))
    )
    return float(probe["r0_ohm"] * (1 + t * (a + t * (b + (c * t * (t - 100) if t < 0 else 0)))))


def _celsius_at(reference: float) -> float:
    if reference >= 1:
        return sum(d * ((reference - 2.64) / 1.64) ** i for i, d in enumerate(_INVERSE))
    x: float = (reference ** (1 / 6) - 0.65) / 0.35
    return 273.16 * sum(b * x**i for i, b in enumerate(_INVERSE_BELOW)) - 273.15


def _its90_ratio(probe: Mapping[str, Any], celsius: float) -> float:
    reference = 1 + celsius / 255
    for _ in range(12):
        reference += (celsius - _celsius_at(reference)) / 290
    ratio = reference
    for _ in range(5):
        if ratio < 1 and (probe["a_low"] or probe["b_low"]):
            ratio = reference + (probe["a_low"] + probe["b_low"] * math.log(ratio)) * (ratio - 1)
        else:
            terms = ((probe[key] or 0) * (ratio - 1) ** n for n, key in enumerate("abc", 1))
            ratio = reference + sum(terms)
    return ratio


def shown(wire: Wire, in_ohms: bool) -> float:
    """By a readout that converts to °C itself, unless it is set to ohms."""
    if wire.overloaded:
        return OPEN_CIRCUIT_OHM
    return resistance_ohm(wire) if in_ohms and wire.options["probe"] else wire.measure("°C")
