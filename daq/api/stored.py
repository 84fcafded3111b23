"""Stored runs."""

from pathlib import Path
from typing import TypedDict

from daq.documents import Document
from daq.errors import InputError
from daq.exchange.archive import Archive
from daq.outlets import SyncReport, copy_all
from daq.store import BrokenChainError, Store, checked_run, stored_document


class Verdict(TypedDict):
    """`entries` and `hash` are of the part that is intact. `entry` is the first that is not."""

    run: str
    intact: bool
    entries: int
    hash: str
    entry: int | None
    problem: str | None


def runs(*, db: str | None = None) -> list[Document]:
    """Every stored run, oldest first, without its curves."""
    with Store(db, create=False) as store:
        return [stored_document(store, row) for row in store.runs()]


def show(run: str, *, db: str | None = None) -> Document:
    """One stored run: by its id, a part of it that no other has, or "last"."""
    with Store(db, create=False) as store:
        return stored_document(store, store.find(run), curves=True)


def verify(run: str, *, db: str | None = None, hash: str | None = None) -> Verdict:
    """Check the hash chain of a stored run, or of an archive.

    Whoever can write the database can also compute the chain anew. A `hash` that was kept
    elsewhere, as on a report, shows that too; its first 16 digits or more will do.
    """
    if hash is not None and len(hash := "".join(hash.lower().split())) < 16:
        raise InputError("--hash must have 16 digits or more")
    with Store(db, create=False) as store:
        if Path(run).is_file():
            archive = Archive(run)
            row, entries = archive.row, archive.entries()
        else:
            row = store.find(run)
            entries = store.entries(row.id)
        verdict = Verdict(run=row.id, intact=True, entries=0, hash="", entry=None, problem=None)
        try:
            for entry in checked_run(row, entries):
                verdict["entries"], verdict["hash"] = entry.seq + 1, entry.hash.hex()
        except BrokenChainError as error:
            verdict["entry"], verdict["problem"] = error.seq, str(error)
    if verdict["problem"] is None and not verdict["hash"].startswith(hash or ""):
        verdict["problem"] = f"its hash is {verdict['hash']}, and not the one that was given"
    verdict["intact"] = verdict["problem"] is None
    return verdict


def sync(url: str, *, db: str | None = None) -> SyncReport:
    """Copy to the database at `url` whatever it lacks of these runs and calibrations."""
    if "://" not in url:
        raise InputError(f"{url!r} is no URL; write postgresql://USER@HOST/DATABASE")
    with Store(db, create=False) as local, Store(url, create=True) as central:
        return copy_all(local, central)
