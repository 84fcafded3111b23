"""Charts of runs that earlier versions stored, whose journals have no outlines and no live values.

A machine of its own sees each entry again, and gives the values that it showed at the time. What
has been read of a long run is kept on disk, so that its chart opens at once.
"""

import json
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

from daq import places
from daq.errors import DaqError
from daq.running import Plan, event_of, plan_of
from daq.store import Entry, Store, is_outlined, scan_readings
from daq.thinning import Envelope
from procedures import Aborted, Finished, Machine, Scan

_TAILS_KEPT = 16
_WORTH_KEEPING_ENTRIES = 5000
_KEEP_EVERY_S = 60.0
_TURN_S = 0.3
_SKETCH_POINTS = 200

Points = list[tuple[float, float | None]]
Series = dict[str, Points]


class _Tail:
    def __init__(self, store: Store, run: str) -> None:
        self.lock = threading.Lock()
        self.read = store.first(run)
        self.is_behind = True
        self._store, self._run, self._header = store, run, self.read.data
        self._file = places.data_folder() / "charts" / f"{run.encode().hex()}.json"
        self._kept_at = time.monotonic()
        self._sketch: Series | None = None
        self.plan: Plan | None = None
        self._machine: Machine[Any] | None = None
        # A log has no procedure, and another computer's may not be installed here.
        with suppress(DaqError):
            self.plan = plan_of(self._header)
            self._machine = self.plan.machine()
            self._machine.start()
        self._envelopes = {name: Envelope() for name in self._names()}
        with suppress(OSError, ValueError, KeyError):
            self._recall()

    def advance(self) -> None:
        """For one turn. The caller holds the lock."""
        until, before = time.monotonic() + _TURN_S, self.read
        for entry in self._store.entries(self._run, before.seq, page=500):
            self._take(entry)
            self.read = entry
            if time.monotonic() > until:
                self.is_behind = True
                break
        else:
            self.is_behind = False
        is_due = self.read.kind == "end" or time.monotonic() > self._kept_at + _KEEP_EVERY_S
        if is_due and self.read is not before and self.read.seq > _WORTH_KEEPING_ENTRIES:
            with suppress(OSError):
                self._keep()

    def series(self, last: Entry) -> Series:
        """Where much is still unread, samples stand in for it."""
        read = self.read
        series = {name: envelope.points() for name, envelope in self._envelopes.items()}
        if last.seq - read.seq > _WORTH_KEEPING_ENTRIES:
            self._sketch = self._sketch or self._sketched(last)
            for name, points in self._sketch.items():
                after_s = series[name][-1][0] if series[name] else -1
                series[name] += [point for point in points if point[0] > after_s]
        return series

    def _names(self) -> list[str]:
        if self.plan is None:
            return list(self._header["channels"])
        return [*(quantity.name for quantity in self.plan.procedure.live), *self.plan.channels]

    def _take(self, entry: Entry) -> None:
        event = None if self.plan is None else event_of(entry, self.plan)
        shown: dict[str, float] = {}
        if event is not None and (machine := self._machine) is not None:
            if any(isinstance(action, Finished | Aborted) for action in machine.handle(event)):
                self._machine = None
            shown |= machine.progress().values
        if entry.kind == "scan":
            shown |= event.values if isinstance(event, Scan) else self._good(entry)
            for name, envelope in self._envelopes.items():
                envelope.add(entry.time_s, shown.get(name))
        elif entry.kind == "gap":
            for envelope in self._envelopes.values():
                envelope.add(entry.time_s - self._header["interval_s"] / 2, None)

    def _good(self, scan: Entry) -> dict[str, float]:
        readings = scan_readings(self._header["channels"], scan.data)
        if self.plan is not None:
            return dict(self.plan.scan(scan.time_s, readings).values)
        return {n: r.value for n, r in readings.items() if r.value is not None and not r.cause}

    def _sketched(self, last: Entry) -> Series:
        sketch: Series = {name: [] for name in self._envelopes}
        samples = (
            (entry.time_s, self._good(entry))
            for seq in range(0, last.seq, last.seq // _SKETCH_POINTS)
            if (entry := self._store.entry(self._run, seq)) and entry.kind == "scan"
        )
        for time_s, values in (*samples, *self._at_checkpoints()):
            for name in values.keys() & sketch.keys():
                sketch[name].append((time_s, values[name]))
        return {name: sorted(points) for name, points in sketch.items()}

    def _at_checkpoints(self) -> Iterator[tuple[float, dict[str, float]]]:
        for checkpoint in self._store.entries(self._run, kind="checkpoint"):
            if self.plan is not None and (state := checkpoint.data["machine"]):
                machine = self.plan.machine()
                machine.restore(state)
                yield checkpoint.time_s, dict(machine.progress().values)

    def _keep(self) -> None:
        self._kept_at = time.monotonic()
        kept = {
            "seq": self.read.seq,
            "hash": self.read.hash.hex(),
            "machine": self._machine and self._machine.snapshot(),
            "envelopes": {name: envelope.dump() for name, envelope in self._envelopes.items()},
        }
        self._file.parent.mkdir(parents=True, exist_ok=True)
        self._file.write_text(json.dumps(kept), encoding="utf-8")

    def _recall(self) -> None:
        """What is kept is only a shortcut: if it does not fit, the journal is read again."""
        kept = json.loads(self._file.read_text(encoding="utf-8"))
        envelopes = {name: Envelope.load(kept["envelopes"][name]) for name in self._envelopes}
        entry = self._store.entry(self._run, kept["seq"])
        if entry is None or entry.hash.hex() != kept["hash"]:
            return
        if self._machine is not None and kept["machine"]:
            self._machine.restore(kept["machine"])
        elif self._machine is not None and (
            entry.kind != "end" or entry.data["state"] == "aborted"
        ):
            return
        self.read, self._envelopes = entry, envelopes


class EarlierRuns:
    """A thread keeps up with the runs that are followed, whether or not a browser looks."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._tails: dict[str, _Tail] = {}
        self._followed: set[str] = set()
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="charts")

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()

    def follow(self, run: str) -> None:
        self._followed.add(run)

    def series(self, run: str) -> tuple[float, Series]:
        """The share of the journal that has been read, and the whole run's thinned points."""
        tail = self._tail(run)
        if tail.lock.acquire(blocking=False):
            try:
                tail.advance()
            finally:
                tail.lock.release()
        last = self._store.last(run) or tail.read
        if tail.is_behind:
            self.follow(run)
        return (tail.read.seq + 1) / (last.seq + 1) if tail.is_behind else 1, tail.series(last)

    def _tail(self, run: str) -> _Tail:
        with self._lock:
            self._tails[run] = tail = self._tails.pop(run, None) or _Tail(self._store, run)
            idle = [name for name in self._tails if name not in self._followed]
            for name in idle[:-_TAILS_KEPT]:
                del self._tails[name]
            return tail

    def _keep_up(self) -> None:
        is_behind = False
        while not self._closing.wait(0.02 if is_behind else 2):
            is_behind = False
            for run in list(self._followed):
                try:
                    if run not in self._tails and is_outlined(self._store.first(run).data):
                        self._followed.discard(run)
                        continue
                    tail = self._tail(run)
                    with tail.lock:
                        tail.advance()
                except DaqError:  # the database is away, and the run's own alarm says so
                    continue
                except Exception:  # whoever asks for this chart will meet it again
                    self._followed.discard(run)
                    continue
                is_behind |= tail.is_behind
                if not tail.is_behind and not self._store.is_owned(run):
                    self._followed.discard(run)
