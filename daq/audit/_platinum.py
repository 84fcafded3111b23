"""Platinum thermometers, against the tables of IEC 60751 and the fixed points of ITS-90."""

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


PLATINUM = Suite("platinum", "Platinum thermometers", (industrial, standard))
