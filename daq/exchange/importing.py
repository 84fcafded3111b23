"""Puts a file's run into the store. A file that is refused leaves nothing there."""

import hashlib
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile
from pathlib import Path
from typing import Any

from daq import progress
from daq.errors import InputError
from daq.exchange.archive import Archive, read_lines
from daq.files import FilePath, read_bytes
from daq.files.benchlink import BenchLinkFile
from daq.store import (
    AMENDMENT,
    LOG,
    RECORDS,
    REPORT,
    BrokenChainError,
    Entry,
    RunRow,
    Store,
    extend,
    has_missing,
    new_header,
    opening_document,
    scan_body,
    verdict_on,
    with_outlines,
)


def require_intact(archive: Archive) -> None:
    verdict = verdict_on(archive.journals)
    problem = verdict["problem"]
    if problem is None and verdict["entries"] != archive.count:
        problem = f"entry {verdict['entries']} and all after it have been removed"
    if problem is not None:
        raise InputError(f"{archive.path}: {problem}; export the run again")


def import_archive(store: Store, archive: Archive) -> str:
    """All its journals, or none: a revision or a report's number may be taken here already."""
    require_intact(archive)
    for row, entries, _ in archive.journals[1:]:
        if store.row(row.id) and next(entries()) != store.first(row.id):
            what = {AMENDMENT: "revision", REPORT: "report number"}.get(row.procedure, "id")
            raise InputError(
                f"{archive.path} has {row.id}, whose {what} is another's in {store.name}; "
                "import it into another database with --db"
            )
    for source in sorted(archive.journals, key=lambda each: each.row.procedure in RECORDS):
        _add(store, source.row, source.counted("Storing"), archive.path)
    return archive.row.id


def import_rescued(store: Store, path: FilePath) -> str:
    """What a run held in memory when its database failed."""
    entries = list(read_lines(read_bytes(path).splitlines(), str(path)))
    if not entries:
        raise InputError(f"{path} is empty; check that it is the right file")
    return _add(store, store.find(entries[0].run), iter(entries), path)


def import_benchlink(store: Store, file: BenchLinkFile, path: FilePath) -> str:
    """The id comes from the scans, so a file that is imported twice is stored once."""
    began_s, name = file.scans[0][0], file.labels.get("instrument") or "BenchLink"
    digest = hashlib.sha256(repr(file.scans).encode()).hexdigest()[:8]
    run = f"{time.strftime('%Y%m%d-%H%M%S', time.gmtime(began_s))}-{digest}"
    with suppress(InputError):
        return store.find(run).id
    row = RunRow.new(run, LOG, name, simulated=False)
    header = new_header(
        LOG,
        f"Log imported from {Path(path).name}",
        began_s,
        operator=file.labels.get("owner", ""),
        interval_s=file.interval_s,
        duration_s=None,
        simulated=False,
        rig=None,
        bench=None,
        instruments={},
        channels=file.units,
        imported={"format": "benchlink", "labels": file.labels},
    )
    document = opening_document(row, header)
    document["state"], document["valid"], document["notes"] = "completed", True, file.notes
    entries = [Entry.after(None, run, "start", 0, began_s, header)]

    def scans() -> Iterator[tuple[float, float, dict[str, Any]]]:
        for utc_s, readings in progress.counted(file.scans, "Storing", len(file.scans)):
            body = scan_body(list(file.units), readings, 0)
            document["scans"] += 1
            document["missing_scans"] += has_missing(body)
            yield round(utc_s - began_s, 3), utc_s, body

    entries += with_outlines(header, entries[0], scans())
    last = entries[-1]
    entries.append(Entry.after(last, run, "end", last.time_s, last.utc_us / 1e6, document))
    store.append(entries, row._replace(state="completed"))
    return run


def _add(store: Store, row: RunRow, entries: Iterator[Entry], path: FilePath) -> str:
    """A run that is there already is added to, provided that the two agree so far."""
    with store.own(row.id):
        last = store.last(row.id)
        stored: Iterator[Entry] | None = None

        def is_there(entry: Entry) -> bool:
            nonlocal stored
            if last is None or entry.seq > last.seq:
                return False
            stored = stored or store.entries(row.id, entry.seq - 1)
            if entry != next(stored, None):
                raise BrokenChainError(entry.seq, "differs")
            return True

        try:
            extend(store, row, dropwhile(is_there, entries), last)
        except BrokenChainError as error:
            raise InputError(
                f"{path} does not continue run {row.id} in {store.name} (at entry {error.seq}); "
                "import it into another database with --db"
            ) from None
    return row.id
