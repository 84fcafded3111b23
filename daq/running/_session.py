"""A bench on line: its instruments, its one grid of scans, and the runs that share them."""

import asyncio
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Any

from daq.acquisition import Stage, Sweep, scan_for_ever
from daq.calibration import keep
from daq.documents import Document
from daq.errors import DaqError, InputError, StoreError
from daq.outlets import Outlets
from daq.rounding import duration
from daq.running._cut import CutRun
from daq.running._header import header_of
from daq.running._operator import attend
from daq.running._plan import Plan
from daq.running._run import Run
from daq.running._watcher import Watcher
from daq.store import Journal, RunRow, Store, new_id, opening_document
from procedures import Action, Notice


class Session:
    def __init__(self, stage: Stage, store: Store, interval_s: float, watcher: Watcher) -> None:
        self.stage = stage
        self.runs: list[Run] = []
        self._store = store
        self._interval_s = interval_s
        self._watcher = watcher
        self._stop_reason: str | None = None
        self._grid: asyncio.Task[Any] | None = None
        self._on_sweep: list[Callable[[Sweep], None]] = []

    def follow(self, on_sweep: Callable[[Sweep], None]) -> None:
        """Scan from now on, with or without a run. Such sweeps are for display, and not kept."""
        self._on_sweep.append(on_sweep)
        self._start_grid()

    def stop(self, reason: str) -> None:
        """Abort every run. Safe to call from a signal handler or another thread."""
        self._stop_reason = self._stop_reason or reason
        for run in self.runs[:]:
            run.abort(reason)

    @asynccontextmanager
    async def open(self, patient: bool = False) -> AsyncIterator[None]:
        """When `patient`, an instrument that is absent is waited for, and is no error."""
        async with self.stage.open() as self.station:
            if (faults := await self.station.connect(patient)) and not patient:
                raise DaqError("\n".join(f"{name}: {fault}" for name, fault in faults.items()))
            self.station.listeners.append(self._report_link)
            simulated = self.stage.is_simulated(self.station)
            self._outlets = Outlets(self.stage.bench, self._store, simulated, self._report_link)
            async with self._outlets:
                try:
                    yield
                finally:
                    if self._grid is not None:
                        self._grid.cancel()
                        await asyncio.gather(self._grid, return_exceptions=True)

    async def run(self, plan: Plan, **facts: Any) -> Document:
        """Conduct a new run to its end. `facts` go into its first entry."""
        header = header_of(plan, self.stage, self.station) | facts
        row = RunRow.new(new_id(), plan.procedure.name, plan.bench.name, header["simulated"])
        with self._store.own(row.id):
            journal, document = Journal(self._store, row), opening_document(row, header)
            run = self._admit(plan, journal, document, header)
            try:
                await run.recorder.begin()
            except DaqError:
                self.runs.remove(run)
                raise
            stated = (*plan.warnings, *(record.overdue() for record in plan.calibrations))
            overdue = [Notice("warning", text) for text in filter(None, stated)]
            run.document["notes"] += [notice.text for notice in overdue]
            return await self._conduct(run, [*overdue, *run.machine.start()])

    async def resume(self, cut: CutRun) -> Document:
        """Go on with a run that the caller owns, or close it if it cannot go on."""
        plan = cut.plan
        if self.stage.is_simulated(self.station) != cut.row.simulated:
            raise InputError(
                f"run {cut.row.id} cannot change between real and simulated instruments"
            )
        gap = cut.gap(self._store, self.stage.clock.utc_s())
        run = self._admit(plan, Journal(self._store, cut.row, cut.last), cut.document, cut.header)
        run.machine = cut.machine
        await run.recorder.gap(
            gap.time_s,
            gap.length_s,
            by=plan.operator,
            bench=plan.bench.as_entry(),
            instruments=self.station.identities,
        )
        if cut.ending is not None:
            return await self._conduct(run, [cut.ending])
        if reason := cut.machine.why_not_resumable():
            run.close_interrupted(f"{reason}; its {cut.document['scans']} scans are kept")
            return await self._conduct(run, [])
        notice = Notice("info", f"resumed after a gap of {duration(gap.length_s)}")
        asked, actions = cut.machine.asking, cut.machine.handle(gap)
        still_open = [asked] if asked is not None and cut.machine.asking is asked else []
        return await self._conduct(run, [notice, *actions, *still_open])

    def _admit(
        self, plan: Plan, journal: Journal, document: Document, header: Mapping[str, Any]
    ) -> Run:
        if self._stop_reason is not None:
            raise DaqError(f"{self._stop_reason} before the run began")
        for other in self.runs:
            if shared := plan.shared_outputs(other.plan):
                raise DaqError(f"run {other.id} drives {shared}; let it end first")
        run = Run(plan, self.station, self.stage.clock, journal, self._watcher, document, header)
        self._outlets.follow(run.id, journal.last)
        self.runs.append(run)
        return run

    async def _conduct(self, run: Run, opening: list[Action]) -> Document:
        self._start_grid()
        operator = asyncio.create_task(self._attend(run))
        try:
            await run.conduct(opening)
        finally:
            self.runs.remove(run)
            operator.cancel()
            await asyncio.gather(operator, return_exceptions=True)
        await self._conclude(run)
        await run.recorder.end()
        return run.document

    async def _attend(self, run: Run) -> None:
        if self.stage.world is not None:
            by_person = self.stage.rig is None or self._watcher.attends_simulations
            await attend(run, self.stage.world, not (self._watcher.attended and by_person))

    async def _conclude(self, run: Run) -> None:
        if self.stage.world is not None:
            with suppress(DaqError):
                run.document["truth"] = await self.stage.world.truth(run.plan.context)
        if (kind := run.plan.procedure.gives) and run.outcome is not None:
            try:
                keep(kind, run.document, run.outcome, f"run {run.id}", self._store)
            except StoreError as error:
                run.document["alarms"].append(f"The calibration could not be kept: {error}")

    def _start_grid(self) -> None:
        if self._grid is None:
            self._grid = asyncio.create_task(self._scan())
            self._outlets.start()

    async def _scan(self) -> None:
        try:
            await scan_for_ever(self.station, self._interval_s, self.stage.clock, self._deliver)
        except Exception as error:
            self.stop(f"scanning stopped on {error!r}")

    def _deliver(self, sweep: Sweep) -> None:
        for run in self.runs:
            run.deliver(sweep)
        for on_sweep in self._on_sweep:
            on_sweep(sweep)

    def _report_link(self, instrument: str, online: bool, text: str) -> None:
        for run in self.runs[:]:
            run.report_link(instrument, online, text)
