"""A log: a run with no procedure, which lasts for its duration or until it is stopped."""

import platform
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

from daq.acquisition import Sweep
from daq.documents import CheckResult, Document
from daq.engine import BareRun, Ending, Engine
from daq.errors import DaqError
from daq.rounding import duration
from daq.store import LOG, RUNNING, Journal, Message, RunRow, document_so_far, gap_until, new_header
from drivers import Reading

_SAME_LOG = ("channels", "interval_s", "duration_s", "simulated")


class LogWatcher:
    """Called on the scanning loop: never block here."""

    def began(self, document: Document) -> None: ...

    def said(self, message: Message) -> None: ...

    def committed(self, time_s: float, readings: Mapping[str, Reading]) -> None:
        """A scan that the database holds. Those that wait in memory are not shown."""


class Log(BareRun):
    def __init__(
        self,
        engine: Engine,
        journal: Journal,
        document: Document,
        header: Mapping[str, Any],
        operator: str,
        watcher: LogWatcher,
    ) -> None:
        super().__init__(engine.station, engine.stage.clock, journal, document, header, operator)
        self._engine, self._watcher = engine, watcher
        self._duration_s: float | None = header["duration_s"]
        self._unread = set(engine.stage.bench.channels)

    def stop(self, reason: str) -> None:
        self.submit(partial(self.recorder.say, "info", reason))
        self.submit(self.finish)

    async def finish(self) -> None:
        self._jobs.clear()
        self.end(Ending("completed"))

    def is_over(self, time_s: float) -> bool:
        return self._duration_s is not None and time_s >= self._duration_s - 1e-6

    async def open(self, warning: str | None = None) -> None:
        if warning is not None:
            await self.recorder.say("warning", warning)

    def _began(self) -> None:
        self._watcher.began(self.document)

    def _said(self, message: Message) -> None:
        self._watcher.said(message)

    async def _scanned(self, sweep: Sweep) -> None:
        recorder, readings = self.recorder, sweep.readings
        if recorder.journal.trouble is None:
            self._watcher.committed(recorder.time_s, readings)
        self._unread -= {n for n in self._unread if readings[n].value is not None}
        if self.is_over(recorder.time_s + self._engine.interval_s):
            await self.finish()

    async def _wind_up(self) -> None:
        await super()._wind_up()
        document = self.document
        document["checks"] = self._checks()
        passed = all(check["passed"] for check in document["checks"])
        document["valid"] = passed and document["state"] == "completed"

    def _checks(self) -> list[CheckResult]:
        bench = self._station.bench
        # A meter's other function is never read without a procedure to select it.
        silent = [
            name
            for name in bench.instruments
            if (channels := bench.channels_of(name).keys()) and channels <= self._unread
        ]
        counts = [("instruments_read", "Instruments that gave no value", len(silent), silent)]
        if self._watch.limits:
            raised = self._engine.store.entries(self.id, kind="limit")
            with suppress(DaqError):
                names = [data["channel"] for e in raised if (data := e.data)["active"]]
                counts.append(("limits", "Alarms on limits", len(names), sorted(set(names))))
        return [
            CheckResult(
                name=name, passed=not n, value=n, limit="0", title=title, detail=", ".join(which)
            )
            for name, title, n, which in counts
        ]


async def keep_log(engine: Engine, watcher: LogWatcher, facts: Mapping[str, Any]) -> Document:
    """Log on an open engine. `facts` are for the first entry, as `Logger` takes them.

    A log that a crash has cut goes on if it is still the same log, and is closed if it is not.
    """
    store, stage = engine.store, engine.stage
    stated = {**stage.facts(engine.station), **facts}
    header, operator = new_header(LOG, "Log", stage.clock.utc_s(), **stated), facts["operator"]
    for row in () if "replay_of" in header else _cut_logs(engine, header["simulated"]):
        with store.own(row.id):
            journal, earlier = Journal(store, row, store.last(row.id)), store.first(row.id).data
            log = Log(engine, journal, document_so_far(store, row), earlier, operator, watcher)
            slot = engine.slot_for(row.id)
            time_s, length_s, behind_s = gap_until(store, row.id, slot.utc_s)
            if all(header[key] == earlier[key] for key in _SAME_LOG) and not log.is_over(time_s):
                length = "unknown length, as the clock has gone back" if behind_s else None
                warning = f"going on after a gap of {length or duration(length_s)}"
                return await engine.go_on(log, slot, time_s, length_s, partial(log.open, warning))
            await engine.close_cut(row, log.document, "interrupted", "another log took its place")
    with engine.new_journal(header) as (journal, document):
        log = Log(engine, journal, document, header, operator, watcher)
        return await engine.begin(log, log.open)


def _cut_logs(engine: Engine, simulated: bool) -> Iterator[RunRow]:
    store, here = engine.store, (LOG, engine.stage.bench.name, platform.node(), simulated)
    return (
        row
        for row in store.runs(RUNNING)
        if (row.procedure, row.bench, row.host, row.simulated) == here
        and store.is_abandoned(row)
        and "replay_of" not in store.first(row.id).data
    )
