"""The engine, for runs that have a procedure."""

from contextlib import suppress
from functools import partial
from typing import Any

from daq.acquisition import Stage
from daq.calibration import record_of
from daq.documents import Document
from daq.engine import BareRun, Engine
from daq.errors import DaqError, InputError
from daq.rounding import duration
from daq.running._cut import CutRun
from daq.running._header import header_of
from daq.running._operator import attend
from daq.running._plan import Plan
from daq.running._run import Run
from daq.running._watcher import Watcher
from daq.store import Journal, Store, left_on
from procedures import Notice


class Session(Engine):
    def __init__(self, stage: Stage, store: Store, interval_s: float, watcher: Watcher) -> None:
        super().__init__(stage, store, interval_s)
        self._watcher = watcher

    def require_reach(self, plan: Plan) -> None:
        """Raises InputError if an instrument cannot give what the run will ask of it."""
        instruments, outputs = self.station.instruments, self.stage.bench.outputs
        plan.require_reach(lambda name: instruments[outputs[name].instrument].most(name))

    async def run(self, plan: Plan, **facts: Any) -> Document:
        """Conduct a new run to its end. `facts` go into its first entry."""
        self.require_reach(plan)
        header = header_of(plan, self.stage, self.station) | facts
        with self.new_journal(header) as (journal, document):
            run = self._new_run(plan, journal, document, header)
            stated = (*plan.warnings, *(record.overdue() for record in plan.calibrations))
            overdue = [Notice("warning", text) for text in filter(None, stated)]
            document["notes"] += [notice.text for notice in overdue]
            return await self.begin(run, partial(run.act, [*overdue, *run.machine.start()]))

    async def resume(self, cut: CutRun) -> Document:
        """Go on with a run that the caller owns, or close it if it cannot go on."""
        if self.stage.is_simulated(self.station) != cut.row.simulated:
            raise InputError(
                f"run {cut.row.id} cannot change between real and simulated instruments"
            )
        slot = self.slot_for(cut.row.id if cut.stated_gap in (None, "clock") else None)
        gap = cut.gap(self.store, slot.utc_s)
        words = left_on(self.store, cut.row.id)[1]
        journal = Journal(self.store, cut.row, cut.last)
        run = self._new_run(cut.plan, journal, cut.document, cut.header)
        run.machine = machine = cut.machine

        async def opening() -> None:
            if cut.ending is not None:
                await run.act([cut.ending])
            elif reason := machine.why_not_resumable():
                if words and words not in cut.document["alarms"]:
                    await run.recorder.say("alarm", words)
                run.close_interrupted(f"{reason}; its {cut.document['scans']} scans are kept")
            else:
                notice = Notice("info", f"resumed after a gap of {duration(gap.length_s)}")
                asked, actions = machine.asking, machine.handle(gap)
                still_open = [asked] if asked is not None and machine.asking is asked else []
                await run.act([notice, *actions, *still_open])

        return await self.go_on(run, slot, gap.time_s, gap.length_s, opening)

    def _new_run(
        self, plan: Plan, journal: Journal, document: Document, header: dict[str, Any]
    ) -> Run:
        clock, guards = self.stage.clock, self.safeguards
        run = Run(plan, self.station, clock, journal, self._watcher, document, header, guards)
        run.on_claim = self._pass_claim_on
        return run

    def _pass_claim_on(self, claimer: Run, channel: str) -> None:
        for other in self.runs:
            if other is not claimer and isinstance(other, Run):
                other.hear_claim(claimer, channel)

    async def _attend(self, run: BareRun) -> None:
        if self.stage.world is not None and isinstance(run, Run):
            by_person = self.stage.rig is None or self._watcher.attends_simulations
            await attend(run, self.stage.world, not (self._watcher.attended and by_person))

    async def _conclude(self, run: BareRun) -> None:
        if not isinstance(run, Run):
            return
        if self.stage.world is not None:
            with suppress(DaqError):
                run.document["truth"] = await self.stage.world.truth(run.plan.context)
        kind, source = run.plan.procedure.gives, f"run {run.id}"
        # As an entry, the record goes wherever the journal goes, a rescue file included.
        if kind and run.outcome and (record := record_of(kind, run.document, run.outcome, source)):
            await run.recorder.record("calibration", record.model_dump(mode="json"))
