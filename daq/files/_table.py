"""A text or xlsx file as rows of cells."""

import csv
import io
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, time, timedelta

from daq.errors import InputError
from daq.files._aligned import cells_above, is_figures
from daq.files._text import FilePath, decode, read_bytes

Cell = str | float
Row = tuple[int, list[Cell]]
"""The number of the line, and its cells."""

_SAMPLED_LINES = 400


@dataclass(frozen=True)
class Table:
    """`delimiter` is empty for a workbook. Empty rows are left out."""

    name: str
    delimiter: str
    rows: list[Row]

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")


def read_table(path: FilePath) -> Table:
    data, name = read_bytes(path), str(path)
    if data.startswith(b"PK\x03\x04"):
        delimiter, rows = "", _workbook_rows(data, name)
    else:
        text = decode(data, name)
        delimiter = _delimiter(text)
        rows = _aligned_rows(text, name) if delimiter == " " else _text_rows(text, delimiter, name)
    table = Table(name, delimiter, [row for row in rows if any(cell != "" for cell in row[1])])
    if not table.rows:
        raise InputError(f"{name} is empty; check that it is the right file")
    return table


def _delimiter(text: str) -> str:
    """A comma may be a decimal mark, so any other mark that most lines have comes first."""
    lines = [re.sub(r'"[^"]*"', "", line) for line in text[:200_000].split("\n") if line.strip()]
    sample = lines[:_SAMPLED_LINES]
    figures = sum(map(is_figures, sample))
    for mark in "\t;|" + "," * (figures <= len(sample) / 2):
        if (
            sum(mark in line.strip(" \t" if mark == "\t" else "") for line in sample)
            > len(sample) / 2
        ):
            return mark
    return " "


def _text_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any("\n" in cell and cell.count(delimiter) > 20 for cell in cells):
                raise csv.Error("a quote is not closed")
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; look for a stray quote") from None


def _aligned_rows(text: str, name: str) -> Iterator[Row]:
    head = text[:200_000].split("\n")[:_SAMPLED_LINES]
    first = next((n for n, line in enumerate(head) if is_figures(line)), 0)
    for line, cells in _text_rows(text.replace("\t", " "), " ", name):
        above = cells_above(head[line - 1], head[first]) if line <= first else None
        yield line, [*above] if above else [cell for cell in cells if cell != ""]


def _workbook_rows(data: bytes, name: str) -> Iterator[Row]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [list(sheet.iter_rows(values_only=True)) for sheet in book.worksheets]
    except Exception as error:
        raise InputError(f"{name} cannot be read as xlsx ({error}); save it again") from None
    longest = max(sheets, key=len, default=[])
    width = max(map(len, longest), default=0)
    for line, cells in enumerate(longest, 1):
        yield line, [_cell(value) for value in cells] + [""] * (width - len(cells))


def _cell(value: object) -> Cell:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
