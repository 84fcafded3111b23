"""The units that benches and data files use, and conversion between them."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple


class UnitError(ValueError):
    pass


class _Unit(NamedTuple):
    symbol: str
    dimension: str
    factor: float
    offset: float


# Spellings are joined by "|", with the proper symbol first.
_FACTORS: dict[str, dict[str, float]] = {
    "ratio": {"mol/mol|-|1|fraction": 1, "%|percent|vol%|%vol|%rh": 1e-2, "ppm|vpm": 1e-6},
    # "øC" is the degree sign of DOS, read as Windows-1252.
    "temperature": {"K|kelvin": 1, "°C|degC|celsius|oC|øC": 1, "°F|degF|fahrenheit": 5 / 9},
    "pressure": {
        "Pa": 1, "hPa": 100, "kPa": 1e3, "MPa": 1e6, "mbar": 100, "bar": 1e5,
        "inH2O": 249.08891, "mmH2O": 9.80665, "mmHg": 133.322387, "psi": 6894.757293,
    },
    "time": {
        "s|sec|secs|seconds": 1, "ms": 1e-3, "min|mins|minutes": 60, "h|hr|hrs|hours": 3600,
        "d|days": 86400,
    },
    "speed": {"m/s": 1},
    "length": {"m": 1, "cm": 1e-2, "mm": 1e-3},
    "mass": {"g": 1, "mg": 1e-3, "kg": 1e3},
    "mass flow": {
        "mg/s": 1, "g/s": 1e3, "kg/s": 1e6, "g/min": 1e3 / 60, "g/h": 1 / 3.6, "kg/h": 1e3 / 3.6,
    },
    "normal volume flow": {"ln/min": 1, "mln/min": 1e-3, "ln/h": 1 / 60, "m3n/h": 1e3 / 60},
    "voltage": {"V|VDC": 1, "mV": 1e-3, "µV|uV": 1e-6},
    "current": {"A|ADC": 1, "mA": 1e-3},
    "resistance": {"Ω|ohm|ohms": 1, "kΩ|kohm": 1e3},
    "power": {"W": 1, "mW": 1e-3, "µW|uW": 1e-6},
    "specific power": {"W/g|mW/mg|Wg^-1": 1, "mW/g|W/kg": 1e-3},
    "specific voltage": {"µV/mg|uV/mg": 1},
    "specific energy": {"MJ/kg|kJ/g": 1, "kJ/kg|J/g": 1e-3},
}  # fmt: skip
_OFFSETS = {"°C": 273.15, "°F": 459.67 * 5 / 9}


def _key(unit: str) -> str:
    """Case and punctuation are dropped: only m/s and ms differ by them alone."""
    folded = unicodedata.normalize("NFKC", unit).casefold().replace("%", "pct")
    return "m/s" if folded.replace(" ", "") == "m/s" else re.sub(r"[\W_]", "", folded)


_UNITS = {
    _key(spelling): _Unit(symbol, dimension, factor, _OFFSETS.get(symbol, 0))
    for dimension, factors in _FACTORS.items()
    for spellings, factor in factors.items()
    for symbol in spellings.split("|")[:1]
    for spelling in spellings.split("|")
}


def is_known(unit: str) -> bool:
    return _key(unit) in _UNITS


def is_same_kind(unit: str, other: str) -> bool:
    return is_known(unit) and alternatives(unit) == alternatives(other)


def alternatives(unit: str) -> list[str]:
    """The units that convert to this one."""
    if not is_known(unit):
        return [unit]
    dimension = _UNITS[_key(unit)].dimension
    return list({u.symbol: None for u in _UNITS.values() if u.dimension == dimension})


@cache
def converter(source: str, target: str) -> Callable[[Any], Any]:
    """A function for numbers or arrays. A unit outside the table converts only to itself."""
    old, new = _UNITS.get(_key(source)), _UNITS.get(_key(target))
    if source == target or (old is not None and old == new):
        return lambda value: value
    if old is None or new is None or old.dimension != new.dimension:
        raise UnitError(
            f"{source or 'no unit'!r} cannot be converted to {target or 'no unit'!r}; "
            f"use {', '.join(alternatives(target))}"
        )
    gain, shift = old.factor / new.factor, (old.offset - new.offset) / new.factor
    return lambda value: value * gain + shift
