"""Figures as they are shown to people."""

from decimal import ROUND_HALF_UP, Decimal


def with_uncertainty(expanded: float, *values: float) -> tuple[str, ...]:
    """U to two significant digits, followed by each value to the same place."""
    if expanded <= 0:
        return ("0", *(f"{value:.6g}" for value in values))
    place = Decimal(1).scaleb(Decimal(f"{expanded:.1e}").adjusted() - 1)
    rounded = (Decimal(repr(x)).quantize(place, ROUND_HALF_UP) for x in (expanded, *values))
    return tuple(f"{number + 0:f}" for number in rounded)


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    hours, minutes = divmod(minutes, 60)
    days, hours = divmod(hours, 24)
    return (f"{days}d " if days else "") + f"{hours}:{minutes:02d}:{seconds:02d}"
