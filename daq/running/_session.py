"""A bench on line: its instruments, its one grid of scans, and the runs that share them."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.metadata import version
from typing import Any

from daq import documents
from daq.acquisition import Sweep, scan_for_ever
from daq.documents import Document
from daq.errors import DaqError
from daq.running._operator import attend
from daq.running._plan import Plan
from daq.running._run import Run
from daq.running._stage import Stage
from daq.running._watcher import Watcher
from daq.store import Journal, RunRow, Store, new_id
from procedures import Action


class Session:
    def __init__(self, stage: Stage, store: Store, interval_s: float, watcher: Watcher) -> None:
        self.stage = stage
        self.runs: list[Run] = []
        self._store = store
        self._interval_s = interval_s
        self._watcher = watcher
        self._stop_reason: str | None = None
        self._grid: asyncio.Task[Any] | None = None

    def stop(self, reason: str) -> None:
        """Abort every run. Safe to call from a signal handler or another thread."""
        self._stop_reason = self._stop_reason or reason
        for run in self.runs[:]:
            run.abort(reason)

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        async with self.stage.open() as self.station:
            if faults := await self.station.connect():
                raise DaqError("\n".join(f"{name}: {fault}" for name, fault in faults.items()))
            self.station.listeners.append(self._report_link)
            try:
                yield
            finally:
                if self._grid is not None:
                    self._grid.cancel()
                    await asyncio.gather(self._grid, return_exceptions=True)

    async def run(self, plan: Plan) -> Document:
        """Conduct a new run to its end."""
        simulated = self.stage.is_simulated(self.station)
        row = RunRow.new(new_id(), plan.procedure.name, plan.bench.name, simulated)
        header = self._header(plan, simulated)
        with self._store.own(row.id):
            run = self._admit(plan, Journal(self._store, row), opening_document(row, header))
            await run.recorder.record("start", header)
            if trouble := run.recorder.journal.trouble:
                self.runs.remove(run)
                run.recorder.journal.close()
                raise DaqError(f"{trouble}; the run was not started")
            return await self._conduct(run, run.machine.start())

    def _admit(self, plan: Plan, journal: Journal, document: Document) -> Run:
        if self._stop_reason is not None:
            raise DaqError(f"{self._stop_reason} before the run began")
        for other in self.runs:
            if shared := set(other.plan.outputs.values()) & set(plan.outputs.values()):
                raise DaqError(
                    f"run {other.id} drives {', '.join(sorted(shared))}; let it end first"
                )
        run = Run(plan, self.station, self.stage.clock, journal, self._watcher, document)
        self.runs.append(run)
        return run

    async def _conduct(self, run: Run, opening: list[Action]) -> Document:
        world, document = self.stage.world, run.document
        if self._grid is None:
            self._grid = asyncio.create_task(self._scan())
        operators = []
        if world is not None:
            answers = self.stage.rig is not None or not self._watcher.attended
            operators.append(asyncio.create_task(attend(run, world, answers)))
        try:
            await run.conduct(opening)
        finally:
            self.runs.remove(run)
            for operator in operators:
                operator.cancel()
            await asyncio.gather(*operators, return_exceptions=True)
        if world is not None:
            with suppress(DaqError):
                document["truth"] = await world.truth()
        if "curves" in document:
            await run.recorder.record("curves", document["curves"])
        summary = {key: value for key, value in document.items() if key != "curves"}
        await run.recorder.record("end", summary, state=document["state"])
        if lost := await run.recorder.close():
            document["state"], document["reason"] = "failed", lost
        return document

    async def _scan(self) -> None:
        try:
            await scan_for_ever(self.station, self._interval_s, self.stage.clock, self._deliver)
        except Exception as error:
            self.stop(f"scanning stopped on {error!r}")

    def _deliver(self, sweep: Sweep) -> None:
        for run in self.runs:
            run.deliver(sweep)

    def _report_link(self, instrument: str, online: bool, text: str) -> None:
        for run in self.runs:
            run.report_link(instrument, online, text)

    def _header(self, plan: Plan, simulated: bool) -> dict[str, Any]:
        """All that is needed to understand the run, and to run it again."""
        bench, station = plan.bench, self.station
        return {
            "software": f"calorbench {version('calorbench')}",
            "procedure": plan.procedure.name,
            "title": plan.procedure.title,
            "started_utc": documents.iso(self.stage.clock.utc_s()),
            "operator": plan.operator,
            "simulated": simulated,
            "rig": self.stage.rig_options if self.stage.rig else None,
            "interval_s": plan.interval_s,
            "inputs": plan.inputs.model_dump(mode="json"),
            "trials": plan.evaluation.trials,
            "seed": plan.evaluation.seed,
            "bench": {"name": bench.name, "file": bench.file.name, "text": bench.file.text},
            "budget": {"file": plan.budget.name, "text": plan.budget.text},
            "instruments": station.identities,
            "channels": {name: spec.unit for name, spec in bench.channels.items()},
        }


def opening_document(row: RunRow, header: dict[str, Any]) -> Document:
    document = documents.blank(row.procedure, header["title"], header["inputs"], "running")
    document.update(
        {
            "run": row.id,
            "simulated": row.simulated,
            "bench": row.bench,
            "started_utc": header["started_utc"],
            "missing_scans": 0,
        }
    )
    return document
