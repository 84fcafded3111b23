"""A data file to a procedure's record, with the inputs that the file states beside its scans."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from statistics import median_low
from typing import Literal

import numpy as np

from daq import units
from daq.errors import InputError
from daq.files._exports import as_plain
from daq.files._headings import Headings
from daq.files._labels import SEARCHED_ROWS, find_labels, read_labels
from daq.files._numbers import Numbers, is_number
from daq.files._table import Cell, Row, Table, read_table
from daq.files._text import FilePath
from daq.files._times import is_stamp, read_stamps
from daq.validation import suggestion
from drivers import Options
from procedures import Channel, Procedure, Record
from procedures.uncertainty import Array

_TIME = Channel("time", "s", "Time", ("Elapsed time", "Elapsed", "Test time", "Tempo", "t"))
_STAMP = Channel("timestamp", "s", "Time", ("Date time", "Date and time", "Clock time", "UTC"))
_DATE = Channel("date", "", "Date")
_ABSENT = -1
_SUMS = ("total", "totals", "sum", "mean", "average")
_STRIPPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")


class FileOptions(Options):
    """What settles an ambiguous file. Each is given as --set file.KEY=VALUE."""

    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    column: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    unit: dict[str, str] = {}  # noqa: RUF012


@dataclass
class Recording:
    """`stated` holds each input that the file gives, with its line."""

    record: Record
    stated: dict[str, tuple[int, float | str]]
    notes: list[str]
    simulated: bool = False
    """The file says so, as every export of a simulated run does."""


@dataclass
class _Layout:
    header: list[Cell]
    first_row: int
    header_row: int = -1
    unit_cells: list[Cell] | None = None
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)

    def is_scan(self, cells: list[Cell]) -> bool:
        return all(i < len(cells) and _is_figure(cells[i]) for i in self.columns.values())


def _is_figure(cell: Cell) -> bool:
    return is_number(cell) or is_stamp(cell)


def read_recording(
    path: FilePath,
    procedure: Procedure,
    options: FileOptions | None = None,
    given: Collection[str] = (),
) -> Recording:
    """Labels of the inputs in `given` are not read, so a wrong one can be overridden."""
    return _Reader(read_table(path), procedure, options or FileOptions()).read(given)


class _Reader:
    def __init__(self, table: Table, procedure: Procedure, options: FileOptions) -> None:
        self.table, self.notes = as_plain(table)
        self.procedure, self.options = procedure, options
        self.channels = {c.name: c for c in (_TIME, _STAMP, _DATE, *procedure.channels)}
        for name in chain(options.column, options.unit):
            if name not in self.channels:
                raise InputError(
                    f"--set file: no channel {name!r}; {suggestion(name, self.channels)}"
                )
        self.layout = self._find_layout()
        self.rows = list(self._data_rows())
        if len(self.rows) < 2:
            raise InputError(f"{table.name} has fewer than two scans; check that it is whole")

    def read(self, given: Collection[str]) -> Recording:
        taken = set(self.layout.columns.values())
        found = find_labels(self.table, self.procedure, self.layout.header_row, taken)
        labelled = [label for label in found if label.input not in given]
        stated = [(line, cell) for _, _, line, cell in labelled]
        scanned = ((line, row[i]) for line, row in self.rows for i in self.layout.columns.values())
        self.numbers = Numbers(self.table, chain(scanned, stated), self.options.decimal)
        # Labels are often typed by hand, with another decimal mark than the logger's.
        label_numbers = Numbers(self.table, stated, self.options.decimal, self.numbers.mark)
        time_s = self._time_s()
        channels, other_units = {}, {}
        for channel in self.procedure.channels:
            values = self._numbers(channel.name) if channel.name in self.layout.columns else None
            if values is not None and not (np.isnan(values) | (values == _ABSENT)).all():
                as_found = self._in_its_kind_of_unit(channel)
                channels[channel.name] = self._converted(as_found, values)
                if as_found is not channel:
                    other_units[channel.name] = as_found.unit
            elif channel.needed_in_file:
                raise InputError(f"{self.table.name}: {channel.title} is needed, and has no values")
        record = replace(self._in_order(time_s, channels), units=other_units)
        inputs = read_labels(self.table, self.procedure, labelled, label_numbers)
        simulated = any("SIMULATED" in cells for _, cells in self.table.rows[:SEARCHED_ROWS])
        return Recording(record, inputs, self.notes, simulated)

    def _find_layout(self) -> _Layout:
        chosen = self.options.column
        headings = Headings(
            {
                name: [chosen[name], chosen[name].split("(")[0].split("[")[0]]
                if name in chosen
                else [name, *channel.spellings]
                for name, channel in self.channels.items()
            }
        )
        rows = self.table.rows[:SEARCHED_ROWS]
        matched = [[headings.match(cell) for cell in cells] for _, cells in rows]
        at = max(range(len(rows)), key=lambda i: len({m[0] for m in matched[i] if m}))
        line, header = rows[at]
        if not any(matched[at]) and (bare := self._bare_layout()):
            return bare
        layout = _Layout(header, at + 1, at)
        for index, (name, unit) in ((i, match) for i, match in enumerate(matched[at]) if match):
            if chosen.get(name) in header and chosen[name] != header[index]:
                continue
            if name in layout.columns:
                raise self.table.error(
                    line,
                    f"both {header[layout.columns[name]]!r} and {header[index]!r} would be "
                    f'{name}; rename one, or choose with --set file.column.{name}="HEADING"',
                )
            layout.columns[name], layout.units[name] = index, unit
        self._choose_time_column(layout)
        needed = [c for c in (_TIME, *self.procedure.channels) if c.needed_in_file]
        if lacking := [c for c in needed if c.name not in layout.columns]:
            raise self.table.error(
                line,
                f"no column for {', '.join(c.name for c in lacking)} among the headings "
                f"{[str(cell)[:30] for cell in header if cell != ''][:20]}; name each with "
                f'--set file.column.{lacking[0].name}="HEADING"',
            )
        for above, _ in (row for row in rows[:at] if layout.is_scan(row[1])):
            raise self.table.error(
                above, f"this scan is above the headings of line {line}; head it, or delete it"
            )
        self._take_row_of_units(layout)
        layout.units.update(self.options.unit)
        return layout

    def _bare_layout(self) -> _Layout | None:
        """For a file with no headings, where the procedure knows such a kind."""
        filled = [sum(c != "" for c in cells) for _, cells in self.table.rows[:SEARCHED_ROWS]]
        # A title is narrower than the scans. A row as wide may be headings that are not known.
        first = next(at for at, count in enumerate(filled) if count >= median_low(filled))
        cells = self.table.rows[first][1]
        declared = {c.name: c.bare_column for c in self.procedure.channels if c.bare_column}
        if not declared or not _is_figure(cells[0]):
            return None
        # With a time and one value, there is no doubt which is which.
        columns = {name: 1 if len(cells) == 2 else index for name, index in declared.items()}
        if max(columns.values()) >= len(cells):
            return None
        header: list[Cell] = [f"number {n}" for n in range(1, len(cells) + 1)]
        stated: dict[str, str | None] = {"time": None}
        for name, index in columns.items():
            beside = [
                str(cell) for cell in cells[index + 1 : index + 2] if cell and not is_number(cell)
            ]
            stated[name] = beside[0] if beside else None
            self.notes.append(f"The file has no headings; column {index + 1} is taken as {name}.")
        return _Layout(
            header, first, columns={"time": 0, **columns}, units=stated | self.options.unit
        )

    @staticmethod
    def _choose_time_column(layout: _Layout) -> None:
        for other in ("timestamp", "date"):
            if "time" not in layout.columns and other in layout.columns:
                layout.columns["time"], layout.units["time"] = layout.columns.pop(other), None
        layout.columns.pop("timestamp", None)

    def _take_row_of_units(self, layout: _Layout) -> None:
        for _, cells in self.table.rows[layout.first_row : layout.first_row + 1]:
            below = {name: cells[i] for name, i in layout.columns.items() if i < len(cells)}
            stated = {n: str(c).strip("()[] ") for n, c in below.items() if c != ""}
            if stated and not any(map(_is_figure, below.values())):
                layout.units.update({n: layout.units[n] or unit for n, unit in stated.items()})
                layout.first_row, layout.unit_cells = layout.first_row + 1, cells

    def _without_footer(self, rows: list[Row]) -> list[Row]:
        """A footer begins with a word where the scans have a figure, and no scan follows."""
        if not rows or not _is_figure(rows[0][1][0]):
            return rows
        start = len(rows)
        for at in range(len(rows) - 1, 0, -1):
            cells = rows[at][1]
            if self.layout.is_scan(cells):
                break
            start = at if re.match(r"\W*[^\W\d]", str(cells[0])) else start
        if start < len(rows):
            self.notes.append(f"What follows line {rows[start - 1][0]} is not taken as scans.")
        return rows[:start]

    def _data_rows(self) -> Iterator[Row]:
        header, columns = self.layout.header, self.layout.columns.values()
        last_line = self.table.rows[-1][0]
        # Where spaces set the columns apart, an empty cell would move all that follow it.
        needed = len(header) if self.table.delimiter == " " else max(columns) + 1
        repeated = (header, self.layout.unit_cells)
        for row in self._without_footer(self.table.rows[self.layout.first_row :]):
            line, cells = row
            is_full = len(cells) == len(header) and "" not in cells and line != last_line
            if is_full and str(cells[0])[0] != "#" and cells not in repeated:
                yield row
                continue
            is_comment = str(cells[0]).startswith("#") and not str(cells[0]).startswith("#N")
            if (
                is_comment
                or cells in repeated
                or all(i >= len(cells) or cells[i] == "" for i in columns)
            ):
                continue
            if line == last_line and any(
                str(cell).casefold().strip(":") in _SUMS for cell in cells
            ):
                self.notes.append(f"Line {line} sums up the file, and is not taken as a scan.")
                continue
            if len(cells) < needed or any(cell != "" for cell in cells[len(header) :]):
                raise self.table.error(
                    line,
                    f"it has {len(cells)} cells where the heading has {len(header)}; the line is "
                    "cut short, or a value holds the separator. Mend or delete it",
                )
            yield row

    def _numbers(self, name: str) -> Array:
        index = self.layout.columns[name]
        values = self.numbers.column(self.rows, index, name)
        low, high = self.channels[name].plausible or (0, 0)
        for at in np.flatnonzero((np.abs(values) >= 1e6) & ~((low <= values) & (values <= high))):
            line, cells = self.rows[at]
            if name != "time" and _STRIPPED.fullmatch(str(cells[index])):
                raise self.table.error(
                    line,
                    f"{name} is {cells[index]!r}, which has lost its decimal mark: a spreadsheet "
                    "took that for a thousands mark. It cannot be put back; export the file again",
                )
        return values

    def _in_its_kind_of_unit(self, channel: Channel) -> Channel:
        unit = self.layout.units[channel.name]
        if unit is None and channel.other_units:
            raise InputError(
                f"{self.table.name}: {channel.title} names no unit; give it with --set "
                f"file.unit.{channel.name}=UNIT, such as {', '.join(channel.other_units)} or "
                f"{channel.unit}"
            )
        for other in channel.other_units:
            if units.is_same_kind(unit or "", other):
                return replace(channel, unit=other, plausible=None)
        return channel

    def _time_s(self) -> Array:
        columns = self.layout.columns
        cells = [(line, row[columns["time"]]) for line, row in self.rows]
        if not is_stamp(cells[0][1]):
            values = self._numbers("time")
            if np.isnan(values).any():
                line = cells[int(np.isnan(values).argmax())][0]
                raise self.table.error(line, "this scan has no time; mend or delete it")
            if np.median(np.diff(values)) == self.procedure.fixed_interval_s:
                self.layout.units["time"] = self.layout.units["time"] or "s"
            return np.round(self._converted(_TIME, values), 6)
        if "date" in columns:
            dates = (str(row[columns["date"]]).partition("T")[0] for _, row in self.rows)
            cells = [
                (line, f"{day} {clock}") for day, (line, clock) in zip(dates, cells, strict=True)
            ]
        elapsed_s = np.array(read_stamps(self.table, cells, self.options.date_order))
        return np.asarray(elapsed_s - elapsed_s.min())

    def _converted(self, channel: Channel, values: Array) -> Array:
        low, high = channel.plausible or (-np.inf, np.inf)
        unit, typical = self.layout.units[channel.name], float(np.nanmedian(values))
        heading = (
            f"{self.table.name}: column {self.layout.header[self.layout.columns[channel.name]]!r}"
        )
        remedy = f"give its unit with --set file.unit.{channel.name}=UNIT"
        if unit is None:
            fitting = [
                candidate
                for candidate in units.alternatives(channel.unit)
                if low <= units.converter(candidate, channel.unit)(typical) <= high
            ]
            if len(fitting) != 1:
                raise InputError(f"{heading} names no unit; {remedy}")
            unit = fitting[0]
            self.notes.append(
                f"{channel.title} has no unit in the file; only {unit} fits its values."
            )
        try:
            convert = units.converter(unit, channel.unit)
        except units.UnitError as error:
            raise InputError(f"{heading}: {error}, or {remedy}") from None
        if not low <= convert(typical) <= high:
            raise InputError(
                f"{heading} is typically {typical:g} {unit}, which {channel.title} cannot be "
                f"({low:g} to {high:g} {channel.unit}); {remedy}"
            )
        return np.asarray(convert(values), float)

    def _in_order(self, time_s: Array, channels: dict[str, Array]) -> Record:
        steps = np.diff(time_s)
        if (steps < 0).all():
            return Record(time_s[::-1], {name: values[::-1] for name, values in channels.items()})
        if (steps <= 0).any():
            line = self.rows[int((steps <= 0).argmax()) + 1][0]
            raise self.table.error(line, "the time does not rise here; sort or delete the rows")
        return Record(time_s, channels)
