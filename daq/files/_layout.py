"""Where the scans are in a table: its headings, its columns, and the rows that count."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain
from statistics import median_low

from daq.errors import InputError
from daq.files._headings import Headings
from daq.files._numbers import is_number
from daq.files._options import FileOptions
from daq.files._table import SEARCHED_ROWS, Cell, Row, Table
from daq.files._times import is_stamp
from daq.validation import suggestion
from procedures import Channel

TIME = Channel("time", "s", "Time", ("Elapsed time", "Elapsed", "Test time", "Tempo", "t"))
_STAMP = Channel("timestamp", "s", "Time", ("Date time", "Date and time", "Clock time", "UTC"))
_DATE = Channel("date", "", "Date")
_SUMS = ("total", "totals", "sum", "mean", "average")


@dataclass
class Layout:
    """`columns` and `units` are by channel. With no headings, `header_row` is -1."""

    header: list[Cell]
    first_row: int
    header_row: int = -1
    unit_cells: list[Cell] | None = None
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)

    def is_scan(self, cells: list[Cell]) -> bool:
        return all(i < len(cells) and _is_figure(cells[i]) for i in self.columns.values())

    def stamps(self, rows: Sequence[Row]) -> list[tuple[int, Cell]]:
        """The time of each row, after its date if that has a column of its own."""
        time, date = self.columns["time"], self.columns.get("date")
        if date is None or not is_stamp(rows[0][1][time]):
            return [(line, cells[time]) for line, cells in rows]
        return [(n, f"{str(cells[date]).partition('T')[0]} {cells[time]}") for n, cells in rows]


def _is_figure(cell: Cell) -> bool:
    return is_number(cell) or is_stamp(cell)


def find_layout(table: Table, wanted: Sequence[Channel], options: FileOptions) -> Layout:
    channels = {c.name: c for c in (TIME, _STAMP, _DATE, *wanted)}
    for name in chain(options.column, options.unit):
        if name not in channels:
            raise InputError(f"--set file: no channel {name!r}; {suggestion(name, channels)}")
    chosen = options.column
    headings = Headings(
        {
            name: [chosen[name], chosen[name].split("(")[0].split("[")[0]]
            if name in chosen
            else [name, *channel.spellings]
            for name, channel in channels.items()
        }
    )
    rows = table.rows[:SEARCHED_ROWS]
    matched = [[headings.match(cell) for cell in cells] for _, cells in rows]
    at = max(range(len(rows)), key=lambda i: len({m[0] for m in matched[i] if m}))
    line, header = rows[at]
    if not any(matched[at]) and (bare := _bare_layout(table, wanted, options)):
        return bare
    layout = Layout(header, at + 1, at)
    for index, (name, unit) in ((i, match) for i, match in enumerate(matched[at]) if match):
        if chosen.get(name) in header and chosen[name] != header[index]:
            continue
        if name in layout.columns:
            raise table.error(
                line,
                f"both {header[layout.columns[name]]!r} and {header[index]!r} would be "
                f'{name}; rename one, or choose with --set file.column.{name}="HEADING"',
            )
        layout.columns[name], layout.units[name] = index, unit
    _choose_time_column(layout)
    needed = [c for c in (TIME, *wanted) if c.needed_in_file]
    if lacking := [c for c in needed if c.name not in layout.columns]:
        raise table.error(
            line,
            f"no column for {', '.join(c.name for c in lacking)} among the headings "
            f"{[str(cell)[:30] for cell in header if cell != ''][:20]}; name each with "
            f'--set file.column.{lacking[0].name}="HEADING"',
        )
    for above, _ in (row for row in rows[:at] if layout.is_scan(row[1])):
        raise table.error(
            above, f"this scan is above the headings of line {line}; head it, or delete it"
        )
    _take_row_of_units(table, layout)
    layout.units.update(options.unit)
    return layout


def _bare_layout(table: Table, wanted: Sequence[Channel], options: FileOptions) -> Layout | None:
    """For a file with no headings, where the procedure knows such a kind."""
    filled = [sum(c != "" for c in cells) for _, cells in table.rows[:SEARCHED_ROWS]]
    # A title is narrower than the scans. A row as wide may be headings that are not known.
    first = next(at for at, count in enumerate(filled) if count >= median_low(filled))
    cells = table.rows[first][1]
    declared = {c.name: c.bare_column for c in wanted if c.bare_column}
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
        table.notes.append(f"The file has no headings; column {index + 1} is taken as {name}.")
    return Layout(header, first, columns={"time": 0, **columns}, units=stated | options.unit)


def _choose_time_column(layout: Layout) -> None:
    for other in ("timestamp", "date"):
        if "time" not in layout.columns and other in layout.columns:
            layout.columns["time"], layout.units["time"] = layout.columns.pop(other), None
    layout.columns.pop("timestamp", None)


def _take_row_of_units(table: Table, layout: Layout) -> None:
    for _, cells in table.rows[layout.first_row : layout.first_row + 1]:
        below = {name: cells[i] for name, i in layout.columns.items() if i < len(cells)}
        stated = {n: str(c).strip("()[] ") for n, c in below.items() if c != ""}
        if stated and not any(map(_is_figure, below.values())):
            layout.units.update({n: layout.units[n] or unit for n, unit in stated.items()})
            layout.first_row, layout.unit_cells = layout.first_row + 1, cells


def _without_footer(table: Table, layout: Layout) -> list[Row]:
    """A footer begins with a word where the scans have a figure, and no scan follows."""
    rows = table.rows[layout.first_row :]
    if not rows or not _is_figure(rows[0][1][0]):
        return rows
    start = len(rows)
    for at in range(len(rows) - 1, 0, -1):
        cells = rows[at][1]
        if layout.is_scan(cells):
            break
        start = at if re.match(r"\W*[^\W\d]", str(cells[0])) else start
    if start < len(rows):
        table.notes.append(f"What follows line {rows[start - 1][0]} is not taken as scans.")
    return rows[:start]


def scan_rows(table: Table, layout: Layout) -> Iterator[Row]:
    header, columns = layout.header, layout.columns.values()
    last_line = table.rows[-1][0]
    # Where spaces set the columns apart, an empty cell would move all that follow it.
    needed = len(header) if table.delimiter == " " else max(columns) + 1
    repeated, rows = (header, layout.unit_cells), _without_footer(table, layout)
    for row in rows:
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
        if line == last_line and any(str(cell).casefold().strip(":") in _SUMS for cell in cells):
            table.notes.append(f"Line {line} sums up the file, and is not taken as a scan.")
            continue
        # A last line that is shorter than all the others may end in half a number.
        if line == last_line and len(cells) == needed and len(rows) > 2:
            needed = min(len(other) for _, other in rows[:-1])
        if len(cells) < needed or any(cell != "" for cell in cells[len(header) :]):
            raise table.error(
                line,
                f"it has {len(cells)} cells where the heading has {len(header)}; the line is "
                "cut short, or a value holds the separator. Mend or delete it",
            )
        yield row
