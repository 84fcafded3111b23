"""Figures that have no uncertainty beside them, rounded for a reader."""

import math
import re
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from daq.documents import CheckResult
from daq.reports._words import Words

# A figure with more digits than this was computed, and not typed or rounded before.
_TYPED_DIGITS = 6
_MOST_DECIMALS = {
    "s": 1, "d": 1, "h": 2, "%": 2, "°C": 2, "K": 4, "Pa": 2, "mg/s": 2, "MJ/kg": 3, "V": 3,
}  # fmt: skip
_MOST_LISTED = 12
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_LIMIT = re.compile(rf"(?:[≤≥<>]|\S+ to|\S+ ±) {_NUMBER.pattern} ?(.*)")
_COUNTED = re.compile(r"[a-z ]{5,}")


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def cell(value: object, words: Words) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return words("yes" if value else "no")
    if isinstance(value, int | float):
        return figure(value, "", words)
    if isinstance(value, list):
        return "; ".join(cell(item, words) for item in value)
    if isinstance(value, dict):
        stated = (labelled(key, each, words) for key, each in value.items() if each is not None)
        return ", ".join(map(" ".join, stated))
    return words.sentence(str(value))


def figure(value: float, unit: str, words: Words) -> str:
    """What was typed is printed as it was. What was computed gets the places that its unit has."""
    if _is_short(value):
        return words.number(value, _TYPED_DIGITS)
    digits = 5 if unit or 0.999 < abs(value) < 1 else 4
    if unit in _MOST_DECIMALS:
        digits = min(digits, max(_power(value) + 1 + _MOST_DECIMALS[unit], 2))
    return words.number(value, digits)


def two_digits(value: float, words: Words) -> str:
    """An uncertainty, or a part of one."""
    if not 1e-4 <= abs(value) < 1e9:
        return words.number(value, 2)
    value = float(f"{value:.2g}")
    return words.figures(f"{value:.{max(1 - _power(value), 0)}f}")


def labelled(key: str, value: object, words: Words, role: str = "") -> tuple[str, str]:
    label, unit = words.key(key, role)
    if isinstance(value, float):
        is_u = "_u_" in key
        shown = two_digits(value, words) if is_u else figure(value, unit, words)
    elif isinstance(value, list) and value and all(map(is_number, value)):
        shown = "; ".join(figure(each, unit, words) for each in value)
        if len(value) > _MOST_LISTED and not key.startswith(("apertures", "doses")):
            shown = words("{} readings, with a mean of {}", len(value), _mean(value, words))
    elif key == "equation":
        shown = _equation(str(value), words)
    else:
        shown, unit = cell(value, words), unit if is_number(value) else ""
    return label, f"{shown} {unit}".strip()


def column(values: Sequence[Any], unit: str, words: Words) -> list[str]:
    """Figures of one size get one number of decimals, so that they line up."""
    sizes = [abs(value) for value in values if is_number(value) and value]
    is_rounded = all(round(size, 4) == size for size in sizes)
    is_alike = bool(sizes) and 0.01 <= min(sizes) <= max(sizes) <= 100 * min(sizes)
    # Sizes in millimetres are nominal, as a sieve's is.
    if not sizes or unit == "mm" or max(sizes) > 1e9 or not (is_rounded or is_alike):
        return [figure(v, unit, words) if is_number(v) else cell(v, words) for v in values]
    places = max(len(f"{size:.4f}".rstrip("0").partition(".")[2]) for size in sizes)
    if not all(map(_is_short, sizes)):
        places = min(places, _MOST_DECIMALS.get(unit, 4) + (unit == "°C"))
    places = min(places, max(5 - len(str(int(max(sizes)))), int(is_rounded)))
    return [_fixed(v, places, words) if is_number(v) else cell(v, words) for v in values]


def against(value: float, bounds: Sequence[float], scale: float, words: Words) -> str:
    """To three digits of `scale`, or to as many as it takes to stay on its side of each bound."""
    if value == round(value) or not (scale := abs(scale) or abs(value)):
        return words.number(value, 9)
    places = max(2 - _power(scale), 0)
    while places < 12 and any(_side(round(value, places), b) != _side(value, b) for b in bounds):
        places += 1
    return _fixed(value, places, words)


def found_and_limit(check: CheckResult, words: Words) -> tuple[str, str]:
    value, limit = check["value"], check["limit"]
    if not (shaped := _LIMIT.fullmatch(limit)):
        # Such a check has no figure to compare, though it may count what it found.
        counted = words.number(value) if value and value > 1 else "–"
        return words("no value") if value is None else counted, words.sentence(limit)
    unit = shaped[1]
    texts = _NUMBER.findall(limit.removesuffix(unit))
    bounds = list(map(float, texts))
    scale = bounds[-1] if len(bounds) == 1 or "±" in limit else bounds[1] - bounds[0]
    if "±" in limit:
        bounds = [bounds[0] - scale, bounds[0] + scale]
    elif len(bounds) == 1 and 0.1 <= abs((value or 0) / (scale or 1)) < 1:
        scale = value or scale
    elif "≥" in limit and not float(scale).is_integer():
        scale /= 10
    if len(bounds) == 1 and len(texts[0].strip("-0.")) > 4 and not bounds[0].is_integer():
        # This limit was computed, as a share of the mean is.
        limit = limit.replace(texts[0], against(bounds[0], [value or 0], bounds[0], Words()))
    shown = words.figures(limit.removesuffix(unit).replace(" to ", f" {words('to')} "))
    shown = (shown + words(unit)).strip()
    if value is None:
        return words("no value"), shown
    own_unit = "" if _COUNTED.fullmatch(unit) else unit
    return f"{against(value, bounds, scale, words)} {own_unit}".strip(), shown


def _equation(text: str, words: Words) -> str:
    """Its coefficients are correlated, and keep more digits than their uncertainties would give."""
    text = re.sub(r"\d\.\d+e[-+]\d+", lambda n: words.number(float(n[0]), _TYPED_DIGITS), text)
    text = re.sub(r"\^(\d)", lambda power: "⁰¹²³⁴⁵⁶⁷⁸⁹"[int(power[1])], text)
    return words.figures(re.sub(r" ([-+])(?=\d)", r" \1 ", text).replace("= + ", "= "))


def _mean(values: Sequence[float], words: Words) -> str:
    span = max(values) - min(values)
    return against(fmean(values), (), 10 * span, words)


def _fixed(value: float, places: int, words: Words) -> str:
    return words.figures(f"{round(value, places) + 0:.{places}f}")


def _side(value: float, bound: float) -> int:
    return 0 if math.isclose(value, bound, rel_tol=1e-11) else 1 if value > bound else -1


def _power(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _is_short(value: float) -> bool:
    return float(f"{value:.{_TYPED_DIGITS}g}") == value or not math.isfinite(value)
