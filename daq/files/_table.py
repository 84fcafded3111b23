"""A text or xlsx file as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from typing import Any

from daq.errors import InputError
from daq.files._aligned import cells_above, is_figures
from daq.files._disk import LARGEST_FILE_BYTES, FilePath, read_bytes
from daq.files._encoding import decode, is_garbled

Cell = str | float
Row = tuple[int, list[Cell]]
"""The number of the line, and its cells."""

MOST_ROWS = 5_000_000
MOST_COLUMNS = 2000
SEARCHED_ROWS = 1000
"""Headings and labels lie within these."""

_SAMPLED_LINES = 400


@dataclass(frozen=True)
class Table:
    """`delimiter` is empty for a workbook. Empty rows are left out.

    `notes` gathers whatever has to be assumed in reading it.
    """

    name: str
    delimiter: str
    rows: list[Row]
    assumed_code_page: str | None = None
    notes: list[str] = field(default_factory=list)

    def words(self, line: int, cell: Cell) -> str:
        """Text that is kept, such as a product's name: a wrong code page would spoil it unseen."""
        text, assumed = f"{cell:.15g}" if isinstance(cell, float) else cell, self.assumed_code_page
        remedy = "give its code page with --set file.encoding=NAME, such as cp1250 or cp1251"
        if is_garbled(text, assumed):
            raise self.error(line, f"{text[:80]!r} is not in {assumed}; {remedy}")
        if assumed and not text.isascii():
            self.notes.append(f"{text!r} is read as {assumed}. If it is misspelt, {remedy}.")
        return text

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.name}, line {line}: {problem}")


def read_table(path: FilePath, encoding: str | None = None) -> Table:
    data, name, assumed = read_bytes(path), str(path), None
    if data.startswith(b"PK\x03\x04"):
        delimiter, rows = "", _workbook_rows(data, name)
    else:
        text, assumed = decode(data, name, encoding)
        _require_within(name, rows=text.count("\n"))
        delimiter = _delimiter(text)
        rows = _aligned_rows(text, name) if delimiter == " " else _text_rows(text, delimiter, name)
    filled = [row for row in rows if row[1].count("") < len(row[1])]
    table = Table(name, delimiter, filled, assumed)
    if not table.rows:
        raise InputError(f"{name} is empty; check that it is the right file")
    return table


def _require_within(name: str, rows: int = 0, columns: int = 0) -> None:
    for count, most, what in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{name} has {count} {what}, and the limit is {most}; split it")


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
            if reader.line_num > line and any(cell.count(delimiter) > 20 for cell in cells):
                raise csv.Error("a quote is not closed")
            if len(cells) > MOST_COLUMNS:
                _require_within(f"{name}, line {line}", columns=len(cells))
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
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE_BYTES:
                    raise InputError(
                        f"{name} unpacks to over {LARGEST_FILE_BYTES >> 20} MiB; save it as CSV"
                    )
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = [_filled_rows(sheet, name) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read as xlsx ({error}); save it again") from None
    longest = max(sheets, key=len, default=[])
    width = max((len(cells) for _, cells in longest), default=0)
    for line, cells in longest:
        yield line, cells + [""] * (width - len(cells))


def _filled_rows(sheet: Any, name: str) -> list[Row]:
    """The size that a sheet states may be wrong, and counts cells that are only formatted."""
    sheet.reset_dimensions()
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        _require_within(name, line, len(cells))
        if cells:
            rows.append((line, cells))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
