"""Clock times and dates in a time column."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from daq.files._rows import Cell
from daq.files._table import Table

_CLOCK = r"(\d{1,5}):(\d\d)(?::(\d\d)(?:[.,:](\d+))?)? ?([AP]M)?"
_STAMP = re.compile(
    rf"(?:(\d{{1,4}})[-/.](\d\d?)[-/.](\d{{1,4}})[T ,]+)?{_CLOCK} ?(Z|UTC|[-+]\d\d:?\d\d)?", re.I
)
_DAY_S = 86400
_DIGITS_A_STRETCH = 50
_ORDERS = ("dmy", "mdy")


def is_stamp(cell: Cell) -> bool:
    return isinstance(cell, str) and _STAMP.fullmatch(cell) is not None


def read_stamps(table: Table, cells: Sequence[tuple[int, Cell]], order: str | None) -> list[float]:
    """Seconds from the first row. Day or month first matters only if the two would differ."""
    matches = []
    for line, cell in cells:
        if (match := _STAMP.fullmatch(str(cell))) is None:
            raise table.error(line, f"the time {cell!r} is not written like the others; mend it")
        if match[6] is None and match[1] is None:
            raise table.error(
                line, f"{cell!r} may be hours:minutes or minutes:seconds; write it as h:mm:ss"
            )
        matches.append((line, match))

    readings, failure = [], None
    for candidate in [order] if order else _ORDERS:
        seconds: list[float] = []
        try:
            for line, match in matches:
                failure = line
                seconds.append(_seconds(match, candidate, seconds[-1] if seconds else None))
        except (ValueError, OverflowError):
            continue
        readings.append([round(value - seconds[0], 6) for value in seconds])
    if not readings:
        raise table.error(failure or 0, "this is no valid date and time; mend it")
    if readings[0] != readings[-1]:
        raise table.error(
            cells[0][0],
            f"{cells[0][1]!r} may have the day or the month first; settle it with "
            "--set file.date_order=dmy or --set file.date_order=mdy",
        )
    return readings[0]


def unrounded(times: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Times that were printed with fewer digits than their even steps need. Else None.

    They must repeat all along, and rise by a power of ten: a row that stands twice does not.
    """
    steps = np.diff(times)
    if (steps < 0).any() or not 0.05 <= (steps == 0).mean() < 1:
        return None
    digit = 10.0 ** round(math.log10(steps[steps > 0].min()))
    if not np.allclose(times / digit, np.round(times / digit), rtol=0, atol=1e-3):
        return None
    even = [
        _evened(part, digit) for part in np.split(times, np.flatnonzero(steps > 1.5 * digit) + 1)
    ]
    smooth = np.concatenate(even)
    return smooth if (np.diff(smooth) > 0).all() and (abs(smooth - times) <= digit).all() else None


def _evened(times: NDArray[np.float64], digit: float) -> NDArray[np.float64]:
    """Straight lines through the means of long stretches, in which the rounding cancels."""
    if len(times) < 2:
        return times
    scans, count = np.arange(len(times)), max(round(np.ptp(times) / digit) // _DIGITS_A_STRETCH, 2)
    at, means = (
        np.array([part.mean() for part in np.array_split(series, count)])
        for series in (scans, times)
    )
    slopes = np.diff(means) / np.diff(at)
    beyond = slopes[0] * np.minimum(scans - at[0], 0) + slopes[-1] * np.maximum(scans - at[-1], 0)
    return np.asarray(np.interp(scans, at, means) + beyond)


def _seconds(match: re.Match[str], order: str, previous_s: float | None) -> float:
    first, second, third, hours, minutes, seconds, fraction, half, zone = match.groups()
    if int(minutes) > 59 or int(seconds or 0) > 60 or (first and int(hours) > 24):
        raise ValueError("not a time")
    hour = int(hours) % 12 + 12 * (half.upper() == "PM") if half else int(hours)
    total = 3600 * hour + 60 * int(minutes) + float(f"{seconds or 0}.{fraction or 0}")
    if first is None:
        # A clock with no date that goes back by over half a day has passed midnight.
        behind_s = (previous_s or 0) - _DAY_S / 2 - total
        return total + _DAY_S * max(math.ceil(behind_s / _DAY_S), 0)
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        year, month, day = (third, second, first) if order == "dmy" else (third, first, second)
    midnight = datetime(int(year) + 2000 * (len(year) == 2), int(month), int(day), tzinfo=UTC)
    if zone and zone[0] in "+-":
        midnight -= int(f"{zone[0]}1") * timedelta(hours=int(zone[1:3]), minutes=int(zone[-2:]))
    return midnight.timestamp() + total
