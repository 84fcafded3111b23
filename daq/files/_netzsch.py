"""The text exports of Netzsch Proteus: "#KEY:value" lines, then headings that begin with "##"."""

import re
from dataclasses import replace

from daq.files._options import FileOptions
from daq.files._rows import Cell, Row
from daq.files._table import Table

_DIRECTIONS = {"-1": "down", "+1": "up", "1": "up"}
_MARKS = {"POINT": ".", "COMMA": ","}
_ONE_RAMP = re.compile(r"[^/]*/([\d.,]+) ?\(K/min\)/[^/]*")
# A curve from which a blank run has been taken is headed "DSC(subtr.2)".
_SUBTRACTED = re.compile(r"\(subtr[^()]*\)", re.IGNORECASE)
_KEY = re.compile(r"#([A-Z][^#:]*):")


def netzsch_headings(rows: list[Row]) -> int | None:
    """The row of its headings, if this is such an export. A spreadsheet may have saved it again."""
    keys: list[str] = []
    after_keys = 0
    for at, (_, cells) in enumerate(rows):
        if key := _KEY.match(_texts(cells)[0]):
            keys.append(key[1])
            after_keys = at + 1
        elif keys and any(text.startswith("##") for text in _texts(cells)):
            return at
    return after_keys if "EXO" in keys and after_keys < len(rows) else None


def _texts(cells: list[Cell]) -> list[str]:
    return [str(cell) for cell in cells if cell != ""]


def from_netzsch(table: Table, at: int, options: FileOptions) -> Table:
    """`at` is the row of the headings."""
    line, cells = table.rows[at]
    written = [str(cell) for cell in cells]
    headings: list[Cell] = [
        text if text in options.column.values() else _SUBTRACTED.sub("", text.removeprefix("##"))
        for text in written
    ]
    stated = _stated(table, at, _chosen_curve(headings, options))
    labels: list[Row] = [
        (number, [key, _DIRECTIONS.get(value, value) if key == "EXO" else value])
        for key, (number, values) in stated.items()
        if key in ("SAMPLE", "EXO") or key.startswith("SAMPLE MASS")
        for value in values
    ]
    marks = {_MARKS.get(word) for word in stated.get("DECIMAL", (0, []))[1]}
    rows = [*labels, (line, headings), *table.rows[at + 1 :]]
    return replace(
        table,
        rows=rows,
        usual_decimal=marks.pop() if len(marks) == 1 else None,
        rate_k_per_min=_rate_k_per_min(stated),
    )


def _chosen_curve(headings: list[Cell], options: FileOptions) -> int | None:
    """Which of several runs that stand side by side the user has chosen, from 0."""
    chosen = options.column.get("heat_flow", "")
    if not chosen.isdecimal() or not 0 < int(chosen) <= len(headings):
        return None
    return headings[: int(chosen) - 1].count(headings[int(chosen) - 1])


def _stated(table: Table, at: int, curve: int | None) -> dict[str, tuple[int, list[str]]]:
    """Each key's line and values. A comparison has a value for each of its runs."""
    stated = {}
    for line, cells in table.rows[:at]:
        key, _, rest = ";".join(_texts(cells)).removeprefix("#").partition(":")
        # These lines may have another separator than the scans.
        values = [value.strip() for value in re.split(r"[;\t]| {3,}", rest) if value.strip()]
        own = values[curve : curve + 1] if curve is not None and len(values) > 1 else values
        stated[key.strip().upper().replace("/MG", "(mg)")] = (
            line,
            list(dict.fromkeys(own or values)),
        )
    return stated


def _rate_k_per_min(stated: dict[str, tuple[int, list[str]]]) -> float | None:
    """That of the whole run, or of the one segment that was exported."""
    segment = re.fullmatch(r"S(\d+)/\d+", "".join(stated.get("SEGMENT", (0, []))[1]))
    for key in (f"SEG. {segment[1]}" if segment else "", "RANGE"):
        ramps = [_ONE_RAMP.fullmatch(text) for text in stated.get(key, (0, []))[1]]
        rates = {ramp[1].replace(",", ".") if ramp else "" for ramp in ramps}
        if len(rates) == 1 and re.fullmatch(r"\d+(\.\d+)?", rate := rates.pop()):
            return float(rate)
    return None
