"""The middle of a long file, read in pieces by NumPy wherever its lines are plain scans."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from daq import progress
from daq.files._layout import Layout
from daq.files._numbers import Numbers, without_overloads
from daq.files._scans import checked_rows
from daq.files._table import Table
from procedures.uncertainty import Array

_PIECE = 2**18
"""In characters."""


def read_middle(
    table: Table, layout: Layout, numbers: Numbers, columns: Mapping[str, int]
) -> dict[str, list[Array]]:
    """Each column's values, piece by piece. A piece with anything unusual is read cell by cell."""
    found: dict[str, list[Array]] = {name: [] for name in columns}
    # Columns that are not used still have their place, so that a line of another width is seen.
    kinds = [(str(n), float if n in columns.values() else "U1") for n in range(len(layout.header))]
    line = table.middle_line
    pieces = progress.counted(_pieces(table.middle), "Reading the file", len(table.middle) / _PIECE)
    for piece in pieces:
        plain = _plain(piece, table.delimiter, numbers.mark, np.dtype(kinds))
        if plain is None or any(np.isinf(plain[str(n)]).any() for n in columns.values()):
            if piece.count('"') % 2:
                raise table.error(line, "a quote is not closed; look for a stray quote")
            rows = list(checked_rows(table, layout, table.rows_of(piece, line)))
            for name, index in columns.items():
                found[name].append(numbers.column(rows, index, name))
        else:
            for name, index in columns.items():
                found[name].append(without_overloads(plain[str(index)]))
        line += piece.count("\n")
    return found


def _pieces(text: str) -> Iterator[str]:
    at = 0
    while at < len(text):
        end = text.find("\n", at + _PIECE) + 1 or len(text)
        yield text[at:end]
        at = end


def _plain(
    piece: str, delimiter: str, mark: str, kinds: np.dtype[np.void]
) -> NDArray[np.void] | None:
    if any(sign in piece for sign in '"#' + "." * (mark == ",")) or piece.isspace():
        return None
    lines = (piece.replace(",", ".") if mark == "," else piece).split("\n")
    try:
        return np.loadtxt(lines, kinds, None, delimiter.strip(" ") or None, ndmin=1)
    except ValueError:
        return None
