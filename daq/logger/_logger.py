"""Scans into the journal, for months, with alarms on limits."""

import asyncio
import platform
from collections.abc import Awaitable, Callable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import partial
from typing import Any

from daq.acquisition import Stage, Station, Sweep, scan_for_ever
from daq.documents import CheckResult, Document
from daq.errors import DaqError
from daq.logger._limits import Limits
from daq.outlets import Outlets
from daq.rounding import duration
from daq.store import (
    LOG,
    Journal,
    Message,
    Recorder,
    RunRow,
    Store,
    document_so_far,
    gap_until,
    new_header,
    new_id,
    opening_document,
)
from drivers import Reading

Job = Sweep | Callable[[], Awaitable[None]] | None
Source = Callable[["Logger", Station], Awaitable[None]]
"""Gives a logger its sweeps, in place of the grid."""

_SAME_LOG = ("channels", "interval_s", "duration_s", "simulated")


class LogWatcher:
    """Called on the scanning loop: never block here."""

    def began(self, document: Document) -> None: ...

    def said(self, message: Message) -> None: ...

    def committed(self, time_s: float, readings: Mapping[str, Reading]) -> None:
        """A scan that the database holds. Those that wait in memory are not shown."""


class Logger:
    """A log that a crash has cut goes on in the same run, if it is still the same log."""

    def __init__(
        self, stage: Stage, store: Store, watcher: LogWatcher, facts: Mapping[str, Any]
    ) -> None:
        """`facts` are for the first entry: operator, interval_s and duration_s at least."""
        self._stage, self._store, self._watcher, self._facts = stage, store, watcher, facts
        limits = stage.bench.sections.limits
        self._limited = {name: limits[name] for name in stage.bench.channels if name in limits}
        self._limits = Limits(self._limited, facts["interval_s"])
        self._unread = set(stage.bench.channels)
        self._jobs: asyncio.Queue[Job] = asyncio.Queue()
        self._loop: asyncio.AbstractEventLoop | None = None
        self.conclude: Callable[[Document], None] = lambda document: None

    def submit(self, job: Job) -> None:
        """From any thread, or a signal handler. None ends the log."""
        if self._loop is None:
            self._jobs.put_nowait(job)
        else:
            with suppress(RuntimeError):  # the loop has closed
                self._loop.call_soon_threadsafe(self._jobs.put_nowait, job)

    def stop(self, reason: str) -> None:
        self.submit(lambda: self.recorder.say("info", reason))
        self.submit(None)

    async def run(self, source: Source | None = None) -> Document:
        self._loop = asyncio.get_running_loop()
        async with self._stage.open() as station:
            station.listeners.append(self._report_link)
            faults = await station.connect(keep_trying=True)
            facts = {**self._stage.facts(station), **self._facts}
            header = new_header(LOG, "Log", self._stage.clock.utc_s(), **facts)
            outlets = Outlets(
                self._stage.bench, self._store, header["simulated"], self._report_link
            )
            async with outlets:
                with ExitStack() as owned:
                    document = await self._go_on(header, outlets, owned)
                    document = document or await self._begin(header, outlets, owned)
                    outlets.start()
                    for name in faults.keys() & self._stage.bench.outputs.keys():
                        await self.recorder.say("alarm", f"{name} may be on: {faults[name]}")
                    feeding = asyncio.ensure_future((source or Logger._scan)(self, station))
                    feeding.add_done_callback(lambda _: self.submit(None))
                    await self._work(document, feeding)
        return document

    async def _scan(self, station: Station) -> None:
        interval_s = self._facts["interval_s"]
        await scan_for_ever(station, interval_s, self._stage.clock, self._jobs.put_nowait)

    def _report_link(self, name: str, online: bool, text: str) -> None:
        self.submit(lambda: self.recorder.link(name, online, text))

    def _take_on(
        self, row: RunRow, document: Document, header: Mapping[str, Any], outlets: Outlets
    ) -> None:
        journal = Journal(self._store, row, self._store.last(row.id))
        outlets.follow(row.id, journal.last)
        self.recorder = Recorder(journal, document, header, self._stage.clock, self._watcher.said)

    def _cut_logs(self, simulated: bool) -> Iterator[RunRow]:
        here = (LOG, self._stage.bench.name, platform.node(), simulated)
        return (
            row
            for row in self._store.runs()
            if (row.procedure, row.bench, row.host, row.simulated) == here
            and self._store.is_abandoned(row)
            and "replay_of" not in self._store.first(row.id).data
        )

    async def _go_on(
        self, header: dict[str, Any], outlets: Outlets, owned: ExitStack
    ) -> Document | None:
        """With the log that a crash has cut. One that is no longer the same log is closed."""
        store = self._store
        for row in () if "replay_of" in header else self._cut_logs(header["simulated"]):
            owned.enter_context(store.own(row.id))
            document, earlier = document_so_far(store, row), store.first(row.id).data
            self._take_on(row, document, earlier, outlets)
            time_s, length_s, behind_s = gap_until(store, row.id, self._stage.clock.utc_s())
            if all(header[key] == earlier[key] for key in _SAME_LOG) and not self._is_over(time_s):
                self._watcher.began(document)
                facts = {key: header[key] for key in ("bench", "instruments")}
                await self.gap(time_s, length_s, by=header["operator"], **facts)
                length = "unknown length, as the clock has gone back" if behind_s else None
                text = f"going on after a gap of {length or duration(length_s)}"
                await self.recorder.say("warning", text)
                return document
            self.recorder.time_s = time_s - length_s
            document["state"], document["reason"] = "interrupted", "another log took its place"
            await self.recorder.end()
        return None

    async def _begin(self, header: dict[str, Any], outlets: Outlets, owned: ExitStack) -> Document:
        row = RunRow.new(new_id(), LOG, self._stage.bench.name, header["simulated"])
        owned.enter_context(self._store.own(row.id))
        document = opening_document(row, header)
        self._take_on(row, document, header, outlets)
        await self.recorder.begin()
        self._watcher.began(document)
        return document

    def _is_over(self, time_s: float) -> bool:
        duration_s = self._facts["duration_s"]
        return duration_s is not None and time_s >= duration_s - 1e-6

    async def _work(self, document: Document, feeding: "asyncio.Future[None]") -> None:
        try:
            while (job := await self._jobs.get()) is not None:
                await (partial(self.take, job) if isinstance(job, Sweep) else job)()
                if isinstance(job, Sweep) and self._is_over(
                    self.recorder.time_s + self._facts["interval_s"]
                ):
                    break
            if feeding.done():
                feeding.result()
            document["state"] = "completed"
        except Exception as error:
            document["state"] = "failed"
            document["reason"] = str(error) if isinstance(error, DaqError) else repr(error)
        feeding.cancel()
        await asyncio.gather(feeding, return_exceptions=True)
        document["checks"] = self._checks(document)
        self.conclude(document)
        passed = all(check["passed"] for check in document["checks"])
        document["valid"] = passed and document["state"] == "completed"
        await self.recorder.end()

    async def gap(self, time_s: float, length_s: float, **facts: Any) -> None:
        """Alarms that still hold are raised again after it."""
        self._limits = Limits(self._limited, self._facts["interval_s"])
        await self.recorder.gap(time_s, length_s, **facts)

    async def take(self, sweep: Sweep) -> None:
        recorder, readings = self.recorder, sweep.readings
        await recorder.scan(readings, sweep.utc_s, sweep.late_s)
        if recorder.journal.trouble is None:
            self._watcher.committed(recorder.time_s, readings)
        self._unread -= {n for n in self._unread if readings[n].value is not None}
        for change in self._limits.judge(recorder.time_s, readings):
            body = {"channel": change.channel, "active": change.active}
            await recorder.say("alarm" if change.active else "info", change.text, "limit", body)
        recorder.require_room()
        if recorder.checkpoint_is_due:
            await recorder.checkpoint()

    def _checks(self, document: Document) -> list[CheckResult]:
        bench = self._stage.bench
        # A meter's other function is never read without a procedure to select it.
        silent = [
            name
            for name in bench.instruments
            if (channels := bench.channels_of(name).keys()) and channels <= self._unread
        ]
        counts = [("instruments_read", "Instruments that gave no value", len(silent), silent)]
        if self._limited:
            raised = self._store.entries(document["run"] or "", kind="limit")
            with suppress(DaqError):
                names = [data["channel"] for e in raised if (data := e.data)["active"]]
                counts.append(("limits", "Alarms on limits", len(names), sorted(set(names))))
        return [
            CheckResult(
                name=name, passed=not n, value=n, limit="0", title=title, detail=", ".join(which)
            )
            for name, title, n, which in counts
        ]
