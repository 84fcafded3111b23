"""Stored runs."""

from typing import cast

from daq.documents import Document
from daq.running import opening_document
from daq.store import RunRow, Store


def runs(*, db: str | None = None) -> list[Document]:
    """Every stored run, oldest first, without its curves."""
    with Store(db, create=False) as store:
        return [_document(store, row) for row in store.runs()]


def show(run: str, *, db: str | None = None) -> Document:
    """One stored run: by its id, a part of it that no other has, or "last"."""
    with Store(db, create=False) as store:
        row = store.find(run)
        document = _document(store, row)
        if document["state"] == "completed":
            curves = store.last(row.id, "curves")
            document["curves"] = curves.data if curves else {}
        return document


def _document(store: Store, row: RunRow) -> Document:
    abandoned = store.is_abandoned(row)
    # A run that was resumed after an abort has an end that no longer holds.
    if (end := store.last(row.id)) is not None and end.kind == "end":
        return cast(Document, end.data)
    document = opening_document(row, store.first(row.id).data)
    document["scans"] = store.count_scans(row.id)
    del document["missing_scans"]
    if abandoned:
        document["state"], document["reason"] = (
            "interrupted",
            "the program or the computer stopped; see `daq resume`",
        )
    return document
