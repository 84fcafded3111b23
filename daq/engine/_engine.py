"""A bench on line: its instruments, its one grid of scans, and the runs that share them."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from typing import Any

from daq.acquisition import Stage, Sweep, scan_for_ever
from daq.documents import Document
from daq.engine._bare_run import BareRun, Step
from daq.errors import DaqError
from daq.guardian import Safeguards
from daq.outlets import Outlets
from daq.store import Journal, RunRow, Store, new_id, opening_document


class Engine:
    def __init__(self, stage: Stage, store: Store, interval_s: float) -> None:
        self.stage = stage
        self.store = store
        self.interval_s = interval_s
        self.runs: list[BareRun] = []
        self.faults: dict[str, str] = {}
        """What was wrong when the bench was connected, by instrument or output."""
        self._lost: dict[str, str] = {}
        self._stop_reason: str | None = None
        self._grid: asyncio.Task[Any] | None = None
        self._on_sweep: list[Callable[[Sweep], None]] = []

    def follow(self, on_sweep: Callable[[Sweep], None]) -> None:
        """Scan from now on, with or without a run. Such sweeps are for display, and not kept."""
        self._on_sweep.append(on_sweep)
        self._start_grid()

    def stop(self, reason: str) -> None:
        """Stop every run. Safe to call from a signal handler or another thread."""
        self._stop_reason = self._stop_reason or reason
        for run in self.runs[:]:
            run.stop(reason)

    def fail(self, reason: str) -> None:
        """As `stop`, where no more scans can be had."""
        self._stop_reason = self._stop_reason or reason
        for run in self.runs[:]:
            run.abort(reason)

    @asynccontextmanager
    async def open(self, patient: bool = False) -> AsyncIterator[None]:
        """When `patient`, an instrument that is absent is waited for, and is no error."""
        async with self.stage.open() as self.station:
            self.station.listeners.append(self._report_link)
            self.faults = await self.station.connect(patient)
            if self.faults and not patient:
                raise DaqError("\n".join(f"{name}: {text}" for name, text in self.faults.items()))
            simulated = self.stage.is_simulated(self.station)
            self._outlets = Outlets(self.stage.bench, self.store, simulated, self._report_link)
            db = self.store.url.render_as_string(hide_password=False)
            self.safeguards = Safeguards(self.stage, self.station, db)
            async with self._outlets, self.safeguards:
                try:
                    yield
                finally:
                    if self._grid is not None:
                        self._grid.cancel()
                        await asyncio.gather(self._grid, return_exceptions=True)

    @contextmanager
    def new_journal(self, header: Mapping[str, Any]) -> Iterator[tuple[Journal, Document]]:
        """Of a run that is about to begin. This process owns it until the block is left."""
        row = RunRow.new(new_id(), header["procedure"], self.stage.bench.name, header["simulated"])
        with self.store.own(row.id):
            yield Journal(self.store, row), opening_document(row, header)

    async def begin(self, run: BareRun, opening: Step) -> Document:
        """Conduct a new run to its end. `opening` is its first job."""
        return await self._conduct(run, run.recorder.begin, opening)

    async def go_on(self, run: BareRun, time_s: float, length_s: float, opening: Step) -> Document:
        """Conduct a run that was cut, and that the caller owns, from the end of its gap."""
        facts = {"bench": self.stage.bench.as_entry(), "instruments": self.station.identities}
        return await self._conduct(
            run, lambda: run.take_gap(time_s, length_s, by=run.operator, **facts), opening
        )

    async def close_cut(self, run: BareRun, time_s: float, reason: str) -> None:
        """End a run that was cut, and that the caller owns, at the time of its last scan."""
        self._outlets.follow(run.id, run.recorder.journal.last)
        run.recorder.time_s = time_s
        run.document["state"], run.document["reason"] = "interrupted", reason
        await run.recorder.end()

    async def _conduct(self, run: BareRun, first_entry: Step, opening: Step) -> Document:
        self._admit(run)
        try:
            await first_entry()
            self._start_grid()
            attendant = asyncio.create_task(self._attend(run))
            try:
                await run.work(opening)
            finally:
                attendant.cancel()
                await asyncio.gather(attendant, return_exceptions=True)
        finally:
            self.runs.remove(run)
        await self._conclude(run)
        await run.recorder.end()
        return run.document

    def _admit(self, run: BareRun) -> None:
        if self._stop_reason is not None:
            raise DaqError(f"{self._stop_reason} before the run began")
        for other in self.runs:
            if shared := ", ".join(sorted(set(run.outputs) & set(other.outputs))):
                raise DaqError(f"run {other.id} drives {shared}; let it end first")
        self._outlets.follow(run.id, run.recorder.journal.last)
        self.runs.append(run)
        for name, cause in self._lost.copy().items():
            run.report_link(name, False, cause)

    async def _attend(self, run: BareRun) -> None:
        """Goes on beside the run, for as long as that lasts."""

    async def _conclude(self, run: BareRun) -> None:
        """The last word on the run's document, before the journal gets it."""

    def _start_grid(self) -> None:
        if self._grid is None:
            self._grid = asyncio.create_task(self._keep_scanning())
            self._outlets.start()

    async def _keep_scanning(self) -> None:
        try:
            await self._scan()
        except Exception as error:
            self.fail(
                str(error) if isinstance(error, DaqError) else f"scanning stopped on {error!r}"
            )

    async def _scan(self) -> None:
        await scan_for_ever(self.station, self.interval_s, self.stage.clock, self._deliver)

    def _deliver(self, sweep: Sweep) -> None:
        for run in self.runs:
            run.deliver(sweep)
        for on_sweep in self._on_sweep:
            on_sweep(sweep)

    def _report_link(self, name: str, online: bool, text: str) -> None:
        if online:
            self._lost.pop(name, None)
        else:
            self._lost[name] = text
        for run in self.runs[:]:
            run.report_link(name, online, text)
