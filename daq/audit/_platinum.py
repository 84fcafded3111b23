"""Platinum thermometers, against the tables of IEC 60751 and the fixed points of ITS-90."""

import math
from collections.abc import Iterator

from daq.audit._case import Case, Source, Suite
from drivers import Reading
from drivers.platinum import Probe

_PT100_OHM = {
    -200: 18.5201, -100: 60.2558, -50: 80.3063, 25: 109.7347, 100: 138.5055, 200: 175.8560,
    400: 247.0920, 850: 390.4811,
}  # fmt: skip
_FIXED_POINTS = {
    "argon": (83.8058, 0.21585975),
    "mercury": (234.3156, 0.84414211),
    "water": (273.16, 1.0),
    "gallium": (302.9146, 1.11813889),
    "indium": (429.7485, 1.60980185),
    "tin": (505.078, 1.89279768),
    "zinc": (692.677, 2.56891730),
    "aluminium": (933.473, 3.37600860),
    "silver": (1234.93, 4.28642053),
}


def _celsius(probe: Probe, ohm: float) -> float:
    celsius = probe.convert(Reading(ohm, "Ω")).value
    return float("nan") if celsius is None else celsius


def industrial() -> Iterator[Case]:
    probe, source = Probe(r0_ohm=100), Source("IEC 60751, its equation to 0.1 mΩ", "specification")
    for celsius, ohm in _PT100_OHM.items():
        yield source.within(f"Pt100 at {ohm:.4f} Ω", _celsius(probe, ohm), celsius, 0.0002, "°C")


def standard() -> Iterator[Case]:
    probe, source = Probe(rtpw_ohm=25), Source("ITS-90, table 1")
    for name, (kelvin, ratio) in _FIXED_POINTS.items():
        found_k = _celsius(probe, 25 * ratio) + 273.15
        yield source.within(f"Fixed point of {name}", found_k, kelvin, 0.00001, "K")


def calibrated() -> Iterator[Case]:
    """Each probe's own equation gives its resistance, and the program must invert that."""
    source = Source("the equation of IEC 60751", "specification")
    probe = Probe(r0_ohm=1000.4, a=3.95e-3, b=-6.1e-7, c=-9e-12)
    for t in (-195.0, -0.5, 0.5, 655.0):
        ratio = 1 + 3.95e-3 * t - 6.1e-7 * t**2 - 9e-12 * (t - 100) * t**3 * (t < 0)
        yield source.within(
            f"A calibrated Pt1000 at {t:g} °C", _celsius(probe, 1000.4 * ratio), t, 1e-6, "°C"
        )
    source = Source("the deviation functions of ITS-90, 3.3.1.3 and 3.3.2", "specification")
    probe = Probe(rtpw_ohm=25, a=-2e-3, b=3e-4, c=-4e-5, a_low=1e-3, b_low=-5e-4)
    for name in ("argon", "mercury", "gallium", "zinc"):
        kelvin, reference = _FIXED_POINTS[name]
        w = reference
        for _ in range(9):
            above = -2e-3 * (w - 1) + 3e-4 * (w - 1) ** 2 - 4e-5 * (w - 1) ** 3
            w = reference + (above if w > 1 else (w - 1) * (1e-3 - 5e-4 * math.log(w)))
        found_k = _celsius(probe, 25 * w) + 273.15
        yield source.within(f"A calibrated thermometer in {name}", found_k, kelvin, 0.00001, "K")
    source = Source("the ranges of the two scales", "specification")
    for probe, ohms in ((Probe(r0_ohm=100), (17.9, 391.1)), (Probe(rtpw_ohm=25), (4.99, 107.6))):
        for ohm in ohms:
            yield source.says(f"{ohm} Ω is out of range", math.isnan(_celsius(probe, ohm)), True)


PLATINUM = Suite("platinum", "Platinum thermometers", (industrial, standard, calibrated))
