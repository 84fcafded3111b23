"""Exports of BenchLink Data Logger, the program that comes with the 34970A."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import pairwise
from statistics import median
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import field_validator

from daq.errors import InputError
from daq.files import FilePath
from daq.files._numbers import Numbers, is_number
from daq.files._table import Cell, Row, Table, read_table
from daq.files._times import is_stamp, read_stamps
from drivers import Options, Quality, Reading

_CHANNEL = re.compile(r"(\d{3}) *(?:<(.*)>)? *[(\[](.*)[)\]]")
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})[ T,]+\d")
_UNITS = {"C": "°C", "F": "°F", "VDC": "V", "ADC": "A", "OHM": "Ω", "HZ": "Hz", "SEC": "s"}


class ImportOptions(Options):
    """The file's times are those of its computer's clock; by default, in this computer's zone."""

    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    timezone: str | None = None

    @field_validator("timezone")
    @classmethod
    def _is_a_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (LookupError, ValueError, OSError):
            raise ValueError("unknown; write it as Europe/Lisbon or UTC") from None
        return name


@dataclass(frozen=True)
class BenchLinkFile:
    """Each of `scans` is its Unix time and its readings."""

    labels: dict[str, str]
    units: dict[str, str]
    interval_s: float
    scans: list[tuple[float, dict[str, Reading]]]
    notes: list[str]


def read_benchlink(path: FilePath, options: ImportOptions) -> BenchLinkFile:
    table = read_table(path)
    words = [[" ".join(str(c).lower().split()) for c in cells] for _, cells in table.rows[:1000]]
    at = next((n for n, row in enumerate(words) if "scan" in row and "time" in row), None)
    if at is None:
        raise InputError(
            f"{path} has no Scan and Time columns; `daq import` takes run archives and "
            "BenchLink Data Logger exports, and `daq analyse` other data files"
        )
    labels = {
        row[0].strip(": &"): str(cells[1])
        for row, (_, cells) in zip(words[:at], table.rows, strict=False)
        if row[0].endswith(":") and len(cells) > 1
    }
    (line, headings), rows = table.rows[at], table.rows[at + 1 :]
    columns = dict(_channels(table, line, headings))
    needed = max(words[at].index("time"), *(index for index, _ in columns.values())) + 1
    for line, cells in rows:
        if len(cells) < needed or any(cell != "" for cell in cells[len(headings) :]):
            raise table.error(line, f"{len(cells)} cells for {len(headings)} headings; mend it")
    if not rows:
        raise InputError(f"{path} has no scan; check that it is whole")
    zone = ZoneInfo(options.timezone) if options.timezone else None
    stamps = [(line, cells[words[at].index("time")]) for line, cells in rows]
    times_s = _unix_times_s(table, stamps, options.date_order, labels.get("name", ""), zone)
    every = ((line, cells[index]) for line, cells in rows for index, _ in columns.values())
    numbers = Numbers(table, every, options.decimal)

    def reading(row: Row, name: str) -> Reading:
        index, unit = columns[name]
        value = numbers.read(row[0], cell := row[1][index], f"channel {name}")
        if not math.isnan(value):
            return Reading(value, unit)
        if is_number(cell):
            return Reading.without_value(Quality.OVERLOAD, "overload or open input")
        return Reading.without_value(Quality.MISSING, "the file has no value")

    steps_s = [later - earlier for earlier, later in pairwise(times_s)]
    where = options.timezone or "this computer's zone; --set file.timezone=NAME gives another"
    return BenchLinkFile(
        labels,
        {name: unit for name, (_, unit) in columns.items()},
        float(f"{median(steps_s):.3g}") if steps_s else 0.0,
        [(t, {n: reading(row, n) for n in columns}) for t, row in zip(times_s, rows, strict=True)],
        [f"The file's times are taken to be in {where}."],
    )


def _channels(
    table: Table, line: int, headings: list[Cell]
) -> Iterator[tuple[str, tuple[int, str]]]:
    found = [(n, m) for n, cell in enumerate(headings) if (m := _CHANNEL.fullmatch(str(cell)))]
    if not found or len({match[1] for _, match in found}) < len(found):
        raise table.error(line, 'each channel needs one heading, such as "101 (C)"; mend it')
    for index, match in found:
        unit = match[3].strip()
        name = " ".join(filter(None, (match[1], (match[2] or "").strip())))
        yield name, (index, _UNITS.get(unit.upper(), unit))


def _unix_times_s(
    table: Table, stamps: list[tuple[int, Cell]], order: str | None, name: str, zone: tzinfo | None
) -> list[float]:
    line, first = stamps[0]
    if not is_stamp(first) or (date := _DATE.match(str(first))) is None:
        raise table.error(line, f"{first!r} is no date and time; export with absolute times")
    order = order or _date_order(table, stamps, name)
    zero: Cell = "1970-01-01 00:00:00"
    since_epoch_s = read_stamps(table, [(line, zero), *stamps], order)[1:]
    if re.search(r"(Z|UTC|[-+]\d\d:?\d\d)$", str(first)[date.end() :]):
        zone = UTC
    times_s: list[float] = []
    for (line, cell), local_s in zip(stamps, since_epoch_s, strict=True):
        # When daylight saving ends an hour comes twice, and the second time is `fold`.
        local = datetime.fromtimestamp(local_s, UTC).replace(tzinfo=zone)
        candidates = (local.replace(fold=fold).timestamp() for fold in (0, 1))
        later = [time_s for time_s in candidates if not times_s or time_s > times_s[-1]]
        if not later:
            raise table.error(
                line, f"{cell!r} is not after the scan before; check --set file.timezone=NAME"
            )
        times_s.append(later[0])
    return times_s


def _date_order(table: Table, stamps: list[tuple[int, Cell]], name: str) -> str:
    """Scans are dated as the computer was set. The run's default name is always month first."""
    dates = [tuple(map(int, m.groups())) for _, cell in stamps if (m := _DATE.match(str(cell)))]
    for order, position in (("dmy", 0), ("mdy", 1)):
        if any(date[position] > 12 for date in dates):
            return order
    first, second, year = dates[0]
    if named := _DATE.search(name):
        month_first = tuple(map(int, named.groups()))
        if month_first in ((first, second, year), (second, first, year)):
            return "mdy" if month_first[0] == first else "dmy"
    if all(date[0] == date[1] for date in dates):
        return "dmy"
    raise table.error(
        stamps[0][0],
        f"{stamps[0][1]!r} may have the day or the month first; settle it with "
        "--set file.date_order=dmy or --set file.date_order=mdy",
    )
