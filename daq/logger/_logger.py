"""An engine that has one log, and nothing else."""

from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, cast

from daq.acquisition import Stage, Station, Sweep
from daq.documents import Document
from daq.engine import BareRun, Engine, Job
from daq.logger._log import Log, LogWatcher, keep_log
from daq.store import Recorder, Store

Source = Callable[["Logger", Station], Awaitable[None]]
"""Gives a logger its sweeps, in place of the grid."""


class Logger(Engine):
    """A log that a crash has cut goes on in the same run, if it is still the same log."""

    _log: Log

    def __init__(
        self, stage: Stage, store: Store, watcher: LogWatcher, facts: Mapping[str, Any]
    ) -> None:
        """`facts` are for the first entry: operator, interval_s and duration_s at least."""
        super().__init__(stage, store, facts["interval_s"])
        self._watcher, self._facts = watcher, facts
        self._source: Source | None = None
        self._waiting: SimpleQueue[Job | None] = SimpleQueue()
        self.conclude: Callable[[Document], None] = lambda document: None

    async def run(self, source: Source | None = None) -> Document:
        self._source = source
        async with self.open(patient=True):
            return await keep_log(self, self._watcher, self._facts)

    def submit(self, job: Job | None) -> None:
        """From any thread, or a signal handler, even before the log begins. None ends the log."""
        self._waiting.put(job)
        self._hand_over()

    def stop(self, reason: str) -> None:
        self.submit(lambda: self.recorder.say("info", reason))
        self.submit(None)

    @property
    def recorder(self) -> Recorder:
        return self._log.recorder

    async def take(self, sweep: Sweep) -> None:
        await self._log.take_scan(sweep)

    async def gap(self, time_s: float, length_s: float, **facts: Any) -> None:
        await self._log.take_gap(time_s, length_s, **facts)

    def _admit(self, run: BareRun) -> None:
        self._log = cast(Log, run)
        super()._admit(run)
        self._hand_over()

    def _hand_over(self) -> None:
        with suppress(Empty):
            while self.runs:
                self._log.submit(self._waiting.get_nowait() or self._log.finish)

    async def _scan(self) -> None:
        await (self._source(self, self.station) if self._source else super()._scan())
        self.submit(None)

    async def _conclude(self, run: BareRun) -> None:
        self.conclude(run.document)
        run.document["valid"] &= all(check["passed"] for check in run.document["checks"])
