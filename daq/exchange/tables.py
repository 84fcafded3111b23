"""A run as CSV, xlsx or JSON. Scans are streamed, so a month needs little memory."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from daq.documents import Document
from daq.store import Store, amended_scans

Row = Sequence[Any]

SIMULATED = "SIMULATED"
_SHEET_ROWS = 1_000_000
_LONGEST_CELL = 32_767
# Excel splits on "," or ";" by the computer's language, so a formula may begin after either.
_FORMULA = re.compile(r'(^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def scan_table(store: Store, document: Document) -> tuple[list[str], Iterator[Row]]:
    """A reading that is not good is an empty cell, and is explained under `faults`."""
    run = document["run"] or ""
    units = store.first(run).data["channels"]
    label = [SIMULATED] if document["simulated"] else []
    headings = ["time (s)", "UTC", *(f"{name} ({unit})" for name, unit in units.items()), "faults"]

    def rows() -> Iterator[Row]:
        for entry in amended_scans(store, run):
            data = entry.data
            faults = data.get("faults", {}).items()
            words = "; ".join(f"{n} {q}: {cause}" for n, (q, cause) in faults if q != "idle")
            yield [entry.time_s, entry.utc, *data["values"], words, *label]

    return headings + ["origin"] * len(label), rows()


def write_rows(path: Path, rows: Iterable[Row], decimal_comma: bool) -> None:
    """With a byte-order mark, without which Excel misreads "°C"."""

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            return _FORMULA.sub(r"\1'", value)
        return str(value).replace(".", ",") if decimal_comma and value is not None else value

    with path.open("w", encoding="utf-8-sig", errors="replace", newline="") as file:
        writer = csv.writer(file, delimiter=";" if decimal_comma else ",")
        writer.writerows([cell(value) for value in row] for row in rows)


def write_csv(store: Store, document: Document, path: Path, decimal_comma: bool) -> None:
    headings, rows = scan_table(store, document)
    write_rows(path, chain([headings], rows), decimal_comma)


def write_json(store: Store, document: Document, path: Path) -> None:
    """The run's document, with `events` and a `data` table of its scans."""
    headings, rows = scan_table(store, document)
    events = [
        {"kind": e.kind, "time_s": e.time_s, "utc": e.utc} | e.data
        for e in store.events(document["run"] or "")
    ]
    opening = json.dumps({**document, "events": events, "data": {"columns": headings, "rows": []}})
    with path.open("w", encoding="utf-8") as file:
        file.write(opening.removesuffix("]}}"))
        file.writelines(f"{',' * bool(n)}\n{json.dumps(row)}" for n, row in enumerate(rows))
        file.write("]}}\n")


def write_xlsx(store: Store, document: Document, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)

    def add_sheet(title: str, rows: Iterable[Row]) -> None:
        sheet = book.create_sheet(re.sub(r"[][\\/?*:]", "_", title)[:31])
        sheet.freeze_panes = "A2"
        for letter in "ABCDEFGHIJKLMNOPQRSTUVWXYZ":
            sheet.column_dimensions[letter].width = 30 if letter in "AB" else 16

        def cell(value: Any) -> Any:
            if not isinstance(value, str):
                return json.dumps(value) if isinstance(value, list | dict) else value
            text = WriteOnlyCell(sheet, _NOT_XML.sub("\ufffd", value)[:_LONGEST_CELL] or None)
            text.data_type = "s"  # never a formula
            return text

        for row in rows:
            sheet.append([cell(value) for value in row])

    for title, rows in _summary_sheets(store, document):
        add_sheet(title, rows)
    headings, scans = scan_table(store, document)
    for number, first in enumerate(scans, 1):
        title = "Scans" if number == 1 else f"Scans {number}"
        add_sheet(title, chain([headings, first], islice(scans, _SHEET_ROWS - 1)))
    book.save(path)


def _summary_sheets(store: Store, document: Document) -> Iterator[tuple[str, list[Row]]]:
    plain = [(key, v) for key, v in document.items() if not isinstance(v, list | dict)]
    yield (
        "Run",
        [
            (document["title"], SIMULATED if document["simulated"] else None),
            *plain,
            *document.get("details", {}).items(),
            *document["inputs"].items(),
            *document["findings"].items(),
            *(("note", note) for note in document["notes"]),
            *(("alarm", alarm) for alarm in document["alarms"]),
        ],
    )
    results = [
        {"result": name, **{k: r[k] for k in ("title", "value", "unit", "u", "U")}}
        | dict(zip(("95 % from", "to"), r["interval"], strict=True))
        for name, r in document["results"].items()
    ]
    events = [
        {"time (s)": e.time_s, "UTC": e.utc, "kind": e.kind, "text": e.data.get("words", e.body)}
        for e in store.events(document["run"] or "")
    ]
    tables: dict[str, Any] = {"Results": results, "Checks": document["checks"]}
    tables["Amendments"] = document.get("amendments", [])
    for title, rows in (tables | document.get("tables", {}) | {"Events": events}).items():
        if keys := list({key: None for row in rows for key in row}):
            yield title, [keys, *([row.get(key) for key in keys] for row in rows)]
