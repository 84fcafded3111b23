"""Tells one address of the news. What comes in a rush is gathered into one notice."""

import heapq
import threading
import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from daq.bench import Bench
from daq.child import Child
from daq.errors import DaqError, StoreError
from daq.messaging import deliver
from daq.outlets._addresses import Address, title_of
from daq.outlets._backlog import Backlog
from daq.outlets._news import KINDS, Item, News
from daq.outlets._outlet import Outlet, Report
from daq.store import Journal, Store

_LOOK_EVERY_S = 1.0
_CHILD_IDLE_S = 10.0
_MOST_ITEMS = 100
_BURST, _THEN_EVERY_S = 10, 600.0
_NEW_ALARM_EVERY_S, _NEW_AGAIN_AFTER_S = 30.0, 3600.0


class Ration:
    """A burst of notices, and then few. An alarm that is new is let through sooner.

    It is kept in a file, so that a service which crashes over and over cannot flood a mailbox.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._whole_at_s = self._sent_at_s = 0.0
        self._told: dict[str, float] = {}
        with suppress(OSError, ValueError):
            self._whole_at_s, self._sent_at_s = map(float, path.read_text("ascii").split())

    def allows(self, utc_s: float, keys: set[str]) -> bool:
        if utc_s < self._sent_at_s:  # The clock has been set back.
            return True
        is_new = any(utc_s - self._told.get(key, 0) > _NEW_AGAIN_AFTER_S for key in keys)
        return self._whole_at_s - utc_s <= (_BURST - 1) * _THEN_EVERY_S or (
            is_new and utc_s - self._sent_at_s >= _NEW_ALARM_EVERY_S
        )

    def spend(self, utc_s: float, keys: set[str]) -> None:
        owed_s = max(self._whole_at_s - utc_s, 0) + _THEN_EVERY_S
        self._whole_at_s, self._sent_at_s = utc_s + min(owed_s, _BURST * _THEN_EVERY_S), utc_s
        recent = {k: at_s for k, at_s in self._told.items() if utc_s - at_s <= _NEW_AGAIN_AFTER_S}
        self._told = recent | dict.fromkeys(keys, utc_s)
        with suppress(OSError):
            self._path.write_text(f"{self._whole_at_s} {utc_s}", "ascii")


def next_time(of_day: str, after_s: float) -> float:
    """By this computer's own time zone."""
    hour, minute = map(int, of_day.split(":"))
    today = datetime.fromtimestamp(after_s, UTC).astimezone().replace(tzinfo=None)
    today = today.replace(hour=hour, minute=minute, second=0, microsecond=0)
    return next(s for days in range(3) if (s := (today + timedelta(days)).timestamp()) > after_s)


class Notifier(Outlet):
    # A server that refuses a password may lock the account of whoever tries too often.
    longest_retry_s = 45.0

    def __init__(
        self, bench: Bench, address: Address, store: Store, simulated: bool, report: Report
    ) -> None:
        super().__init__(address.name, report)
        self._bench, self._address, self._store, self._simulated = bench, address, store, simulated
        self._backlog = Backlog(store, f"{bench.name} {simulated} {address.name}", "notices")
        self._ration = Ration(self._backlog.folder / "ration")
        self._news = News(store, bench.sections.notify.prompt_after_s)
        self._daily_at = bench.sections.notify.daily_at
        self._looked_at_s = time.time()
        self._items: deque[Item] = deque(maxlen=_MOST_ITEMS)
        self._count = 0
        self.journals: dict[str, Journal] = {}
        self._unmarked: dict[str, int] = {}
        self._marks = threading.Lock()
        self._child = Child(idle_s=_CHILD_IDLE_S)

    def follow(self, run: str, after: int) -> None:
        with self._marks:
            self._backlog.add(run, after)

    def finish(self) -> None:
        with self._child:
            super().finish()

    def serve(self) -> None:
        while True:
            last_round = self.finishing.is_set()
            with self._marks:
                told = dict(self._backlog.sent)
            over = [run for run in told if not self._store.is_owned(run)]
            self._read(told)
            keys = {item.key for item in self._items if item.key and item.kind == "failure"}
            if self._items and (last_round or self._ration.allows(time.time(), keys)):
                self._send()
                self._ration.spend(time.time(), keys)
            if not self._items:
                self._mark(over)
            if last_round:
                return
            self.finishing.wait(_LOOK_EVERY_S)

    def _read(self, told: dict[str, int]) -> None:
        unread = [
            self._news.unread(run, seq, journal.held[:] if journal else ())
            for run, seq in told.items()
            for journal in [self.journals.get(run)]
        ]
        items: list[Item] = []
        for entry in heapq.merge(*unread, key=lambda entry: entry.utc_us):
            items += self._news.items(entry)
            self._unmarked[entry.run] = min(entry.seq, self._news.runs[entry.run].read)
        items += self._news.waiting()
        before_s, self._looked_at_s = self._looked_at_s, time.time()
        if self._daily_at and next_time(self._daily_at, before_s) <= self._looked_at_s:
            items += self._news.sign_of_life(self._looked_at_s)
        # That this address was out of reach is no news to it.
        items = [item for item in items if item.key != f"link:{self.name}"]
        self._items += items
        self._count += len(items)

    def _send(self) -> None:
        worst = max(self._items, key=lambda item: KINDS.index(item.kind))
        more = f" (and {self._count - 1} more)" * (self._count > 1)
        lines = [item.line for item in self._items]
        if left_out := self._count - len(lines):
            lines.insert(0, f"{left_out} earlier items are left out; the journal has them.")
        title = title_of(self._bench, self._simulated, worst.text[:100] + more)
        body = "\n".join(lines)
        if cause := self._child.call(deliver, self._address.url, title, body, worst.kind):
            raise DaqError(cause)
        self._items.clear()
        self._count = 0
        self.reached()

    def _mark(self, over: list[str]) -> None:
        """All that has been read has been told."""
        with self._marks, suppress(StoreError):
            while self._unmarked:
                self._backlog.mark(*self._unmarked.popitem())
            for run in over:
                # A run that waits for a person belongs in each sign of life.
                if (state := self._news.runs.get(run)) is not None and state.waits:
                    continue
                last = self._store.last(run)
                is_read = last is None or (state is not None and state.read >= last.seq)
                if is_read and not self._store.is_owned(run):
                    self._backlog.drop(run)
                    self._news.runs.pop(run, None)
                    self.journals.pop(run, None)
