"""The sheets of an xlsx file as rows of cells."""

import io
import warnings
import zipfile
from datetime import date, time, timedelta
from typing import Any

from daq.errors import InputError
from daq.files._disk import LARGEST_FILE_BYTES
from daq.files._rows import Cell, Row, require_within


def read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                if sum(part.file_size for part in archive.infolist()) > LARGEST_FILE_BYTES:
                    raise InputError(
                        f"{name} unpacks to over {LARGEST_FILE_BYTES >> 20} MiB; save it as CSV"
                    )
            book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            return {sheet.title: _filled_rows(sheet, name) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} cannot be read as xlsx ({error}); save it again") from None


def _filled_rows(sheet: Any, name: str) -> list[Row]:
    """The size that a sheet states may be wrong, and counts cells that are only formatted."""
    sheet.reset_dimensions()
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        require_within(name, line, len(cells))
        if cells:
            rows.append((line, cells))
    width = max((len(cells) for _, cells in rows), default=0)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _cell(value: object) -> Cell:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
