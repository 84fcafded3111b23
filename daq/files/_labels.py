"""The inputs that a data file states above its table or beside it."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import chain, takewhile
from typing import NamedTuple, get_args

from daq import units
from daq.files._aligned import as_label
from daq.files._headings import Headings
from daq.files._numbers import Numbers, is_number
from daq.files._rows import SEARCHED_ROWS, Cell
from daq.files._table import Table
from procedures import Procedure

_WITH_UNIT = re.compile(r"(.*\d)\s*([^\d\s.,].*)")


class Labelled(NamedTuple):
    input: str
    unit: str | None
    line: int
    value: Cell


def find_labels(
    table: Table, procedure: Procedure, header_row: int, taken: Collection[int]
) -> Iterator[Labelled]:
    """`taken` are the columns that hold scans. With no headings, `header_row` is -1.

    The other sheets of a workbook give those that the sheet with the scans does not.
    """
    own = list(_labels_in(table, procedure, header_row, taken))
    yield from own
    for rows in table.other_sheets:
        others = _labels_in(replace(table, rows=[*rows, (0, [])]), procedure, len(rows), ())
        yield from (label for label in others if label.input not in {o.input for o in own})


def _labels_in(
    table: Table, procedure: Procedure, header_row: int, taken: Collection[int]
) -> Iterator[Labelled]:
    labels = Headings({label.input: (label.input, *label.spellings) for label in procedure.labels})
    header = table.rows[header_row][1] if header_row >= 0 else []
    unheaded = {i for i, heading in enumerate(header) if str(heading).casefold() in ("", "value")}
    rows = table.rows[: SEARCHED_ROWS * bool(procedure.labels)]
    for at, (line, cells) in enumerate(rows):
        if (above := at < header_row) and not any(cells[1:]):
            cells = [*(as_label(str(cells[0])) or cells)]
        for index, cell in enumerate(cells):
            if (above or index not in taken) and (match := labels.match(cell)):
                # Beside the table, a headed column next to the label is data, not its value.
                right = range(index + 1, len(cells))
                left = range(index - 1, -1, -1)
                sides = (takewhile(unheaded.__contains__, side) for side in (right, left))
                beside = right[:3] if above else chain(*sides)
                values = [cells[i] for i in beside if i < len(cells) and cells[i] != ""]
                if values:
                    name, unit = match
                    value, own_unit = (
                        _split(values) if _is_numeric(procedure, name) else (values[0], None)
                    )
                    yield Labelled(name, own_unit or unit, line, value)


def _is_numeric(procedure: Procedure, name: str) -> bool:
    annotation = procedure.inputs.model_fields[name].annotation
    return any(kind in (float, int) for kind in get_args(annotation) or [annotation])


def _split(values: list[Cell]) -> tuple[Cell, str | None]:
    """A value and its unit, as in "34.04 mg", in one cell or in two."""
    value, after = values[0], str(values[1]) if len(values) > 1 else ""
    if not is_number(value) and (found := _WITH_UNIT.fullmatch(str(value))):
        return (found[1], found[2]) if units.is_known(found[2]) else (value, None)
    is_unit = re.search(r"[^\W\d]|%", after) and units.is_known(after)
    return value, after if is_unit else None


def read_labels(
    table: Table, procedure: Procedure, labelled: list[Labelled], numbers: Numbers
) -> dict[str, tuple[int, float | str]]:
    """Each input's line and value, in its declared unit."""
    declared = {label.input: label.unit for label in procedure.labels}
    stated: dict[str, tuple[int, float | str]] = {}
    for name, unit, line, value in labelled:
        if _is_numeric(procedure, name):
            value = numbers.read(line, value, name)
            if math.isnan(value):
                continue
            if unit and declared[name]:
                try:
                    value = float(units.converter(unit, declared[name])(value))
                except units.UnitError as error:
                    raise table.error(line, f"{name}: {error}") from None
        else:
            value = table.words(line, value)
        if stated.setdefault(name, (line, value))[1] != value:
            raise table.error(
                line, f"{name} differs from line {stated[name][0]}; give it with --set {name}=VALUE"
            )
    return stated
