"""A text or xlsx file as rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from daq.errors import InputError
from daq.files._aligned import cells_above, is_figures
from daq.files._disk import FilePath, read_bytes
from daq.files._encoding import decode, is_garbled, require_short_lines
from daq.files._options import TableOptions
from daq.files._rows import MOST_COLUMNS, SEARCHED_ROWS, Cell, Row, require_within
from daq.files._workbook import read_sheets
from daq.validation import suggestion

_SAMPLED = 200_000
"""Characters that show the separator."""
_SHORTEST_MIDDLE = 200_000
_END = 50_000
"""The characters at the end of a long file that are searched for a footer."""


@dataclass(frozen=True)
class Table:
    """`delimiter` is empty for a workbook. Empty rows are left out.

    Of a long text, `rows` holds only the first and last lines, and `middle` the text between them,
    which begins at `middle_line`. `notes` gathers whatever has to be assumed in reading it.
    """

    name: str
    delimiter: str
    rows: list[Row]
    assumed_code_page: str | None = None
    notes: list[str] = field(default_factory=list)
    other_sheets: list[list[Row]] = field(default_factory=list)
    usual_decimal: str | None = None
    rate_k_per_min: float | None = None
    """These two are what a maker's export says of itself."""
    middle: str = ""
    middle_line: int = 0

    def rows_of(self, text: str, line: int) -> list[Row]:
        """Those of a part of the middle, which begins at this line."""
        return _filled(_text_rows(text, self.delimiter, self.name, line))

    def whole(self) -> "Table":
        """With every line in `rows`."""
        if not self.middle:
            return self
        rows = sorted(self.rows + self.rows_of(self.middle, self.middle_line), key=lambda r: r[0])
        return replace(self, rows=rows, middle="")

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


def read_table(path: FilePath, options: TableOptions) -> Table:
    data, name = read_bytes(path), str(path)
    if data.startswith(b"PK\x03\x04"):
        table = _of_workbook(read_sheets(data, name), name, options.sheet)
    elif options.sheet is not None:
        raise InputError(f"{name} is no workbook; leave out file.sheet")
    else:
        text, assumed = decode(data, name, options.encoding)
        del data
        table = replace(_of_text(text, name), assumed_code_page=assumed)
    if not table.rows:
        raise InputError(f"{name} is empty; check that it is the right file")
    return table


def _of_workbook(sheets: dict[str, list[Row]], name: str, chosen: str | None) -> Table:
    if chosen is not None and chosen not in sheets:
        raise InputError(f"{name} has no sheet {chosen!r}; {suggestion(chosen, sheets)}")
    rows = sheets.pop(chosen or max(sheets, key=lambda title: len(sheets[title]), default=""), [])
    return Table(name, "", rows, other_sheets=[other[:SEARCHED_ROWS] for other in sheets.values()])


def _of_text(text: str, name: str) -> Table:
    lines = text.count("\n")
    require_within(name, rows=lines)
    require_short_lines(text, name)
    delimiter, begins, ends = _delimiter(text), 0, text.rfind("\n", 0, -_END) + 1
    for _ in range(SEARCHED_ROWS):
        begins = text.find("\n", begins) + 1 or len(text)
    head, middle, tail = text[:begins], text[begins:ends], text[ends:]
    # A cell in quotes may run over several lines, and must not be cut in two.
    if len(middle) < _SHORTEST_MIDDLE or head.count('"') % 2 or tail.count('"') % 2:
        head, middle, tail = text, "", ""
    table = Table(name, delimiter, _filled(_head_rows(head, delimiter, name)))
    table.rows.extend(table.rows_of(tail, lines - tail.count("\n") + 1))
    return replace(table, middle=middle, middle_line=SEARCHED_ROWS + 1)


def _filled(rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if row[1].count("") < len(row[1])]


def _delimiter(text: str) -> str:
    """A comma may be a decimal mark, so any other mark that most scans have comes first."""
    lines = [re.sub(r'"[^"]*"', "0", line) for line in text[:_SAMPLED].split("\n") if line.strip()]
    lines = lines[:SEARCHED_ROWS]
    # A maker's labels may outnumber the scans, and need not have the separator.
    scans = [line for line in lines if re.match(r"[\s,;|]*+[-+\d]", line) and not _has_words(line)]
    sample = scans if len(scans) > max(len(lines) / 10, 1) else lines
    figures = sum(map(is_figures, sample))
    for mark in "\t;|" + "," * (figures <= len(sample) / 2):
        if (
            sum(mark in line.strip(" \t" if mark == "\t" else "") for line in sample)
            > len(sample) / 2
        ):
            return mark
    return " "


def _has_words(line: str) -> bool:
    return re.search(r"[^\W\d]{3}", line) is not None


def _text_rows(text: str, delimiter: str, name: str, first_line: int = 1) -> Iterator[Row]:
    is_aligned = delimiter == " "
    lines = io.StringIO(text.replace("\t", " ") if is_aligned else text)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), first_line
    try:
        for cells in reader:
            following = first_line + reader.line_num
            if following > line + 1 and any(cell.count(delimiter) > 20 for cell in cells):
                raise csv.Error("a quote is not closed")
            if len(cells) > MOST_COLUMNS:
                require_within(f"{name}, line {line}", columns=len(cells))
            yield line, [cell.strip() for cell in cells if cell or not is_aligned]
            line = following
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: {error}; look for a stray quote") from None


def _head_rows(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """Where spaces set the columns apart, the lines above the scans may have spaces in a cell."""
    head = text[:_SAMPLED].split("\n")[:SEARCHED_ROWS] if delimiter == " " else []
    first = next((n for n, line in enumerate(head) if is_figures(line)), 0)
    for line, cells in _text_rows(text, delimiter, name):
        above = cells_above(head[line - 1], head[first]) if line <= first else None
        yield line, [*above] if above else cells
