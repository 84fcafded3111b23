"""Turns the exports of instrument makers' programs into plain tables: labels, headings, scans."""

import re
from dataclasses import replace
from itertools import pairwise

from daq.files._numbers import is_number
from daq.files._table import SEARCHED_ROWS, Cell, Row, Table

_SETARAM_UNITS = {"time": "s", "furnace": "°C", "sample": "°C"}


def as_plain(table: Table) -> Table:
    rows, notes = table.rows, table.notes
    for at, (_, cells) in enumerate(rows[:SEARCHED_ROWS]):
        first, words = _first(cells), {str(cell).casefold() for cell in cells}
        if first == "startofdata":
            rows = _from_universal_analysis(rows, at)
        elif first == "[step]":
            rows = _from_trios(rows, at)
        elif words >= {"index", "heatflow", *_SETARAM_UNITS}:
            rows = [
                *rows[:at],
                (rows[at][0], list(map(_with_setaram_unit, cells))),
                *rows[at + 1 :],
            ]
            notes.append("The file names no units. Unless others were set, s and °C are assumed.")
        elif words >= {"index", "ts", "tr"}:
            rows = _mass_in_stare_footer(rows) + rows
        else:
            continue
        break
    return replace(table, rows=rows)


def _first(cells: list[Cell]) -> str:
    return str(cells[0]).casefold()


def _from_universal_analysis(rows: list[Row], at: int) -> list[Row]:
    """TA Instruments lists the headings as Sig1, Sig2 and so on. A negative time marks an event."""
    headings = [
        " ".join(map(str, cells[1:])).strip()
        for _, cells in rows[:at]
        if re.fullmatch(r"sig\d+", _first(cells))
    ]
    scans = [row for row in rows[at + 1 :] if not _first(row[1]).startswith("-")]
    return [*rows[:at], (rows[at][0], [*headings]), *scans] if headings else rows


def _from_trios(rows: list[Row], at: int) -> list[Row]:
    """TA Instruments begins each step with "[step]" and its name, and repeats the headings."""
    starts = [n for n in range(at, len(rows)) if _first(rows[n][1]) == "[step]"]
    dropped = {n for start in starts for n in (start, start + 1)}
    return [row for n, row in enumerate(rows) if n not in dropped] or rows


def _with_setaram_unit(heading: Cell) -> Cell:
    unit = _SETARAM_UNITS.get(str(heading).casefold())
    return f"{heading} ({unit})" if unit else heading


def _mass_in_stare_footer(rows: list[Row]) -> list[Row]:
    """Mettler Toledo ends with "Sample:", and then a line such as "Indium, 6.32 mg"."""
    footer = rows[-SEARCHED_ROWS:]
    for (_, above), (line, cells) in pairwise(footer):
        words = " ".join(map(str, cells)).split()
        if _first(above) == "sample:" and words[1:] and words[-1] == "mg" and is_number(words[-2]):
            return [(line, ["Sample mass", " ".join(words[-2:])])]
    return []
