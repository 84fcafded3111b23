"""The service owns the bench and its runs. Their loop has a thread apart from the web server's."""

import asyncio
import threading
import time
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import Future
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Self, TypeVar

from daq import registry
from daq.acquisition import Stage, Sweep
from daq.alarms import Alarm, Alarms, together
from daq.clock import Clock
from daq.documents import Document
from daq.engine import BareRun
from daq.errors import DaqError, InputError
from daq.replaying import replay_test, tape_of_run
from daq.running import CutRun, Plan, Request, Session, plan_of, plan_run, resume_runs
from daq.service._bench_log import BenchLog
from daq.service._board import Board, LiveRun, messages, until_begun
from daq.service._cut_runs import first_slot, require_harmless
from daq.service._going_on import GoingOn
from daq.service._idle_watch import IdleWatch
from daq.settings import Layer
from daq.store import LOG, Store
from daq.validation import dotted

T = TypeVar("T")

_MOST_ASIDE = 3
_STOPPED = "the service was stopped"


class BenchService:
    """Its methods may be called from any thread.

    Entering it lets cut runs go on. Leaving it stops its runs and waits for them; those whose
    method allows a break go on at the next start. With a `log_by` it keeps a log, in that name.
    """

    def __init__(
        self,
        stage: Stage,
        *,
        db: str | None,
        interval_s: float | None,
        trials: int | None,
        seed: int,
        log_by: str | None = None,
    ) -> None:
        require_harmless(stage.bench)
        self.stage, self.bench, self.db = stage, stage.bench, db
        self.trials, self._seed = trials, seed
        self.interval_s = interval_s or stage.bench.sections.interval_s
        self.board = Board(stage.clock, self.interval_s)
        self.sweep: Sweep | None = None
        self.swept_at = time.monotonic()
        self.troubles: list[str] = []
        """Failures that no journal may hold."""
        self.log: BenchLog | None = None
        self._log_by = log_by
        self._own_alarms = Alarms()
        self._idle: IdleWatch | None = None
        self._aside: list[tuple[Board, threading.Thread]] = []
        self._tasks: set[asyncio.Task[Any]] = set()
        self._stop_reason: str | None = None
        self._stopped: Future[None] = Future()
        self._stack = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            repeatable = self.stage.clock.virtual
            self.store = stack.enter_context(Store(self.db, create=True, repeatable=repeatable))
            self._prepare(stack)
            self.session = Session(self.stage, self.store, self.interval_s, self.board)
            if self._stop_reason is not None:
                self.session.stop(self._stop_reason)
            opened: Future[None] = Future()
            thread = threading.Thread(target=self._keep_bench, args=[opened], name="bench")
            thread.start()
            stack.callback(thread.join)
            stack.callback(self._stopped.set_result, None)
            stack.callback(self._stop_and_wait)
            opened.result()
            self.going_on = GoingOn(self, self._trouble)
            stack.enter_context(self.going_on)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop(_STOPPED)
        self._stack.close()

    def _stop_and_wait(self) -> None:
        self.stop(_STOPPED)
        for _board, thread in self._aside:
            thread.join()

    def stop(self, reason: str) -> None:
        """Shuts the gas at once, whatever the web server is doing."""
        if self._stop_reason is None:
            self._stop_reason = reason
            # A signal may come while the store is still being opened.
            if hasattr(self, "session"):
                self.session.stop(reason)
            for live in self.live_runs().values():
                live.run.stop(reason)

    @property
    def is_simulated(self) -> bool:
        return self.stage.is_simulated(self.session.station)

    def live_runs(self) -> dict[str, LiveRun]:
        boards = (self.board, *(board for board, _ in self._aside))
        return {ident: live for board in boards for ident, live in board.runs.items()}

    def going_runs(self) -> dict[str, BareRun]:
        """The tests, and the log."""
        log = self.log and self.log.run
        runs = [*(live.run for live in self.live_runs().values()), *([log] if log else [])]
        return {run.id: run for run in runs}

    def alarms(self) -> list[Alarm]:
        sets = [(None, alarms) for alarms in self._unjournalled_alarms()]
        runs = [(w.header["position"], w.alarms) for w in self.going_on.waiting.values()]
        runs += [
            (r.document.get("position"), r.recorder.alarms) for r in self.going_runs().values()
        ]
        return together([*sets, *runs])

    def acknowledge(self, by: str) -> None:
        for alarms in self._unjournalled_alarms():
            alarms.acknowledge()
        for run in self.going_runs().values():
            run.acknowledge(by)
        for ident in self.going_on.waiting:
            self.going_on.acknowledge(ident, by)

    def on_loop(self, work: Coroutine[Any, Any, T]) -> T:
        """Does it on the bench's loop, and waits."""
        if self._stop_reason is not None or self._loop.is_closed():
            work.close()
        self._require_serving()
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def plan(
        self, procedure: str, position: str | None, inputs: Mapping[str, Any], operator: str
    ) -> Plan:
        declared = registry.procedure(procedure)
        Plan.require_live(declared)
        request = Request(
            procedure=declared,
            layers=(Layer(inputs, dotted),),
            budget=None,
            trials=self.trials,
            seed=self._seed,
            interval_s=self.interval_s,
            operator=operator,
        )
        plan = plan_run(request, self.stage, position, self.db)
        self._require_free(plan)
        self.require_connected(plan)
        self.session.require_reach(plan)
        return plan

    def start(
        self, plan: Plan, attended: bool = True, details: Mapping[str, str] | None = None
    ) -> str:
        """Returns the run's id once its first entry is committed."""
        if not attended and not self.stage.clock.virtual:
            raise InputError("only a bench under --simulate has a simulated operator")
        return self._on_bench(
            plan, lambda: self.session.run(plan, details=dict(details or {})), attended
        )

    def resume(self, run: str, operator: str, gap: str | float | None = None) -> str:
        """`gap` is as for `daq.resume`."""
        with self.going_on.turn:
            ident = self._resume(run, operator, gap)
            self.going_on.forget(ident)
        return ident

    def _resume(self, run: str, operator: str, gap: str | float | None) -> str:
        row = self.store.find(run)
        header = self.store.first(row.id).data
        earlier = {row.id: messages(self.store, row.id)}
        if header.get("rig") is not None:
            # Its rig died with it, and has to be brought back by itself.
            board = self._board_aside(self.board.speed if self.stage.clock.virtual else 1)
            board.earlier |= earlier
            return self._set_aside(
                board, lambda: resume_runs([row.id], self.db, None, board.speed, operator, board)
            )
        if (row.bench, header["interval_s"]) != (self.bench.name, self.interval_s):
            raise InputError(
                f"run {row.id} is of bench {row.bench}, at {header['interval_s']:g} s; serve that"
            )
        with ExitStack() as stack:
            stack.enter_context(self.store.own(row.id))
            cut = CutRun(self.store, self.store.find(row.id), self.bench, operator, gap)
            # Scans that are missing are a gap, but an output that cannot be set ends the run.
            if cut.plan.outputs:
                self.require_connected(cut.plan)
            self.board.earlier |= earlier

            async def resume() -> Document:
                with stack.pop_all():
                    return await self.session.resume(cut)

            return self._on_bench(cut.plan, resume, attended=True)

    def replay(self, run: str, operator: str, speed: float) -> str:
        """On simulated instruments of its own. Returns the id of the new run."""
        tape, board = tape_of_run(self.store, run), self._board_aside(speed)
        if tape.header is None or tape.header["procedure"] == LOG:
            raise InputError("this run has no procedure to show")
        plan = replace(plan_of(tape.header), operator=operator)
        board.attended = board.attends_simulations = False

        def conduct() -> None:
            with Store(self.db, create=True, repeatable=True) as store:
                replay_test(plan, tape, store, speed, board)

        return self._set_aside(board, conduct)

    def _prepare(self, stack: ExitStack) -> None:
        """The store is open, and the bench is not yet. `stack` is closed when the service ends."""

    def _began(self, run: str) -> None:
        """A run has begun or gone on."""

    def _require_free(self, plan: Plan) -> None:
        for live in self.board.runs.values():
            other = live.run.plan
            shared = plan.shared_outputs(other)
            if shared or other.position == plan.position:
                where = f"position {plan.position}" if plan.position and not shared else "the bench"
                raise InputError(f"{other.procedure.title} is using {where}; let it end first")

    def require_connected(self, plan: Plan) -> None:
        instruments = self.session.station.instruments
        needed = {c.name for c in plan.procedure.channels if c.needed_live}
        read = [name for role, name in plan.channels.items() if role in needed]
        used = {each for name in read for each in self.bench.instruments_of(name)}
        used |= {self.bench.outputs[name].instrument for name in plan.outputs.values()}
        if lost := sorted(name for name in used if not instruments[name].is_online):
            raise InputError(f"{', '.join(lost)} must be connected first; see the bench page")

    def _keep_bench(self, opened: Future[None]) -> None:
        async def main() -> None:
            self._loop, self._starting = asyncio.get_running_loop(), asyncio.Lock()
            async with self.session.open(patient=True):
                self.session.follow(self._on_sweep, first_slot(self.session))
                self.board.keep_pace()
                stopped = asyncio.wrap_future(self._stopped)
                if self._log_by is not None:
                    self.log = BenchLog(self.session, self._log_by, self._began)
                    self._tasks.add(asyncio.create_task(self.log.keep(stopped, self._trouble)))
                    await self.log.settled.wait()
                    self.board.has_log = True
                opened.set_result(None)
                await stopped
                await asyncio.gather(*self._tasks, return_exceptions=True)

        try:
            self.stage.clock.run(main())
        except Exception as error:
            if not opened.done():
                opened.set_exception(error)
            self._trouble(f"The bench has stopped on {error!r}; start the service again.")

    def _on_sweep(self, sweep: Sweep) -> None:
        self.sweep, self.swept_at = sweep, time.monotonic()
        self._idle = None if self.session.runs else self._idle or IdleWatch(self.session)
        if self._idle is not None:
            self._idle.look(sweep)
        self.board.keep_pace()

    def _unjournalled_alarms(self) -> list[Alarms]:
        idle = self._idle
        return [self._own_alarms, *([idle.alarms] if idle else [])]

    def _trouble(self, text: str) -> None:
        if text not in self.troubles:
            self.troubles.append(text)
        self._own_alarms.hear("notice", {"level": "alarm", "words": text})

    def _on_bench(
        self, plan: Plan, conduct: Callable[[], Coroutine[Any, Any, Document]], attended: bool
    ) -> str:
        async def begin() -> str:
            # One at a time: two browsers may both have found the bench free.
            async with self._starting:
                self._require_free(plan)
                self.board.attends_simulations = attended
                self._tasks.add(task := asyncio.create_task(conduct()))
                task.add_done_callback(self._tasks.discard)
                ident = (await until_begun(self.board, task)).run.id
            task.add_done_callback(lambda _: self._ended(self.board, ident, task.exception()))
            self._began(ident)
            return ident

        return self.on_loop(begin())

    def _require_serving(self) -> None:
        if self._stop_reason is not None or self._loop.is_closed():
            raise DaqError("the service is stopping; start it again")

    def _board_aside(self, speed: float) -> Board:
        self._require_serving()
        self._aside = [(board, thread) for board, thread in self._aside if thread.is_alive()]
        if len(self._aside) >= _MOST_ASIDE:
            raise InputError(f"{_MOST_ASIDE} simulations are going already; let one end first")
        return Board(Clock.simulated(speed), self.interval_s)

    def _set_aside(self, board: Board, conduct: Callable[[], object]) -> str:
        """Conducts a run that has a simulated bench, a loop and a thread of its own."""
        begun: Future[str] = Future()

        def on_began(live: LiveRun) -> None:
            begun.set_result(live.run.id)
            self._began(live.run.id)
            if self._stop_reason is not None:
                live.run.stop(self._stop_reason)

        def work() -> None:
            failure: Exception | None = None
            try:
                conduct()
            except Exception as error:
                failure = error
            if begun.done():
                self._ended(board, begun.result(), failure)
            else:
                begun.set_exception(failure or DaqError("the run did not begin"))

        board.on_began = on_began
        thread = threading.Thread(target=work, name="simulation")
        thread.start()
        self._aside.append((board, thread))
        return begun.result()

    def _ended(self, board: Board, run: str, failure: BaseException | None) -> None:
        ended = board.runs[run].run
        if failure is not None or ended.recorder.journal.held:
            self._trouble(f"Run {run} has failed: {failure or ended.document['reason']}")
        # An alarm at the very end of a run must not go away unseen.
        for alarm in ended.recorder.alarms.standing.values() if board.attended else ():
            if alarm.is_said_once:
                self._own_alarms.hear("notice", {"level": "alarm", "words": alarm.text})
        board.forget(run)
