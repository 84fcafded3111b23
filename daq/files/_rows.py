"""Rows of cells, and how many a file may have."""

from daq.errors import InputError

Cell = str | float
Row = tuple[int, list[Cell]]
"""The number of the line, and its cells."""

MOST_ROWS = 5_000_000
MOST_COLUMNS = 2000
SEARCHED_ROWS = 2000
"""Headings and labels lie within these."""


def require_within(name: str, rows: int = 0, columns: int = 0) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{name} has {count} {what}, and the limit is {most}; split it")
