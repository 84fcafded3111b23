"""Numbers as people write them. One file has one decimal mark."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from daq.files._rows import Cell, Row
from daq.files._table import Table

_NO_VALUE = {"", "-", "--", "---", "na", "n/a", "#n/a", "nan", "null", "none"}
_OVERLOAD = 9.9e37
_OTHER_MARK = {".": ",", ",": "."}
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
# A number with an exponent has no thousands marks, so 1,200E-02 is never 12.
_GRAMMARS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
        rf"|[1-9]\d{{0,2}}(?:[{other} '’\u00a0\u202f]\d{{3}})+(?:[{mark}]\d*)?)",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


def _plain(text: str) -> str:
    return text.replace("\u2212", "-").removeprefix("'")


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or any(g.fullmatch(_plain(cell)) for g in _GRAMMARS.values())


def without_overloads(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.where(np.abs(values) < _OVERLOAD, values, np.nan)


class Numbers:
    """Finds the decimal mark from `cells`, unless it is given. `usual` settles a doubt."""

    def __init__(
        self,
        table: Table,
        cells: Iterable[tuple[int, Cell]],
        mark: str | None,
        usual: str | None = None,
    ) -> None:
        self._table, self._is_given, self._unseen = table, mark is not None, iter(cells)
        usual = usual or table.usual_decimal
        # Spreadsheets turn to semicolons exactly where the comma is the decimal mark.
        self.mark = mark or self._find_mark(usual or ("," if table.delimiter == ";" else "."))

    def read(self, line: int, cell: Cell, what: str) -> float:
        """NaN for an empty cell or an overload."""
        if isinstance(cell, str):
            if cell.casefold() in _NO_VALUE:
                return math.nan
            text = _plain(cell)
            if not _GRAMMARS[self.mark].fullmatch(text):
                raise self._table.error(
                    line,
                    f"{what} is {cell[:40]!r}, which is not a number with {self.mark!r} as the "
                    "decimal mark; mend it, or empty the cell",
                )
            if (other := _OTHER_MARK[self.mark]) in text and self._may_be_decimal(text):
                raise self._table.error(
                    line,
                    f"{what} is {cell!r}, where other numbers have {self.mark!r} as the decimal "
                    f"mark; if {other!r} marks thousands, say --set file.decimal={self.mark} and "
                    "if not, give the whole file one decimal mark",
                )
            try:
                cell = (
                    float(text)
                    if self.mark == "."
                    else float(text.replace(".", "").replace(",", "."))
                )
            except ValueError:
                cell = float(re.sub(rf"[^-+\deE{self.mark}]", "", text).replace(",", "."))
        return cell if abs(cell) < _OVERLOAD else math.nan

    def column(self, rows: Sequence[Row], index: int, what: str) -> NDArray[np.float64]:
        """As `read`, and several times faster where every cell is a plain number."""
        with suppress(TypeError, ValueError):
            joined = " ".join([cells[index] for _, cells in rows])  # type: ignore[misc]
            words = joined.replace(",", ".").split(" ")
            if len(words) == len(rows) and re.fullmatch(rf"[-+0-9eE {self.mark}]*", joined):
                return without_overloads(np.fromiter(map(float, words), float))
        return np.array([self.read(line, cells[index], what) for line, cells in rows])

    def _may_be_decimal(self, text: str) -> bool:
        """A spreadsheet may change the mark in some columns and leave it in others."""
        return not self._is_given and bool(_AMBIGUOUS.fullmatch(text)) and not self._marks_thousands

    @cached_property
    def _marks_thousands(self) -> bool:
        """Only a number such as 1,234.5 shows that."""
        texts = (_plain(cell) for _, cell in self._unseen if isinstance(cell, str))
        return any("," in t and "." in t and _GRAMMARS[self.mark].fullmatch(t) for t in texts)

    def _find_mark(self, usual: str) -> str:
        doubtful = None
        for line, cell in self._unseen:
            if isinstance(cell, float) or not ("." in cell or "," in cell):
                continue
            fitting = [mark for mark, form in _GRAMMARS.items() if form.fullmatch(_plain(cell))]
            if len(fitting) == 1:
                self._unseen = chain([(line, cell)], self._unseen)
                return fitting[0]
            if match := _AMBIGUOUS.fullmatch(_plain(cell)):
                doubtful = doubtful or (line, cell, match[1])
        if doubtful is not None and doubtful[2] != usual:
            line, cell, mark = doubtful
            raise self._table.error(
                line,
                f"{cell!r} may hold a decimal mark or a thousands mark; settle it with "
                f"--set file.decimal={mark} or --set file.decimal={_OTHER_MARK[mark]}",
            )
        return usual
