"""Sheets of rows as xlsx, in constant memory. Text is never a formula, a link or markup."""

import json
import re
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from daq import progress

Row = Sequence[Any]

_LONGEST_CELL, _LONGEST_TITLE = 32_767, 31
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_workbook(path: Path, sheets: Iterable[tuple[str, Iterable[Row]]]) -> None:
    """Raises OSError."""
    # Rows wait in files of their own, which must go even if the export is stopped.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        book = Workbook(path, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
        try:
            for title, rows in sheets:
                _fill(book.add_worksheet(_free_title(book, title)), rows)
            with progress.step("Packing the workbook"):
                book.close()
        except FileCreateError as error:
            raise error.args[0] from None
        finally:
            for sheet in book.worksheets():
                sheet.row_data_fh.close()


def _free_title(book: Any, title: str) -> str:
    stem = re.sub(r"[][\\/?*:']", "_", title)[:_LONGEST_TITLE]
    taken = {sheet.name.lower() for sheet in book.worksheets()}
    numbered = (f"{stem[: _LONGEST_TITLE - 4]} {n}" for n in range(2, len(taken) + 3))
    return next(each for each in (stem, *numbered) if each.lower() not in taken)


def _fill(sheet: Any, rows: Iterable[Row]) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_column("A:B", 30)
    sheet.set_column("C:Z", 16)
    # The library's own `write` would guess at formulas and links in the text.
    write_number = sheet.write_number
    for down, row in enumerate(rows):
        for across, value in enumerate(row):
            if isinstance(value, bool):
                sheet.write_boolean(down, across, value)
            elif isinstance(value, (float, int)):
                write_number(down, across, value)
            elif value is not None and value != "":
                _write_text(sheet, down, across, value)


def _write_text(sheet: Any, down: int, across: int, value: object) -> None:
    text = value if isinstance(value, str) else json.dumps(value)
    text = (text if text.isprintable() else _NOT_XML.sub("\ufffd", text))[:_LONGEST_CELL]
    if text.startswith("<r>"):
        # Some versions of the library take such text for XML of their own, unless it is in pieces.
        sheet.write_rich_string(down, across, text[0], text[1], text[2:])
    else:
        sheet.write_string(down, across, text)
