"""Figures as they are shown to people."""

from collections.abc import Mapping
from decimal import ROUND_HALF_UP, Decimal
from typing import Any


def with_uncertainty(expanded: float, *values: float) -> tuple[str, ...]:
    """U to two significant digits, followed by each value to the same place."""
    if expanded <= 0:
        return ("0", *(f"{value + 0.0:.6g}" for value in values))
    place = Decimal(1).scaleb(Decimal(f"{expanded:.1e}").adjusted() - 1)
    rounded = (Decimal(repr(x)).quantize(place, ROUND_HALF_UP) for x in (expanded, *values))
    return tuple(f"{number + 0:f}" for number in rounded)


def plus_minus(result: Mapping[str, Any], scale: float = 1) -> str:
    """What follows a result's value: ± U, or each side apart if ± U would reach the impossible."""
    value, expanded, (low, high) = result["value"], result["U"], result["interval"]
    lowest, highest = result.get("possible", (None, None))
    shown, above, below = with_uncertainty(
        *(x / scale for x in (expanded, high - value, value - low))
    )
    too_low = lowest is not None and value - expanded < lowest
    too_high = highest is not None and value + expanded > highest
    return f"+{above} / -{below}" if too_low or too_high else f"± {shown}"


def as_shown(result: Mapping[str, Any]) -> tuple[str, str, str, str, str]:
    """A result's title, value, uncertainty, unit and interval, as a terminal shows them."""
    _, value, low, high = with_uncertainty(result["U"], result["value"], *result["interval"])
    return result["title"], value, plus_minus(result), result["unit"], f"{low} to {high}"


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return (f"{days}d " if days else "") + f"{hours}:{minutes:02d}:{seconds:02d}"


def on_clock(time_s: float, title: str, zero_s: float | None) -> str:
    """A journal's time, as a reader sees it. The methods state test time in seconds."""
    if zero_s is None:
        return duration(time_s)
    shown_s = round(time_s - zero_s)
    sign = "-" if shown_s < 0 else ""
    return f"{shown_s} s" if title == "Test time" else sign + duration(abs(shown_s))
