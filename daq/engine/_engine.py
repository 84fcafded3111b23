"""A bench on line: its instruments, its one grid of scans, and the runs that share them."""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager
from typing import Any

from daq.acquisition import Stage, Sweep, scan_for_ever
from daq.alarms import Alarms, Said
from daq.documents import Document
from daq.engine._bare_run import BareRun, Step
from daq.engine._slots import Slot, next_slot
from daq.errors import DaqError
from daq.guardian import HEARTBEAT, Safeguards
from daq.outlets import Outlets, addresses_of
from daq.store import Entry, Journal, Recorder, RunRow, Store, new_id, opening_document


class Engine:
    sends_notices = True

    def __init__(self, stage: Stage, store: Store, interval_s: float) -> None:
        self.stage = stage
        self.store = store
        self.interval_s = interval_s
        self.runs: list[BareRun] = []
        self.lost: dict[str, str] = {}
        """Instruments and outlets that are out of reach, each with the cause."""
        self._stop_reason: str | None = None
        self._grid: asyncio.Task[Any] | None = None
        self._next_due: float | None = None
        self._on_sweep: list[Callable[[Sweep], None]] = []

    def follow(self, on_sweep: Callable[[Sweep], None], first: Slot | None = None) -> None:
        """Scan from now on, with or without a run. Such sweeps are for display, and not kept."""
        self._on_sweep.append(on_sweep)
        self._start_grid(first)

    def slot_for(self, cut: str | None) -> Slot:
        """When a run that goes on now has its next scan. With None, its old grid is not known."""
        last_utc_s = self.store.before_gap(cut).utc_us / 1e6 if cut else None
        clock, shared = self.stage.clock, bool(self.runs)
        return next_slot(clock, self.interval_s, last_utc_s, self._next_due, shared)

    def stop(self, reason: str) -> None:
        """Stop every run. Safe to call from a signal handler or another thread."""
        self._stop_reason = self._stop_reason or reason
        for run in self.runs[:]:
            run.stop(reason)

    @property
    def is_stopping(self) -> bool:
        return self._stop_reason is not None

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
            for instrument in self.station.instruments.values():
                instrument.on_remark = self._remark
            faults = await self.station.connect(patient)
            if faults and not patient:
                raise DaqError("\n".join(f"{name}: {text}" for name, text in faults.items()))
            simulated = self.stage.is_simulated(self.station)
            bench = self.stage.bench
            # After a crash the outputs come first, so this waits until they have been made safe.
            addresses = addresses_of(bench) if self.sends_notices else ()
            self._outlets = Outlets(
                bench, self.store, simulated, self._report_link, self._warn, addresses
            )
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

    async def go_on(
        self, run: BareRun, slot: Slot, time_s: float, length_s: float, opening: Step
    ) -> Document:
        """Conduct a run that was cut, and that the caller owns. Its gap ends at `slot`."""
        facts = {"bench": self.stage.bench.as_entry(), "instruments": self.station.identities}
        events = list(self.store.events(run.id))
        run.recorder.alarms = Alarms(events)
        self._expect_the_same_instruments([self.store.first(run.id), *events])
        run.gap_ends = slot.due

        async def first_entry() -> None:
            if self.runs == [run]:
                self._start_grid(slot)
            await run.take_gap(time_s, length_s, by=run.operator, **facts)

        return await self._conduct(run, first_entry, opening)

    async def close_cut(self, row: RunRow, document: Document, state: str, reason: str) -> None:
        """End a run that was cut, and that the caller owns."""
        document["state"], document["reason"] = state, reason
        await self._recorder_of_cut(row, document, Alarms()).end()

    async def say_in_cut(self, row: RunRow, said: Said | None, alarms: Alarms) -> None:
        """Add to a run that was cut, and that the caller owns. It stays cut.

        With nothing `said`, the outlets only learn of the alarms that it has already.
        """
        document = opening_document(row, self.store.first(row.id).data)
        recorder = self._recorder_of_cut(row, document, alarms)
        if said is not None:
            await recorder.say(*said)
        await recorder.close()

    def _expect_the_same_instruments(self, entries: list[Entry]) -> None:
        """USB adapters change places most often at a reboot."""
        identities = {
            name: identity
            for entry in entries
            if entry.kind in ("start", "gap")
            for name, identity in entry.data.get("instruments", {}).items()
            if identity
        }
        for name in identities.keys() & self.station.instruments.keys():
            self.station.instruments[name].expect(identities[name])

    def _recorder_of_cut(self, row: RunRow, document: Document, alarms: Alarms) -> Recorder:
        first = self.store.first(row.id)
        journal = Journal(self.store, row, last := self.store.last(row.id) or first)
        self._outlets.follow_live(journal, document.get("position"), alarms)
        recorder = Recorder(journal, document, first.data, self.stage.clock, lambda message: None)
        recorder.time_s = last.time_s
        return recorder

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
        if run.is_left_to_go_on:
            await run.recorder.close()
        else:
            await self._conclude(run)
            await run.recorder.end()
        return run.document

    def _admit(self, run: BareRun) -> None:
        if self._stop_reason is not None:
            raise DaqError(f"{self._stop_reason} before the run began")
        for other in self.runs:
            if shared := ", ".join(sorted(set(run.outputs) & set(other.outputs))):
                raise DaqError(f"run {other.id} drives {shared}; let it end first")
        recorder = run.recorder
        self._outlets.follow_live(recorder.journal, run.document.get("position"), recorder.alarms)
        self.runs.append(run)
        for name, cause in self.lost.copy().items():
            run.report_link(name, False, cause)
        for name, instrument in self.station.instruments.items():
            for warning in instrument.warnings:
                run.warn(f"{name}: {warning}")
            if instrument.impostor is not None:
                run.tell(_impostor(name, instrument.impostor))

    async def _attend(self, run: BareRun) -> None:
        """Goes on beside the run, for as long as that lasts."""

    async def _conclude(self, run: BareRun) -> None:
        """The last word on the run's document, before the journal gets it."""

    def _start_grid(self, first: Slot | None = None) -> None:
        """With `first`, it takes the place of any grid that is going."""
        if self._grid is None or first is not None:
            if self._grid is not None:
                self._grid.cancel()
            self._next_due = first.due if first else None
            self._grid = asyncio.create_task(self._keep_scanning(self._grid))
            self._outlets.start()

    async def _keep_scanning(self, earlier: asyncio.Task[Any] | None) -> None:
        if earlier is not None:
            await asyncio.wait([earlier])
        try:
            await self._scan()
        except Exception as error:
            self.fail(
                str(error) if isinstance(error, DaqError) else f"scanning stopped on {error!r}"
            )

    async def _scan(self) -> None:
        first_due, clock = self._next_due, self.stage.clock
        if first_due is None:
            self._next_due = asyncio.get_running_loop().time()
        await scan_for_ever(self.station, self.interval_s, clock, self._deliver, first_due)

    def _deliver(self, sweep: Sweep) -> None:
        self._next_due = sweep.due + self.interval_s
        for run in self.runs:
            run.deliver(sweep)
        for on_sweep in self._on_sweep:
            on_sweep(sweep)

    def _report_link(self, name: str, online: bool, text: str) -> None:
        if online:
            self.lost.pop(name, None)
        else:
            self.lost[name] = text = text + self._unattended_outputs(name)
        for run in self.runs[:]:
            run.report_link(name, online, text)

    def _unattended_outputs(self, instrument: str) -> str:
        driven = {HEARTBEAT, *(name for run in self.runs[:] for name in run.outputs)}
        outputs = self.stage.bench.outputs_of(instrument)
        names = [name for name in outputs if name not in driven and self.station.may_be_on(name)]
        text = f"; {', '.join(names)} may be on, with no test to drive it: check it by hand"
        return text if names else ""

    def _warn(self, text: str) -> None:
        for run in self.runs[:]:
            run.warn(text)

    def _remark(self, instrument: str, level: str, text: str | None) -> None:
        for run in self.runs[:]:
            if level == "alarm":
                run.tell(_impostor(instrument, text))
            elif text is not None:
                run.warn(text)


def _impostor(name: str, text: str | None) -> Said:
    return Said.alarm(f"impostor:{name}", text or f"{name} is the right one again", bool(text))
