"""Lengths of time as users type them."""

import re

from daq.errors import InputError

_SECONDS = {"": 1, "s": 1, "m": 60, "min": 60, "h": 3600, "d": 86_400, "w": 604_800}
_PART = r"(\d+(?:[.,]\d+)?) ?(min|[smhdw]|$) ?"


def seconds(typed: str | float, place: str) -> float:
    """From 90, "90s", "10m", "1,5h" or "1d12h"."""
    text = str(typed).strip().lower()
    if len(text) > 40 or not re.fullmatch(f"(?:{_PART})+", text):
        raise InputError(
            f"{place}: {typed!r} is no length of time; write it as 90s, 10m, 8h or 30d"
        )
    return sum(float(n.replace(",", ".")) * _SECONDS[unit] for n, unit in re.findall(_PART, text))
