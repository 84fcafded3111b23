"""What is derived from the journals so that it can be found quickly: words, links, calibrations.

It is written in the commit that adds the entries, however they arrive.
"""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from daq.store._entries import Entry
from daq.store._rows import (
    ABOUT,
    AMENDMENT,
    RECORDS,
    REPORT,
    STANDS_ON,
    USES,
    WITHDRAWS,
    RunRow,
)
from daq.store._schema import calibrations, entries, links, runs

ROW = sa.select(*(runs.c[name] for name in RunRow._fields))


def folded(text: str) -> str:
    """Lower case, with no accent, and in ASCII, which a database of any encoding can hold."""
    parts = unicodedata.normalize("NFKD", text.casefold())
    plain = "".join(c for c in parts if not unicodedata.combining(c) and c != "\0")
    return plain.encode("ascii", "backslashreplace").decode()


def linked(subject: str, role: str, procedure: str | None = None) -> "sa.Select[Any]":
    """The journals that have this link to `subject`, oldest first."""
    query = ROW.select_from(links.join(runs, runs.c.id == links.c.journal))
    # Joining the text to nothing keeps SQLite from going through every journal of the kind.
    kind = [runs.c.procedure.concat("") == procedure] if procedure else []
    query = query.where(links.c.subject == subject, links.c.role == role, *kind)
    return query.order_by(runs.c.order_us, runs.c.id)


def links_of(run: str, header: Mapping[str, Any]) -> set[tuple[str, str, str]]:
    """Subject, role and journal. A calibration that an amendment brings in is used by its run."""
    about = header.get("about")
    return {
        *([(about, ABOUT, run)] if about else []),
        *((each["journal"], STANDS_ON, run) for each in header.get("stands_on", ())),
        *((each["id"], USES, about or run) for each in header.get("calibrations", ())),
        *((ident, WITHDRAWS, run) for ident in header.get("withdraws", ())),
    }


def index(connection: sa.Connection, row: RunRow) -> None:
    """Bring the journal's links, and the words of the run that it concerns, up to date."""
    header = _body(connection, row.id, "start")
    found = [
        dict(zip(links.c.keys(), link, strict=True)) for link in sorted(links_of(row.id, header))
    ]
    add_new(connection, links, found)
    if row.procedure in RECORDS:
        about = connection.execute(ROW.where(runs.c.id == header.get("about"))).first()
        if about is None:
            return
        row, header = RunRow(*about), _body(connection, about.id, "start")
    document, reported = _body(connection, row.id, "end") or header, []
    for record in connection.execute(linked(row.id, ABOUT)).all():
        if record.procedure == AMENDMENT:
            document = _body(connection, record.id, "end")
        elif record.procedure == REPORT:
            issued = _body(connection, record.id, "start")
            reported += [issued.get("number"), issued.get("customer")]
    verdict = {True: "valid", False: "not valid"}.get(document.get("valid"))  # type: ignore[arg-type]
    texts = (
        *(row.id, row.procedure, row.bench, "simulated" * row.simulated, header.get("operator")),
        *(document.get(key) for key in ("title", "started_utc", "position", "state")),
        verdict if document.get("state") == "completed" else None,
        "amended" * bool(document.get("revision")),
        document.get("inputs", {}).get("product"),
        *document.get("details", {}).values(),
        *(result["title"] for result in list(document.get("results", {}).values())[:1]),
        *reported,
    )
    words = folded(" ".join(text for text in texts if isinstance(text, str) and text))
    connection.execute(sa.update(runs).where(runs.c.id == row.id).values(words=words))


def add_calibrations(connection: sa.Connection, batch: Iterable[Entry]) -> None:
    """The record that a run has made is an entry of its journal, and so travels with it."""
    for entry in batch:
        if entry.kind == "calibration":
            record = entry.data
            row = {key: record[key] for key in ("id", "kind", "item", "simulated")}
            made_us = record.get("made_us") or entry.utc_us
            add_new(connection, calibrations, [row | {"created_us": made_us, "body": entry.body}])


def add_new(connection: sa.Connection, table: sa.Table, rows: list[dict[str, Any]]) -> None:
    """Rows that are there already are passed over."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    if rows:
        connection.execute(insert(table).on_conflict_do_nothing(), rows)


def _body(connection: sa.Connection, run: str, kind: str) -> dict[str, Any]:
    """Of the journal's first entry, or of its last if that is an end."""
    order = entries.c.seq.desc() if kind == "end" else entries.c.seq
    query = sa.select(entries).where(entries.c.run == run).order_by(order).limit(1)
    found = connection.execute(query).first()
    try:
        return Entry._make(found).data if found and found.kind == kind else {}
    except (ValueError, TypeError):
        # One damaged entry must not keep the whole store from opening; `daq verify` names it.
        return {}
