"""The resistance that a simulated platinum thermometer has at its temperature."""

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


def _its90_ratio(probe: Mapping[str, Any], celsius: float) -> float:
    """Good from 0 °C up, which is all that the rigs need."""
    reference = 1 + celsius / 255
    for _ in range(12):
        found = sum(d * ((reference - 2.64) / 1.64) ** i for i, d in enumerate(_INVERSE))
        reference += (celsius - found) / 290
    ratio = reference
    for _ in range(5):
        ratio = reference + sum(
            (probe[key] or 0) * (ratio - 1) ** n for n, key in enumerate("abc", 1)
        )
    return ratio


def shown(wire: Wire, in_ohms: bool) -> float:
    """By a readout that converts to °C itself, unless it is set to ohms."""
    if wire.overloaded:
        return OPEN_CIRCUIT_OHM
    return resistance_ohm(wire) if in_ohms and wire.options["probe"] else wire.measure("°C")
