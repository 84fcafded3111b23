"""Stored runs: finding them, reading their journals, and adding to them."""

import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from daq import locks, places, progress
from daq.errors import DaqError, InputError, StoreError
from daq.store._database import Database
from daq.store._entries import Entry
from daq.store._index import ROW, add_calibrations, add_new, folded, index, linked
from daq.store._rows import ABOUT, RECORDS, RUNNING, WITHDRAWS, RunRow
from daq.store._schema import NOT_A_SCAN, calibrations, entries, links, runs

__all__ = ["RUNNING", "RunRow", "Store", "TakenError"]

_ENTRIES_PER_LOOK = 16

_IS_RUN = runs.c.procedure.not_in(RECORDS)
_PAGE = 2000
_EVENTS = (
    "command", "entry", "failure", "gap", "limit", "link", "note", "notice", "phase", "prompt",
    "safe",
)  # fmt: skip


class TakenError(DaqError):
    """Someone else has stored a journal with this id."""


class Store(Database):
    def __init__(self, url: str | None, create: bool, repeatable: bool = False) -> None:
        super().__init__(url, create, repeatable)
        # Whoever may only read finds those runs unindexed, and no worse.
        with suppress(StoreError):
            self._index_earlier_runs()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def runs(self, state: str | None = None) -> list[RunRow]:
        """Oldest first. Kept series and analyses are among them."""
        wanted = [_IS_RUN, *([runs.c.state == state] if state else [])]
        return self._rows(ROW.where(*wanted).order_by(runs.c.order_us, runs.c.id))

    def journals(self, procedure: str | None = None) -> list[RunRow]:
        """Oldest first: the runs, and the amendments, attachments and reports too."""
        wanted = [runs.c.procedure == procedure] if procedure else []
        return self._rows(ROW.where(*wanted).order_by(runs.c.order_us, runs.c.id))

    def newest(
        self, search: str = "", procedure: str | None = None, simulated: bool | None = None
    ) -> Iterator[RunRow]:
        """Runs, newest first, that have every word of `search`, whatever its case and accents."""
        wanted = [runs.c.procedure == procedure if procedure else _IS_RUN]
        wanted += [] if simulated is None else [runs.c.simulated == simulated]
        # No entry says that a run was interrupted: that is known from its lock alone.
        words = folded(search).split()
        cut = "interrupted" in words
        for word in words:
            has_it = runs.c.words.contains(word, autoescape=True)
            wanted.append(has_it | (runs.c.state == RUNNING) if word == "interrupted" else has_it)
        query = ROW.where(*wanted).order_by(runs.c.order_us.desc(), runs.c.id.desc())
        offset, size = 0, 128
        while True:
            page = self._rows(query.offset(offset).limit(size))
            yield from (r for r in page if not cut or r.state != RUNNING or self.is_abandoned(r))
            if len(page) < size:
                return
            offset, size = offset + size, 4 * size

    def latest_of_each_bench(self) -> list[RunRow]:
        """Its real run, or a simulated one where it has no other."""
        latest = sa.select(sa.func.max(runs.c.order_us)).where(_IS_RUN)
        latest = latest.group_by(runs.c.bench, runs.c.simulated).correlate(None)
        rows = self._rows(ROW.where(_IS_RUN, runs.c.order_us.in_(latest)))
        return list(
            {row.bench: row for row in sorted(rows, key=lambda r: not r.simulated)}.values()
        )

    def row(self, ident: str) -> RunRow | None:
        """Of any journal, by its whole id."""
        rows = self._rows(ROW.where(runs.c.id == ident)) if ident.isprintable() else []
        return rows[0] if rows else None

    def find(self, reference: str) -> RunRow:
        """A run, by its id, a part of it that no other has, or "last"."""
        if reference == "last":
            found = self._rows(ROW.where(_IS_RUN).order_by(runs.c.order_us.desc()).limit(1))
        elif (row := self.row(reference)) is not None and row.procedure not in RECORDS:
            found = [row]
        else:
            found = [row for row in self.runs() if reference in row.id]
        if len(found) != 1:
            problem = f"{len(found)} runs match" if found else "there is no run"
            raise InputError(f"{problem} {reference!r} in {self.name}; `daq runs` lists them")
        return found[0]

    def linked(self, subject: str, role: str, procedure: str | None = None) -> list[RunRow]:
        """The journals that are about a run, stand on a journal, or use a calibration record."""
        return self._rows(linked(subject, role, procedure))

    def traces_of(self, run: str) -> list[str]:
        """The ids of journals that either table says are about this run."""
        by_link = sa.select(links.c.journal).where(links.c.subject == run, links.c.role == ABOUT)
        named_after = runs.c.id.startswith(f"{run}-", autoescape=True)
        by_name = sa.select(runs.c.id).where(named_after, ~_IS_RUN)
        with self.connect() as connection:
            return list(connection.execute(by_link.union(by_name)).scalars())

    @property
    def holds_copies(self) -> bool:
        """Whether it is a central database, to which benches copy their runs."""
        return bool(self._rows(ROW.where(runs.c.copied).limit(1)))

    def mark_copied(self, ident: str) -> None:
        with self.connect() as connection:
            connection.execute(sa.update(runs).where(runs.c.id == ident).values(copied=True))

    def _rows(self, query: "sa.Select[Any]") -> list[RunRow]:
        if not self.exists:
            return []
        with self.connect() as connection:
            return list(map(RunRow._make, connection.execute(query)))

    def _index_earlier_runs(self) -> None:
        """An earlier version wrote them. Each commit is short, as a run may be waiting to write."""
        while rows := self._rows(ROW.where(runs.c.order_us.is_(None)).limit(100)):
            with self.connect() as connection:
                for row in rows:
                    update = sa.update(runs).where(runs.c.id == row.id)
                    connection.execute(update.values(order_us=row.created_us))
                    index(connection, row)

    @contextmanager
    def own(self, run: str) -> Iterator[None]:
        """Only the owner of a run writes to it."""
        with ExitStack() as held:
            for folder in self._run_lock_folders:
                held.enter_context(locks.hold(folder, run, f"another process is running {run}"))
            yield

    @property
    def _run_lock_folders(self) -> list[Path]:
        """Other users see the file's own; and a copy of the run elsewhere is told by the user's."""
        return list(dict.fromkeys([self.lock_folder, places.data_folder() / "locks"]))

    def is_owned(self, run: str) -> bool:
        return any(locks.is_held(folder, run) for folder in self._run_lock_folders)

    def is_abandoned(self, row: RunRow) -> bool:
        """Whether the process that ran it died. Of another computer's run, nothing can be told."""
        here = self.path is not None or row.host == platform.node()
        return row.state == RUNNING and here and not self.is_owned(row.id)

    def before_gap(self, run: str) -> Entry:
        """The entry that a gap is measured from: the last scan, or else the start."""
        return self.last(run, "scan") or self.first(run)

    def events(self, run: str, after: int = -1) -> Iterator[Entry]:
        """What happened between its scans, in order."""
        query = self._of(run, _EVENTS, after).order_by(entries.c.seq)
        with self.connect() as connection:
            return map(Entry._make, connection.execute(query).all())

    def entry(self, run: str, seq: int) -> Entry | None:
        found = next(self.entries(run, seq - 1, page=1), None)
        return found if found is not None and found.seq == seq else None

    def entries(
        self,
        run: str,
        after: int = -1,
        kind: str | None = None,
        page: int = _PAGE,
        until: int | None = None,
    ) -> Iterator[Entry]:
        """In order, and in pages, so that no transaction stays open against the writer."""
        within = [] if until is None else [entries.c.seq <= until]
        while True:
            query = self._of(run, [kind] if kind else (), after).where(*within)
            query = query.order_by(entries.c.seq)
            with self.connect() as connection:
                rows = connection.execute(query.limit(page)).all()
            yield from map(Entry._make, rows)
            if len(rows) < page:
                return
            after = rows[-1].seq

    def last(self, run: str, kind: str | None = None, until: int | None = None) -> Entry | None:
        within = [] if until is None else [entries.c.seq <= until]
        query = self._of(run, [kind] if kind else ()).where(*within)
        with self.connect() as connection:
            row = connection.execute(query.order_by(entries.c.seq.desc()).limit(1)).first()
        return None if row is None else Entry._make(row)

    def counted_entries(self, run: str, title: str, after: int = -1) -> Iterator[Entry]:
        """As `entries`, for work on all of them whose progress is to be shown."""
        last = self.last(run)
        return progress.counted(self.entries(run, after), title, last and last.seq - after)

    def first(self, run: str) -> Entry:
        """What the run was started with."""
        for entry in self.entries(run, kind="start"):
            return entry
        raise StoreError(f"run {run} in {self.name} has lost its first entry; restore a backup")

    def count_scans(self, run: str) -> int:
        if (last := self.last(run)) is None:
            return 0
        # The "+ 0" keeps SQLite to the index of events.
        events = entries.c.run == run, NOT_A_SCAN, entries.c.seq + 0 <= last.seq
        with self.connect() as connection:
            others = connection.execute(sa.select(sa.func.count()).where(*events)).scalar_one()
        return last.seq + 1 - others

    def append(self, batch: Sequence[Entry], row: RunRow | None = None, new: bool = False) -> None:
        """Commit entries of one run, and with them its row if that is new or has changed.

        A journal that must be `new` raises TakenError if it is not.
        """
        with self.in_place():
            if row is None and all(entry.kind != "calibration" for entry in batch):
                self.insert_quickly(entries, batch)
            else:
                with self.connect() as connection:
                    if row is not None:
                        self._put_row(connection, row, new)
                    if batch:
                        connection.execute(sa.insert(entries), [entry._asdict() for entry in batch])
                    add_calibrations(connection, batch)
                    if row is not None:
                        index(connection, row)
        # Looking at the log's size slows a commit, and one scan adds little to that size.
        if len(batch) != 1 or row is not None or batch[0].seq % _ENTRIES_PER_LOOK == 0:
            self.limit_wal()
        for listener in self.on_commit:
            listener()

    @staticmethod
    def _put_row(connection: sa.Connection, row: RunRow, new: bool) -> None:
        update = sa.update(runs).where(runs.c.id == row.id).values(state=row.state)
        if not new and connection.execute(update).rowcount:
            return
        if row.order_us is None:
            latest_us = connection.execute(sa.select(sa.func.max(runs.c.order_us))).scalar()
            row = row._replace(order_us=max(row.created_us, (latest_us or 0) + 1))
        try:
            connection.execute(sa.insert(runs), row._asdict())
        except IntegrityError:
            if not new:
                raise
            raise TakenError(f"{row.id} has just been stored by someone else") from None

    def calibrations(self, withdrawn: bool = False) -> list[str]:
        """Each record's JSON, oldest first; or those that were withdrawn, which nothing may use."""
        is_withdrawn = sa.exists().where(
            links.c.subject == calibrations.c.id, links.c.role == WITHDRAWS
        )
        wanted = is_withdrawn if withdrawn else ~is_withdrawn
        return [row["body"] for row in self.calibration_rows(wanted)]

    def add_calibration(self, ident: str, kind: str, item: str, simulated: bool, body: str) -> None:
        row = {"id": ident, "kind": kind, "item": item, "simulated": simulated, "body": body}
        self.add_calibration_rows([row | {"created_us": time.time_ns() // 1000}])

    def calibration_rows(self, *wanted: sa.ColumnElement[bool]) -> list[dict[str, Any]]:
        if not self.exists:
            return []
        with self.connect() as connection:
            query = sa.select(calibrations).where(*wanted).order_by(calibrations.c.created_us)
            return [dict(row) for row in connection.execute(query).mappings()]

    def add_calibration_rows(self, rows: Sequence[dict[str, Any]]) -> int:
        """Returns how many were new."""
        with self.connect() as connection:
            present = set(connection.execute(sa.select(calibrations.c.id)).scalars())
            new = [row for row in rows if row["id"] not in present]
            add_new(connection, calibrations, new)
        return len(new)

    @staticmethod
    def _of(run: str, kinds: Sequence[str], after: int = -1) -> "sa.Select[Any]":
        """With no `kinds`, of all."""
        wanted = [entries.c.seq > after, *([entries.c.kind.in_(kinds)] if kinds else [])]
        if kinds and "scan" not in kinds:
            # Asked directly, SQLite walks every scan rather than use the index of events.
            found = sa.select(entries.c.seq).where(entries.c.run == run, NOT_A_SCAN, *wanted)
            wanted = [entries.c.seq.in_(found.correlate(None))]
        return sa.select(entries).where(entries.c.run == run, *wanted)
