"""Stored runs."""

from functools import partial
from itertools import chain, islice
from pathlib import Path

from daq.documents import Document
from daq.errors import InputError
from daq.exchange.archive import Archive
from daq.outlets import SyncReport, copy_all
from daq.store import LOG, Store, stored_document, stored_verdict, verdict_on
from daq.store import Verdict as Verdict
from daq.stretches import Figures, Moment, required_stretch, stated_stretch, stretch_figures


def runs(*, db: str | None = None, search: str = "", limit: int | None = None) -> list[Document]:
    """Stored runs, oldest first, without their curves.

    They have every word of `search`, in their details, product, procedure, operator, date, state
    or report number. With a `limit`, only so many of the newest.
    """
    if limit is not None and limit < 1:
        raise InputError(f"--limit must be 1 or more, not {limit}")
    with Store(db, create=False) as store:
        rows = list(islice(store.newest(search), limit))[::-1] if search or limit else store.runs()
        return [stored_document(store, row) for row in rows]


def show(
    run: str,
    *,
    db: str | None = None,
    revision: int | None = None,
    from_: Moment = None,
    to: Moment = None,
) -> Document:
    """One stored run: by its id, a part of it that no other has, or "last".

    It is the latest revision, unless another is named; 0 is the original. With `from_` or `to`,
    the document also has what `stretch` returns, under that name.
    """
    with Store(db, create=False) as store:
        row = store.find(run)
        document = stored_document(store, row, True, revision)
        if stated := stated_stretch(store, row.id, from_, to):
            document["stretch"] = dict(stretch_figures(store, stated, revision))
        return document


def stretch(run: str, from_: Moment = None, to: Moment = None, *, db: str | None = None) -> Figures:
    """Each channel's minimum, maximum and mean between two moments, and the alarms meanwhile.

    A moment is seconds from the start, a duration from it such as "1d12h", or a clock time: a
    datetime, "2026-03-01 14:30", or "14:30" where the run has that only once. With no zone, it is
    this computer's. Both ends are included, and one that is left out is the run's own.
    """
    with Store(db, create=False) as store:
        return stretch_figures(store, required_stretch(store, store.find(run).id, from_, to))


def verify(run: str, *, db: str | None = None, hash: str | None = None) -> Verdict:
    """Check the hash chains of a stored run or an archive, with its amendments, attachments and
    issued reports.

    Whoever can write the database can also compute a chain anew. A `hash` that was kept
    elsewhere, as on a report, shows that too; its first 16 digits or more will do.
    """
    if hash is not None and len(hash := "".join(hash.lower().split())) < 16:
        raise InputError("--hash must have 16 digits or more")
    with Store(db, create=False) as store:
        if Path(run).is_file():
            journals = Archive(run).journals
            verdict, (row, entries, _) = verdict_on(journals), journals[0]
        else:
            row = store.row(run) or store.find(run)
            verdict, entries = stored_verdict(store, row), partial(store.entries, row.id)
        # The report of a stretch of a log has the hash of the stretch's last scan.
        earlier = (entry.hash.hex() for entry in entries()) if row.procedure == LOG else ()
        hashes = chain([verdict["hash"]], verdict["records"].values(), earlier)
        if verdict["intact"] and not any(each.startswith(hash or "") for each in hashes):
            verdict["intact"] = False
            verdict["problem"] = f"its hash is {verdict['hash']}, and not the one that was given"
    return verdict


def sync(url: str, *, db: str | None = None) -> SyncReport:
    """Copy to the database at `url` whatever it lacks of these runs and calibrations."""
    if "://" not in url:
        raise InputError(f"{url!r} is no URL; write postgresql://USER@HOST/DATABASE")
    with Store(db, create=False) as local, Store(url, create=True) as central:
        return copy_all(local, central)
