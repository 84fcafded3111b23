"""A run as CSV, xlsx or JSON. Scans are streamed, so a month needs little memory."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import Any

from daq.documents import Document
from daq.store import Entry, Store
from daq.stretches import Figures, Stretch, find_stretch, stretch_figures

Row = Sequence[Any]

SIMULATED = "SIMULATED"
_SHEET_ROWS = 1_000_000
# Excel splits on "," or ";" by the computer's language, so a formula may begin after either.
_FORMULA = re.compile(r'(^|[,;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')


def scan_table(
    store: Store, document: Document, stretch: Stretch | None = None
) -> tuple[list[str], Iterator[Row]]:
    """A reading that is not good is an empty cell, and is explained under `faults`."""
    run = document["run"] or ""
    units = store.first(run).data["channels"]
    label = [SIMULATED] if document["simulated"] else []
    headings = ["time (s)", "UTC", *(f"{name} ({unit})" for name, unit in units.items()), "faults"]

    def rows() -> Iterator[Row]:
        wanted = stretch or find_stretch(store, run)
        for entry in wanted.scans(store, "Writing scans") if wanted else ():
            data = entry.data
            faults = data.get("faults", {}).items()
            words = "; ".join([f"{n} {q}: {cause}" for n, (q, cause) in faults if q != "idle"])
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


def write_csv(
    store: Store,
    document: Document,
    path: Path,
    decimal_comma: bool,
    stretch: Stretch | None = None,
) -> None:
    headings, rows = scan_table(store, document, stretch)
    write_rows(path, chain([headings], rows), decimal_comma)


def write_json(
    store: Store, document: Document, path: Path, stretch: Stretch | None = None
) -> None:
    """The run's document, with `events`, a `data` table of its scans, and any `stretch`."""
    headings, rows = scan_table(store, document, stretch)
    events = [
        {"kind": e.kind, "time_s": e.time_s, "utc": e.utc} | e.data
        for e in _events(store, document, stretch)
    ]
    figures = {"stretch": stretch_figures(store, stretch)} if stretch else {}
    table = {"columns": headings, "rows": []}
    opening = json.dumps({**document, **figures, "events": events, "data": table})
    with path.open("w", encoding="utf-8") as file:
        file.write(opening.removesuffix("]}}"))
        file.writelines(f"{',' * bool(n)}\n{json.dumps(row)}" for n, row in enumerate(rows))
        file.write("]}}\n")


def write_xlsx(
    store: Store, document: Document, path: Path, stretch: Stretch | None = None
) -> None:
    from daq.exchange._workbook import write_workbook

    def scan_sheets() -> Iterator[tuple[str, Iterable[Row]]]:
        headings, scans = scan_table(store, document, stretch)
        for number, first in enumerate(scans, 1):
            title = "Scans" if number == 1 else f"Scans {number}"
            yield title, chain([headings, first], islice(scans, _SHEET_ROWS - 1))

    write_workbook(path, chain(_summary_sheets(store, document, stretch), scan_sheets()))


def _events(store: Store, document: Document, stretch: Stretch | None) -> Iterator[Entry]:
    events = store.events(document["run"] or "")
    return (entry for entry in events if stretch is None or stretch.has(entry.time_s))


def _stretch_rows(figures: Figures) -> list[Row]:
    keys = ("unit", "min", "max", "mean", "readings")
    return [
        ("channel", *keys),
        *((name, *map(channel.get, keys)) for name, channel in figures["channels"].items()),
        (),
        ("from", figures["from_utc"], figures["from_s"]),
        ("to", figures["to_utc"], figures["to_s"]),
        ("scans", figures["scans"]),
    ]


def _summary_sheets(
    store: Store, document: Document, stretch: Stretch | None
) -> Iterator[tuple[str, list[Row]]]:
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
        for e in _events(store, document, stretch)
    ]
    if stretch is not None:
        yield "Stretch", _stretch_rows(stretch_figures(store, stretch))
    tables: dict[str, Any] = {"Results": results, "Checks": document["checks"]}
    tables["Amendments"] = document.get("amendments", [])
    for title, rows in (tables | document.get("tables", {}) | {"Events": events}).items():
        if keys := list({key: None for row in rows for key in row}):
            yield title, [keys, *([row.get(key) for key in keys] for row in rows)]
