"""Exports of BenchLink Data Logger and BenchVue, which come with the 34970A and the DAQ970A."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from itertools import chain, pairwise
from statistics import median
from zoneinfo import ZoneInfo

from pydantic import field_validator

from daq import units
from daq.errors import InputError
from daq.files._disk import FilePath
from daq.files._headings import Headings
from daq.files._layout import Layout
from daq.files._numbers import Numbers, is_number
from daq.files._options import TableOptions
from daq.files._rows import SEARCHED_ROWS, Cell, Row
from daq.files._scans import scan_steps
from daq.files._table import Table, read_table
from daq.files._times import is_stamp, read_stamps
from drivers import Quality, Reading

_CHANNEL = re.compile(r"(\d{3}) *(?:<(.*)>)? *[(\[]([^()\[\]]*)[)\]](?: *- *(.*))?")
# BenchVue can give each channel a time of its own, beside that of the scan.
_OWN_TIME = re.compile(r"\d{3} *(?:<.*>)? *time\b.*", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})[ T,]+\d")
_OWN_COLUMNS = Headings(
    {
        "scan": ["Scan", "Scan number"],
        "time": ["Time", "Date time", "Scan sweep time"],
        "date": ["Date"],
    }
)
_LONGEST_S = 100 * 365 * 86400
_BEGAN = "acquisition date"
_BENCHVUE_LABELS = ("Model", "Serial Number", "Firmware Version", "Start Time")
_UNITS = {
    "C": "°C",
    "F": "°F",
    "VDC": "V",
    "ADC": "A",
    "OHMS": "Ω",
    "OHM": "Ω",
    "HZ": "Hz",
    "SEC": "s",
}


class ImportOptions(TableOptions):
    """The file's times are those of its computer's clock; by default, in this computer's zone."""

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
    table = read_table(path, options).whole()
    layout = _layout(table)
    labels = {
        " ".join(str(cells[0]).lower().split()).strip(": &"): (line, cells[1])
        for line, cells in table.rows[: layout.header_row]
        if len(cells) > 1 and (str(cells[0]).endswith(":") or cells[0] in _BENCHVUE_LABELS)
    }
    if not (rows := list(chain(*scan_steps(table, layout)))):
        raise InputError(f"{path} has no scan; check that it is whole")
    channel_units = {n: unit or "" for n, unit in layout.units.items() if n[0].isdigit()}
    every = ((line, cells[i]) for line, cells in rows for i in layout.columns.values())
    numbers = Numbers(table, every, options.decimal)
    times_s = _times_s(table, layout, rows, labels, numbers, options)

    def reading(row: Row, name: str) -> Reading:
        value = numbers.read(row[0], cell := row[1][layout.columns[name]], f"channel {name}")
        if not math.isnan(value):
            return Reading(value, channel_units[name])
        if is_number(cell):
            return Reading.without_value(Quality.OVERLOAD, "overload or open input")
        return Reading.without_value(Quality.MISSING, "the file has no value")

    steps_s = [later - earlier for earlier, later in pairwise(times_s)]
    where = options.timezone or "this computer's zone; --set file.timezone=NAME gives another"
    table.notes.append(f"The file's times are taken to be in {where}.")
    return BenchLinkFile(
        {key: table.words(*label) for key, label in labels.items()},
        channel_units,
        float(f"{median(steps_s):.3g}") if steps_s else 0.0,
        [
            (time_s, {name: reading(row, name) for name in channel_units})
            for time_s, row in zip(times_s, rows, strict=True)
        ],
        table.notes,
    )


def _layout(table: Table) -> Layout:
    for at, (line, cells) in enumerate(table.rows[:SEARCHED_ROWS]):
        own = {m[0]: (n, m[1]) for n, cell in enumerate(cells) if (m := _OWN_COLUMNS.match(cell))}
        if own.pop("scan", None) and "time" in own:
            layout = Layout(cells, at + 1, at)
            for name, (index, unit) in (*own.items(), *_channels(table, line, cells)):
                layout.columns[name], layout.units[name] = index, unit
            return layout
    raise InputError(
        f"{table.name} has no Scan and Time columns; `daq import` takes run archives and "
        "BenchLink and BenchVue exports, and `daq analyse` other data files"
    )


def _channels(
    table: Table, line: int, headings: list[Cell]
) -> Iterator[tuple[str, tuple[int, str]]]:
    """In the order of their inputs. Each begins with its number, and none may be passed over."""
    numbered = [
        (text, n)
        for n, text in enumerate(map(str, headings))
        if re.match(r"\d{3}", text) and not _OWN_TIME.fullmatch(text)
    ]
    found = [(match, n) for text, n in sorted(numbered) if (match := _CHANNEL.fullmatch(text))]
    if not found or len({match[1] for match, _ in found}) < len(numbered):
        raise table.error(line, 'each channel needs one heading, such as "101 (C)"; mend it')
    for match, index in found:
        unit, name = match[3].strip(), table.words(line, (match[2] or match[4] or "").strip())
        yield f"{match[1]} {name}".strip(), (index, _UNITS.get(unit.upper(), unit))


def _times_s(
    table: Table,
    layout: Layout,
    rows: list[Row],
    labels: dict[str, tuple[int, Cell]],
    numbers: Numbers,
    options: ImportOptions,
) -> list[float]:
    """Times with no date count from the date of the acquisition."""
    stamps, name = layout.stamps(rows), str(labels.get("name", (0, ""))[1])
    line, first = stamps[0]
    if _DATE.match(str(first)) or _BEGAN not in labels:
        return _unix_times_s(table, stamps, name, options)
    (began_s,) = _unix_times_s(table, [labels[_BEGAN]], name, options)
    if is_stamp(first):
        elapsed_s = read_stamps(table, stamps, None)
    elif units.is_same_kind(unit := layout.units["time"] or "", "s"):
        elapsed_s = [units.converter(unit, "s")(numbers.read(*stamp, "time")) for stamp in stamps]
    else:
        raise table.error(line, f'the time {first!r} has no unit; head its column "Time (s)"')
    for (line, cell), (earlier, later) in zip(stamps, pairwise([-1, *elapsed_s]), strict=True):
        if not earlier < later < _LONGEST_S:
            raise table.error(line, f"{cell!r} is not after the scan before; mend it")
    table.notes.append("The scans have no date, and are counted from the Acquisition Date.")
    return [round(began_s + time_s, 6) for time_s in elapsed_s]


def _unix_times_s(
    table: Table, stamps: list[tuple[int, Cell]], name: str, options: ImportOptions
) -> list[float]:
    line, first = stamps[0]
    if not is_stamp(first) or (date := _DATE.match(str(first))) is None:
        raise table.error(line, f"{first!r} is no date and time; export with absolute times")
    order = options.date_order or _date_order(table, stamps, name)
    zone: tzinfo | None = ZoneInfo(options.timezone) if options.timezone else None
    zero: Cell = "1970-01-01 00:00:00"
    since_epoch_s = read_stamps(table, [(line, zero), *stamps], order)[1:]
    if re.search(r"(Z|UTC|[-+]\d\d:?\d\d)$", str(first)[date.end() :]):
        zone = UTC
    times_s: list[float] = []
    for (line, cell), local_s in zip(stamps, since_epoch_s, strict=True):
        # Windows has no local time before 1970.
        if not 86400 < local_s < 2 * _LONGEST_S:
            raise table.error(line, f"{cell!r} cannot be the date of a scan; mend it")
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
