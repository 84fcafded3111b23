"""Stored runs: finding them, reading their journals, and adding to them."""

import platform
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

import sqlalchemy as sa

from daq import locks, places
from daq.errors import InputError, StoreError
from daq.store._database import Database
from daq.store._entries import Entry
from daq.store._schema import NOT_A_SCAN, calibrations, entries, runs

RUNNING = "running"

_PAGE = 2000
_EVENTS = (
    "command", "entry", "failure", "gap", "limit", "link", "note", "notice", "phase", "prompt",
    "safe",
)  # fmt: skip


class RunRow(NamedTuple):
    id: str
    procedure: str
    bench: str
    host: str
    simulated: bool
    created_us: int
    state: str = RUNNING

    @classmethod
    def new(cls, run: str, procedure: str, bench: str, simulated: bool) -> Self:
        return cls(run, procedure, bench, platform.node(), simulated, time.time_ns() // 1000)


class Store(Database):
    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def runs(self) -> list[RunRow]:
        """Oldest first."""
        if not self.exists:
            return []
        with self.connect() as connection:
            rows = connection.execute(sa.select(runs).order_by(runs.c.created_us, runs.c.id))
            return [RunRow(*row) for row in rows]

    def find(self, reference: str) -> RunRow:
        """By its id, a part of it that no other has, or "last"."""
        rows = self.runs()
        found = rows[-1:] if reference == "last" else [row for row in rows if reference in row.id]
        if len(found) != 1:
            problem = f"{len(found)} runs match" if found else "there is no run"
            raise InputError(f"{problem} {reference!r} in {self.name}; `daq runs` lists them")
        return found[0]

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

    def events(self, run: str) -> Iterator[Entry]:
        """What happened between its scans, in order."""
        query = self._of(run, _EVENTS).order_by(entries.c.seq)
        with self.connect() as connection:
            return map(Entry._make, connection.execute(query).all())

    def entry(self, run: str, seq: int) -> Entry | None:
        found = next(self.entries(run, seq - 1, page=1), None)
        return found if found is not None and found.seq == seq else None

    def entries(
        self, run: str, after: int = -1, kind: str | None = None, page: int = _PAGE
    ) -> Iterator[Entry]:
        """In order, and in pages, so that no transaction stays open against the writer."""
        while True:
            query = self._of(run, [kind] if kind else (), after).order_by(entries.c.seq)
            with self.connect() as connection:
                rows = connection.execute(query.limit(page)).all()
            yield from map(Entry._make, rows)
            if len(rows) < page:
                return
            after = rows[-1].seq

    def last(self, run: str, kind: str | None = None) -> Entry | None:
        with self.connect() as connection:
            row = connection.execute(
                self._of(run, [kind] if kind else ()).order_by(entries.c.seq.desc()).limit(1)
            ).first()
        return None if row is None else Entry._make(row)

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

    def append(self, batch: Sequence[Entry], row: RunRow | None = None) -> None:
        """Commit entries of one run, and with them its row if that is new or has changed."""
        if row is None:
            self.insert_quickly(entries, batch)
        else:
            with self.connect() as connection:
                update = sa.update(runs).where(runs.c.id == row.id).values(state=row.state)
                if not connection.execute(update).rowcount:
                    connection.execute(sa.insert(runs), row._asdict())
                if batch:
                    connection.execute(sa.insert(entries), [entry._asdict() for entry in batch])
        for listener in self.on_commit:
            listener()

    def calibrations(self) -> list[str]:
        """Each record's JSON, oldest first."""
        return [row["body"] for row in self.calibration_rows()]

    def add_calibration(self, ident: str, kind: str, item: str, simulated: bool, body: str) -> None:
        row = {"id": ident, "kind": kind, "item": item, "simulated": simulated, "body": body}
        self.add_calibration_rows([row | {"created_us": time.time_ns() // 1000}])

    def calibration_rows(self) -> list[dict[str, Any]]:
        if not self.exists:
            return []
        with self.connect() as connection:
            query = sa.select(calibrations).order_by(calibrations.c.created_us)
            return [dict(row) for row in connection.execute(query).mappings()]

    def add_calibration_rows(self, rows: Sequence[dict[str, Any]]) -> int:
        """Returns how many were new."""
        with self.connect() as connection:
            present = set(connection.execute(sa.select(calibrations.c.id)).scalars())
            if new := [row for row in rows if row["id"] not in present]:
                connection.execute(sa.insert(calibrations), new)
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
