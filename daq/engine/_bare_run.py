"""What every run does, with or without a procedure: it takes jobs in order, until it ends."""

import asyncio
import traceback
from collections import deque
from collections.abc import Awaitable, Callable, Collection, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, NamedTuple

from daq.acquisition import Station, Sweep
from daq.alarms import Said
from daq.clock import Clock
from daq.documents import Document
from daq.engine._watch import Watch
from daq.errors import DaqError
from daq.store import Journal, Message, Recorder, RunClock

Step = Callable[[], Awaitable[None]]
Job = Sweep | Step


class Ending(NamedTuple):
    """`state` is as in a document. A run that is completed has no `reason`."""

    state: str
    reason: str | None = None


class BareRun:
    """However it ends, it is wound up, and a second interrupt cannot cut that short."""

    failed_state: ClassVar[str] = "failed"
    expected_errors: ClassVar[tuple[type[Exception], ...]] = (DaqError,)
    """Those whose text is for the user. Any other is stored with its traceback."""

    outputs: Collection[str] = ()
    """Those that it drives, by the bench's names."""
    gap_ends: float | None = None
    """When its first scan is due, on the loop's clock, if it goes on after a cut."""
    is_left_to_go_on = False
    """Set while it is wound up, if its journal is to get no end."""

    def __init__(
        self,
        station: Station,
        clock: Clock,
        journal: Journal,
        document: Document,
        header: Mapping[str, Any],
        operator: str,
    ) -> None:
        self.id = journal.row.id
        self.document = document
        self.operator = operator
        self.recorder = Recorder(journal, document, header, clock, self._said)
        self._station = station
        self._interval_s: float = header["interval_s"]
        self._watch = self._new_watch()
        self._loop = asyncio.get_running_loop()
        self._warned: set[str] = set()
        self._jobs: deque[Job] = deque()
        self._wake = asyncio.Event()
        self._ending: Ending | None = None

    def note(self, text: str, by: str | None = None) -> None:
        self._add_note(Said.note(text, by or self.operator))

    def acknowledge(self, by: str | None = None) -> None:
        """From any thread. An alarm whose cause still holds falls silent, and stays up."""
        if seen := self.recorder.alarms.acknowledge():
            self._add_note(Said.acknowledgement(seen, by or self.operator))

    def warn(self, text: str) -> None:
        """From any thread. Each text is said once."""
        if text not in self._warned:
            self._warned.add(text)
            self.tell(Said("warning", text, "notice", {}))

    def tell(self, said: Said) -> None:
        """From any thread."""
        self.submit(partial(self.recorder.say, *said))

    def end(self, ending: Ending) -> None:
        """From any thread. The first ending holds."""
        # Set here and not queued, so that no scan already waiting can still light a burner.
        self._ending = self._ending or ending
        self._rouse()

    def abort(self, reason: str) -> None:
        self.end(Ending(self.failed_state, reason))

    def stop(self, reason: str) -> None:
        """The program is being stopped."""
        self.abort(reason)

    def close_interrupted(self, reason: str) -> None:
        """For a run that a crash has cut, and that cannot go on."""
        self.end(Ending("interrupted", reason))

    @property
    def clock(self) -> RunClock:
        """The clock that its times are to be shown on."""
        return RunClock()

    @property
    def is_ending(self) -> bool:
        """It then takes no more entries."""
        return self._ending is not None

    def submit(self, job: Job) -> None:
        """From any thread. Jobs are done one at a time, in order, until the run ends."""
        if self._ending is None:
            self._jobs.append(job)
            self._rouse()

    def deliver(self, sweep: Sweep) -> None:
        in_gap = self.gap_ends is not None and sweep.due < self.gap_ends - self._interval_s / 2
        if self._ending is None and not in_gap:
            self._jobs.append(sweep)
            self._wake.set()

    def report_link(self, instrument: str, online: bool, text: str) -> None:
        self.submit(partial(self.recorder.link, instrument, online, text))

    async def work(self, opening: Step) -> None:
        """Returns with the run wound up, and its document's state set."""
        try:
            self._began()
            await opening()
            while self._ending is None:
                if not self._jobs:
                    self._wake.clear()
                    await self._wake.wait()
                elif isinstance(job := self._jobs.popleft(), Sweep):
                    await self.take_scan(job)
                else:
                    await job()
        except self.expected_errors as error:
            self._ending = Ending(self.failed_state, str(error))
        except (Exception, asyncio.CancelledError, KeyboardInterrupt, SystemExit) as error:
            self._ending = Ending(self.failed_state, f"stopped by {error!r}")
            self._jobs.append(
                partial(self.recorder.record, "error", {"traceback": traceback.format_exc()})
            )
        self.document["state"], reason = self._ending
        if reason is not None:
            self.document["reason"] = reason
        winding_up = asyncio.create_task(self._wind_up())
        while not winding_up.done():
            with suppress(asyncio.CancelledError):
                await asyncio.shield(winding_up)

    async def take_scan(self, sweep: Sweep) -> None:
        await self.recorder.scan(sweep.readings, sweep.utc_s, sweep.late_s)
        await self._scanned(sweep)
        standing = self.recorder.alarms.standing
        for said in self._watch.judge(self.recorder.time_s, sweep.readings, standing):
            await self.recorder.say(*said)
        await self.recorder.outline()
        self.recorder.require_room()
        if self.recorder.checkpoint_is_due:
            await self.recorder.checkpoint(**self._snapshot())

    async def take_gap(self, time_s: float, length_s: float, **facts: Any) -> None:
        """Alarms that still hold are raised again after it."""
        self._watch = self._new_watch()
        await self.recorder.gap(time_s, length_s, **facts)

    def _new_watch(self) -> Watch:
        channels = self._station.bench.channels
        return Watch(self._station, self._interval_s, channels, channels)

    def _add_note(self, said: Said) -> None:
        self.document["notes"].append("{by}: {text}".format_map(said.body))
        self.tell(said)

    def _rouse(self) -> None:
        with suppress(RuntimeError):  # The loop has closed, so the run is over.
            self._loop.call_soon_threadsafe(self._wake.set)

    def _began(self) -> None:
        """Its first entry, or its gap, is in the journal."""

    def _said(self, message: Message) -> None:
        """The message is in the journal."""

    async def _scanned(self, sweep: Sweep) -> None:
        """The scan is in the journal."""

    def _snapshot(self) -> dict[str, Any]:
        """What a checkpoint holds."""
        return {}

    async def _wind_up(self) -> None:
        """Scans that were still waiting are kept, and nothing acts on them."""
        while self._jobs:
            if isinstance(job := self._jobs.popleft(), Sweep):
                await self.recorder.scan(job.readings, job.utc_s, job.late_s)
            else:
                with suppress(Exception):
                    await job()
        await self.recorder.outline(is_last=True)
