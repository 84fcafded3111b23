"""Units as products of base units, so that those of a formula can be worked out."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from daq import units

Powers = Mapping[str, float]

_WATT: Powers = {"kg": 1, "m": 2, "s": -3}
# The value of each in SI, and its base units.
_SYMBOLS: dict[str, tuple[float, Powers]] = {
    "1": (1, {}),
    "K": (1, {"K": 1}),
    "s": (1, {"s": 1}),
    "m": (1, {"m": 1}),
    "g": (1e-3, {"kg": 1}),
    "A": (1, {"A": 1}),
    "l": (1e-3, {"m": 3}),
    "L": (1e-3, {"m": 3}),
    "Hz": (1, {"s": -1}),
    "N": (1, {"kg": 1, "m": 1, "s": -2}),
    "Pa": (1, {"kg": 1, "m": -1, "s": -2}),
    "J": (1, {**_WATT, "s": -2}),
    "W": (1, _WATT),
    "Wh": (3600, {**_WATT, "s": -2}),
    "V": (1, {**_WATT, "A": -1}),
    "Ω": (1, {**_WATT, "A": -2}),
    "ln": (1, {"ln": 1}),
    "m3n": (1e3, {"ln": 1}),
    "mol": (1, {"mol": 1}),
}
_PREFIXES = {"": 1, "µ": 1e-6, "μ": 1e-6, "u": 1e-6, "m": 1e-3, "k": 1e3, "M": 1e6}
_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴", "-1234")


class Unit(NamedTuple):
    """`zero_k` is where a temperature scale begins."""

    factor: float
    powers: Powers
    zero_k: float = 0.0

    def times(self, other: "Unit", exponent: float = 1) -> "Unit":
        powers = {
            base: power
            for base in (*self.powers, *other.powers)
            if (power := round(self.powers.get(base, 0) + exponent * other.powers.get(base, 0), 9))
        }
        zero_k = (self.zero_k or other.zero_k) if powers == {"K": 1} else 0.0
        return Unit(self.factor * math.pow(other.factor, exponent), powers, zero_k)

    def __str__(self) -> str:
        for prefix, size in _PREFIXES.items():
            for symbol in ("%", "°C", "°F", "min", "h") * (not prefix) + tuple(_SYMBOLS):
                known = _simple(symbol)
                if known[1:] == self[1:] and math.isclose(size * known.factor, self.factor):
                    return prefix + symbol if self.powers or symbol == "%" else "a pure number"
        bases = (base if power == 1 else f"{base}^{power:g}" for base, power in self.powers.items())
        return "·".join(bases) or "a pure number"


NUMBER = Unit(1, {})


def unit_of(text: str) -> Unit:
    """Such as "kPa", "W/K" or "J/(kg·K)". A symbol that is not known is a base unit of its own."""
    if not re.search(r"[/*·]", text) and units.is_known(text):
        return _simple(text)
    unit = NUMBER
    for index, part in enumerate(text.translate(_SUPERSCRIPTS).split("/")):
        for word in re.split(r"[*·\s()]+", part.strip(" ()")):
            match = re.fullmatch(r"(.*[^\d^-])\^?(-?\d)", word)
            symbol, power = (match[1], int(match[2])) if match else (word, 1)
            unit = unit.times(_simple(symbol), -power if index else power)
    return unit._replace(zero_k=0.0)


def _simple(symbol: str) -> Unit:
    for prefix, size in _PREFIXES.items():
        if symbol.startswith(prefix) and (known := _SYMBOLS.get(symbol[len(prefix) :])):
            return Unit(size * known[0], known[1])
    for base in ("1", "K", "s", "m", "g", "A", "Pa", "W", "V", "Ω"):
        if units.is_same_kind(symbol, base):
            convert, (factor, powers) = units.converter(symbol, base), _SYMBOLS[base]
            gain = float(f"{convert(1) - convert(0):.12g}")
            return Unit(factor * gain, powers, convert(0))
    return Unit(1, {symbol: 1})
