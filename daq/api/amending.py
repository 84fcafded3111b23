"""Corrections of stored runs, and what is attached to them."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from daq import records
from daq.api import login
from daq.documents import Document
from daq.files import FilePath, read_bytes, write_bytes
from daq.settings import Settings
from daq.store import Store


def amend(
    run: str,
    *,
    reason: str,
    by: str,
    settings: Settings | None = None,
    exclude: Iterable[str] = (),
    detach: Iterable[str] = (),
    revert: int | None = None,
    trials: int | None = None,
    db: str | None = None,
) -> Document:
    """Store a new revision of a run, and return it. The original and its hash stand.

    `settings` change inputs, answers, observations and details (report.KEY). Each of `exclude`
    is CHANNEL@START+LENGTH. With neither, the result is just computed again. `affected` lists
    the runs and the issued reports that stand on what was changed.
    """
    stretches, names = (
        [each] if isinstance(each, str) else list(each) for each in (exclude, detach)
    )
    asked = records.Amendment(reason, by, settings or {}, stretches, names, revert, trials)
    with Store(db, create=False) as store:
        return records.amend(store, store.find(run), asked)


def attach(
    run: str, file: FilePath, *, caption: str = "", by: str | None = None, db: str | None = None
) -> dict[str, Any]:
    """Store a photograph or a document with a run. Photographs appear in its report."""
    content = read_bytes(file, records.LARGEST_ATTACHMENT_BYTES)
    with Store(db, create=False) as store:
        return records.attach(store, store.find(run), str(file), content, by or login(), caption)


def attachment(
    run: str, name: str, file: FilePath, *, force: bool = False, db: str | None = None
) -> dict[str, Any]:
    """Write one of a run's attachments, given by its name or its id, to `file`."""
    with Store(db, create=False) as store:
        found, content = records.attachment(store, store.find(run).id, name)
    write_bytes(file, content, force)
    return found | {"file": str(Path(file))}
