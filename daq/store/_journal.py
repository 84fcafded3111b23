"""Writes one run's journal. An entry is committed before `append` returns, or an alarm is up."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from daq.errors import StoreError
from daq.store._entries import Entry
from daq.store._outlines import Outliner, is_outlined
from daq.store._store import RunRow, Store
from daq.store._writer import Writer

MOST_HELD_ENTRIES = 30_000
"""About a day of scans at 3 s."""

# A stalled disk must not keep the procedure from shutting the gas.
_COMMIT_PATIENCE_S = 2.0
_FIRST_PATIENCE_S = 30.0
_MOST_BEHIND_S = 20.0

_Outcome = tuple[int, RunRow] | StoreError


class Journal:
    """While the store fails, `trouble` says why, and entries are held to be written later."""

    def __init__(self, store: Store, row: RunRow, last: Entry | None = None) -> None:
        self.row = row
        self.last = last
        self.held: list[Entry] = []
        self.trouble: str | None = None
        self.outliner: Outliner | None = None
        self._store = store
        self._restorations = len(store.restorations)
        self._stored_row = None if last is None else row
        self._in_doubt = self._refused = False
        self._writer: Writer[_Outcome] = Writer()

    async def append(
        self,
        kind: str,
        time_s: float,
        utc_s: float,
        body: Mapping[str, Any],
        state: str | None = None,
    ) -> None:
        self.last = Entry.after(self.last, self.row.id, kind, time_s, utc_s, body)
        self.held.append(self.last)
        if kind == "scan" and self.outliner is not None:
            self.outliner.add(self.last.seq, self.last.time_s, body)
        if state is not None:
            self.row = self.row._replace(state=state)
        patience_s = _FIRST_PATIENCE_S if self.last.seq == 0 else _COMMIT_PATIENCE_S
        await self.flush(0 if self.trouble else patience_s)

    async def flush(self, patience_s: float) -> None:
        """Write what is held, giving up at the first failure."""
        while self.held:
            if not self._writer.is_busy:
                self._writer.begin(partial(self._write, self.held[:], self.row))
            if (outcome := await self._writer.outcome(patience_s)) is None:
                self.trouble = self.trouble or f"the database {self._store.name} does not answer"
                return
            self._refused = isinstance(outcome, StoreError)
            if isinstance(outcome, StoreError):
                self.trouble = str(outcome)
                return
            del self.held[: outcome[0]]
            self._stored_row, self.trouble, patience_s = outcome[1], None, _COMMIT_PATIENCE_S

    @property
    def failure(self) -> str | None:
        """Its `trouble`, unless that is only a disk that is slow and still keeps up."""
        behind_s = self.held[-1].time_s - self.held[0].time_s if self.held else 0
        return self.trouble if self._refused or behind_s > _MOST_BEHIND_S else None

    def prepare_outlines(self, header: Mapping[str, Any]) -> None:
        """Gives it its `outliner`, if this is a run that has outlines."""
        if is_outlined(header) and self.last is None:
            self.outliner = Outliner(header)
        elif is_outlined(header):
            # A damaged entry must not keep the run from going on. Charts then read its scans.
            with suppress(ValueError, TypeError, LookupError, StoreError):
                self.outliner = Outliner.going_on(self._store, self.row.id, header)

    def restoration(self) -> str | None:
        """Says so, once, when the store has had to make its file again."""
        told, self._restorations = self._restorations, len(self._store.restorations)
        return self._store.restorations[-1] if self._restorations > told else None

    @property
    def is_full(self) -> bool:
        return len(self.held) >= MOST_HELD_ENTRIES

    def close(self) -> None:
        self._writer.close()

    def _write(self, batch: list[Entry], row: RunRow) -> _Outcome:
        try:
            fresh = self._not_yet_stored(batch) if self._in_doubt else batch
            self._in_doubt = True
            self._store.append(fresh, None if row == self._stored_row else row)
        except Exception as error:
            return error if isinstance(error, StoreError) else StoreError(f"writing: {error!r}")
        self._in_doubt = False
        return len(batch), row

    def _not_yet_stored(self, batch: list[Entry]) -> list[Entry]:
        """A commit whose answer was lost may have gone through."""
        with self._store.in_place():
            stored = self._store.last(self.row.id)
        if stored is None or stored.seq < batch[0].seq:
            return batch
        if stored not in batch:
            raise StoreError(f"another process is writing run {self.row.id}")
        return batch[batch.index(stored) + 1 :]
