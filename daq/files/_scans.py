"""The rows under the headings that are scans: no comment, title of a step, sum or footer."""

import re
from collections.abc import Iterator, Sequence

from daq.files._layout import Layout, is_figure
from daq.files._rows import Cell, Row
from daq.files._table import Table

_SUMS = ("total", "totals", "sum", "mean", "average")
_LONGEST_TITLE = 50
"""The lines between two steps."""


def scan_steps(table: Table, layout: Layout) -> list[list[Row]]:
    """The scans of each step. A step begins with a title, and then the headings again."""
    rows = _without_footer(table, layout)
    ends, starts = [], [0]
    for at in (n for n, (_, cells) in enumerate(rows) if cells == layout.header):
        if (title := _start_of_words(layout, rows, max(at - _LONGEST_TITLE, starts[-1]), at)) < at:
            ends.append(title)
            starts.append(at)
    steps = (
        list(checked_rows(table, layout, rows[start:end]))
        for start, end in zip(starts, [*ends, len(rows)], strict=True)
    )
    return [step for step in steps if step]


def _begins_with_a_word(cells: list[Cell]) -> bool:
    return re.match(r"\W*[^\W\d]", str(next(cell for cell in cells if cell != ""))) is not None


def _start_of_words(layout: Layout, rows: Sequence[Row], earliest: int, end: int) -> int:
    """Of the rows before `end` that no scan follows, the first that begins with a word."""
    start = end
    for at in range(end - 1, earliest, -1):
        cells = rows[at][1]
        if layout.is_scan(cells):
            break
        start = at if _begins_with_a_word(cells) else start
    return start


def _without_footer(table: Table, layout: Layout) -> list[Row]:
    """A footer begins with a word where the scans have a figure, and no scan follows."""
    rows = table.rows[layout.first_row :]
    if not rows or not is_figure(next(cell for cell in rows[0][1] if cell != "")):
        return rows
    if (start := _start_of_words(layout, rows, 0, len(rows))) < len(rows):
        table.notes.append(f"What follows line {rows[start - 1][0]} is not taken as scans.")
    return rows[:start]


def checked_rows(table: Table, layout: Layout, rows: Sequence[Row]) -> Iterator[Row]:
    header, columns = layout.header, layout.columns.values()
    last_line = table.rows[-1][0]
    # Where spaces set the columns apart, an empty cell would move all that follow it.
    needed = len(header) if table.delimiter == " " else max(columns) + 1
    repeated = (header, layout.unit_cells)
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
