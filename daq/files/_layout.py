"""Where the scans are in a table: its headings, its columns, and the rows that count."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from statistics import median_low

from daq.errors import InputError
from daq.files._headings import Headings, unit_in
from daq.files._numbers import is_number
from daq.files._options import FileOptions
from daq.files._rows import SEARCHED_ROWS, Cell, Row
from daq.files._table import Table
from daq.files._times import is_stamp
from daq.validation import suggestion
from procedures import Channel

TIME = Channel("time", "s", "Time", ("Elapsed time", "Elapsed", "Test time", "Tempo", "t"))
_STAMP = Channel("timestamp", "s", "Time", ("Date time", "Date and time", "Clock time", "UTC"))
_DATE = Channel("date", "", "Date")
_NUMBERED = re.compile(r"(?:column|number|#)? ?(\d{1,4})", re.IGNORECASE)


@dataclass
class Layout:
    """`columns` and `units` are by channel. With no headings, `header_row` is -1."""

    header: list[Cell]
    first_row: int
    header_row: int = -1
    unit_cells: list[Cell] | None = None
    columns: dict[str, int] = field(default_factory=dict)
    units: dict[str, str | None] = field(default_factory=dict)
    rate_k_per_min: float | None = None
    """It gives the time, where no column does."""

    def is_scan(self, cells: list[Cell]) -> bool:
        return all(i < len(cells) and is_figure(cells[i]) for i in self.columns.values())

    def stamps(self, rows: Sequence[Row]) -> list[tuple[int, Cell]]:
        """The time of each row, after its date if that has a column of its own."""
        time, date = self.columns["time"], self.columns.get("date")
        if date is None or not is_stamp(rows[0][1][time]):
            return [(line, cells[time]) for line, cells in rows]
        return [(n, f"{str(cells[date]).partition('T')[0]} {cells[time]}") for n, cells in rows]


def is_figure(cell: Cell) -> bool:
    return is_number(cell) or is_stamp(cell)


def find_layout(table: Table, wanted: Sequence[Channel], options: FileOptions) -> Layout:
    channels = {c.name: c for c in (TIME, _STAMP, _DATE, *wanted)}
    for name in chain(options.column, options.unit):
        if name not in channels:
            raise InputError(f"--set file: no channel {name!r}; {suggestion(name, channels)}")
    rows = table.rows[:SEARCHED_ROWS]
    texts = {cell for _, cells in rows for cell in cells if not is_figure(cell)}
    numbered = {
        name: int(number[1]) - 1
        for name, chosen in options.column.items()
        if chosen not in texts and (number := _NUMBERED.fullmatch(chosen))
    }
    chosen = {name: text for name, text in options.column.items() if name not in numbered}
    spellings = {n: [n, *c.spellings] for n, c in channels.items() if n not in chosen}
    spellings |= {n: [text, re.split(r"[(\[]", text)[0]] for n, text in chosen.items()}
    headings = Headings(spellings)
    known = {text: match for text in texts if (match := headings.match(text))}
    known |= {text: (name, unit_in(text)) for name, text in chosen.items() if text in texts}
    counts = [len({known[cell][0] for cell in cells if cell in known}) for _, cells in rows]
    at = counts.index(max(counts))
    if not counts[at] and (bare := _bare_layout(table, wanted, numbered, options)):
        return bare
    rate = options.rate_k_per_min or table.rate_k_per_min
    needed = ["time"] * (not rate) + [c.name for c in wanted if c.needed_in_file]
    if counts[at] < len(needed):
        # A label may have matched, and the message must quote the real headings.
        above = _rows_above_scans(rows)
        at = max(above, key=lambda n: counts[n], default=at)
    line, header = rows[at]
    layout, doubts = Layout(header, at + 1, at, rate_k_per_min=rate), []
    for index, cell in enumerate(header):
        name, unit = known.get(cell, ("", None))
        is_other = chosen.get(name) in header and chosen[name] != cell
        if not name or is_other or name in numbered or index in numbered.values():
            continue
        if (first := layout.columns.setdefault(name, index)) != index:
            doubts.append(
                f"both {header[first]!r} and {cell!r} would be {name}; choose with "
                f"--set file.column.{name}={first + 1} or --set file.column.{name}={index + 1}"
            )
        layout.units[name] = unit
    if doubts:
        raise table.error(line, "\n".join(doubts))
    for name, index in numbered.items():
        _require_column(table, line, name, index, len(header))
        layout.columns[name], layout.units[name] = index, unit_in(header[index])
    _choose_time_column(layout)
    if options.rate_k_per_min and "time" in layout.columns:
        raise table.error(line, "the file has a time of its own; leave out file.rate_k_per_min")
    if lacking := [name for name in needed if name not in layout.columns]:
        listed = [f"{n} {str(cell)[:40]!r}" for n, cell in enumerate(header, 1) if cell != ""]
        by_rate = "time" in lacking and "temperature" in channels
        raise table.error(
            line,
            f"no column for {', '.join(lacking)} among the headings {', '.join(listed[:20])}; "
            f'name each with --set file.column.{lacking[0]}="HEADING", or by its number'
            + ". With no time, give --set file.rate_k_per_min=RATE"
            * by_rate,
        )
    for above_line, _ in (row for row in rows[:at] if layout.is_scan(row[1])):
        raise table.error(
            above_line, f"this scan is above the headings of line {line}; head it, or delete it"
        )
    _take_row_of_units(table, layout)
    layout.units.update(options.unit)
    return layout


def _rows_above_scans(rows: list[Row]) -> list[int]:
    """Those that may be the headings: the wide rows of words above the first run of figures."""
    figures = [sum(map(is_figure, cells)) for _, cells in rows]
    first = next((n for n in range(1, len(rows) - 1) if min(figures[n : n + 2]) > 1), 0)
    width = len(rows[first][1]) - rows[first][1].count("")
    nearest = range(max(first - 2, 0), first)
    return [n for n in nearest if len(rows[n][1]) - rows[n][1].count("") >= width] or [
        *nearest[-1:]
    ]


def _require_column(table: Table, line: int, name: str, index: int, width: int) -> None:
    if not 0 <= index < width:
        raise table.error(
            line, f"it has {width} columns; give file.column.{name} from 1 to {width}"
        )


def _bare_layout(
    table: Table, wanted: Sequence[Channel], numbered: dict[str, int], options: FileOptions
) -> Layout | None:
    """For a file with no headings, where the procedure knows such a kind or columns are named."""
    filled = [sum(c != "" for c in cells) for _, cells in table.rows[:SEARCHED_ROWS]]
    # A title is narrower than the scans. A row as wide may be headings that are not known.
    first = next(at for at, count in enumerate(filled) if count >= median_low(filled))
    line, cells = table.rows[first]
    if not is_figure(cells[numbered.get("time", 0) % len(cells)]):
        return None
    # With a time and one value, there is no doubt which is which.
    usual = {c.name: 1 if len(cells) == 2 else c.bare_column for c in wanted if c.bare_column}
    columns = {"time": 0} | {n: at for n, at in usual.items() if at < len(cells)} | numbered
    lacking = [c.name for c in wanted if c.needed_in_file and c.name not in columns]
    if lacking or options.column.keys() - numbered.keys():
        name = [*lacking, *options.column][0]
        raise table.error(
            line,
            f"the file has no headings; name the column of {', '.join(lacking or [name])} by its "
            f"number, as in --set file.column.{name}=2",
        )
    stated: dict[str, str | None] = {}
    for name, index in columns.items():
        _require_column(table, line, name, index, len(cells))
        beside = [str(c) for c in cells[index + 1 : index + 2] if c and not is_figure(c)]
        stated[name] = beside[0] if beside and name != "time" else None
        if name != "time" and name not in numbered:
            table.notes.append(f"The file has no headings; column {index + 1} is taken as {name}.")
    header: list[Cell] = [f"number {n}" for n in range(1, len(cells) + 1)]
    return Layout(header, first, columns=columns, units=stated | options.unit)


def _choose_time_column(layout: Layout) -> None:
    for other in ("timestamp", "date"):
        if "time" not in layout.columns and other in layout.columns:
            layout.columns["time"], layout.units["time"] = layout.columns.pop(other), None
    layout.columns.pop("timestamp", None)


def _take_row_of_units(table: Table, layout: Layout) -> None:
    for _, cells in table.rows[layout.first_row : layout.first_row + 1]:
        below = {name: cells[i] for name, i in layout.columns.items() if i < len(cells)}
        stated = {n: str(c).strip("()[] ") for n, c in below.items() if c != ""}
        if stated and not any(map(is_figure, below.values())):
            layout.units.update({n: layout.units[n] or unit for n, unit in stated.items()})
            layout.first_row, layout.unit_cells = layout.first_row + 1, cells
