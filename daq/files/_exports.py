"""Turns the exports of instrument makers' programs into plain tables: labels, headings, scans."""

import re
from dataclasses import replace
from itertools import pairwise, takewhile

from daq.files._netzsch import from_netzsch, netzsch_headings
from daq.files._numbers import is_number
from daq.files._options import FileOptions
from daq.files._rows import SEARCHED_ROWS, Cell, Row
from daq.files._table import Table

_SETARAM_UNITS = {"time": "s", "furnace": "°C", "sample": "°C"}
_PYRIS_UNITS = {"Time": "min", "Sample Temperature": "°C", "Unsubtracted Heat Flow": "mW"}
_PYRIS_STEP = re.compile(r"\d+\) ")
_DIRECTION = re.compile(r"\(?\b(endo|exo)(?:therm(?:ic)?)?[ -]?(up|down)\b\)?", re.IGNORECASE)


def as_plain(table: Table, options: FileOptions) -> Table:
    """Layouts that have something else among their scans are taken whole."""
    rows = table.rows[:SEARCHED_ROWS]
    if (headings := netzsch_headings(rows)) is not None:
        return from_netzsch(table, headings, options)
    for at, (line, cells) in enumerate(rows):
        first, words = _first(cells), {str(cell).casefold() for cell in cells}
        if first == "startofdata":
            table = table.whole()
            rows = _from_universal_analysis(table.rows, at)
        elif first == "[step]":
            table = table.whole()
            rows = _from_trios(table.rows, at)
        elif words >= {"time", "unsubtracted"}:
            table = table.whole()
            rows = _from_pyris(table, at)
        elif words >= {"index", "heatflow", *_SETARAM_UNITS}:
            rows = [*rows[:at], (line, [*map(_with_setaram_unit, cells)]), *table.rows[at + 1 :]]
            table.notes.append(
                "The file names no units. Unless others were set, s and °C are assumed."
            )
        elif words >= {"index", "ts", "tr"}:
            rows = _mass_in_stare_footer(table.rows) + table.rows
        elif first == "names" and "time" in words:
            rows = _from_cone_sheet(table.rows, at)
        else:
            continue
        table = replace(table, rows=rows)
        break
    return _with_direction_as_label(table, options)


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
    """TA Instruments begins each step with "[step]" and its name, and repeats the headings.

    The sections on its calibrations name masses too, which are not the sample's.
    """
    labels, section = [], ""
    for row in rows[:at]:
        section = _first(row[1]) if _first(row[1]).startswith("[") else section
        labels += [row] * ("calibration" not in section)
    return labels + rows[at:]


def _from_pyris(table: Table, at: int) -> list[Row]:
    """PerkinElmer's headings take two lines, and name no units. A line opens each later step."""
    (line, upper), *below = table.rows[at:]
    if not below:
        return table.rows
    lower = [*below[0][1], *[""] * len(upper)]
    names = [" ".join(f"{one} {other}".split()) for one, other in zip(upper, lower, strict=False)]
    headings: list[Cell] = [f"{n} ({_PYRIS_UNITS[n]})" if n in _PYRIS_UNITS else n for n in names]
    repeated = (upper, below[0][1])
    body = (r for r in below if r[1] not in repeated and not _PYRIS_STEP.match(str(r[1][0])))
    # The calibration tables that follow the scans hold figures too.
    scans = list(takewhile(lambda row: is_number(next(c for c in row[1] if c != "")), body))
    table.notes.append(
        "The file names no units and no sign. As Pyris writes them, they are taken as min, °C "
        "and mW, with endotherms up; no baseline run is subtracted."
    )
    return [*table.rows[:at], (line, ["Exotherm", "down"]), (line, headings), *scans]


def _from_cone_sheet(rows: list[Row], at: int) -> list[Row]:
    """Named rows lie under the headings: the gains, the units, and the start values."""
    named = list(takewhile(lambda row: not is_number(row[1][0]), rows[at + 1 :]))
    by_name = {_first(row[1]): row for row in named}
    if "units" not in by_name:
        return rows
    line, start_values = by_name.get("baseline", (0, []))
    columns = zip(rows[at][1], by_name["units"][1], start_values, strict=False)
    labels: list[Row] = [(line, [f"Baseline {n} ({unit})", value]) for n, unit, value in columns]
    return [*rows[:at], *labels, rows[at], by_name["units"], *rows[at + 1 + len(named) :]]


def _with_direction_as_label(table: Table, options: FileOptions) -> Table:
    """The sign may stand in a heading, as in "Heat Flow Endo Up (mW)", or alone, as "Exo Down"."""
    for at, (line, cells) in enumerate(table.rows[:SEARCHED_ROWS]):
        for cell in (cell for cell in cells if isinstance(cell, str)):
            if said := _DIRECTION.search(cell):
                is_up = (said[1].lower() == "exo") == (said[2].lower() == "up")
                label: Row = (line, ["Exotherm", "up" if is_up else "down"])
                plain: list[Cell] = [
                    c
                    if c in options.column.values() or isinstance(c, float)
                    else _DIRECTION.sub("", c).strip()
                    for c in cells
                ]
                kept = [(line, plain)] * any(c != "" for c in plain)
                return replace(table, rows=[*table.rows[:at], label, *kept, *table.rows[at + 1 :]])
    return table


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
