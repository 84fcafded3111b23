"""A run or a log, again: its scans come from a playback, and its operator from the tape."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Any, cast

from daq.acquisition import Station, Sweep
from daq.documents import Document
from daq.engine import BareRun
from daq.logger import Logger, LogWatcher
from daq.replaying._comparison import compare
from daq.replaying._playback import Playback
from daq.replaying._tape import Tape
from daq.running import Plan, Run, Session, Watcher, conduct
from daq.signals import stop_on_signals
from daq.store import Entry, Store
from procedures import CommandFailed, Finished, Gap

Submit = Callable[[Callable[[], Awaitable[None]]], None]


async def _in_turn(submit: Submit, job: Callable[[], Awaitable[None]]) -> None:
    """Waits for the job, so that a slow disk cannot change the order of events."""
    done = asyncio.Event()

    async def then_tell() -> None:
        try:
            await job()
        finally:
            done.set()

    submit(then_tell)
    await done.wait()


class Replay(Session):
    """Makes no calibration: its readings were taken once, and belong to the original."""

    sends_notices = False

    def __init__(
        self, playback: Playback, store: Store, interval_s: float, watcher: Watcher, changed: bool
    ) -> None:
        super().__init__(playback.stage, store, interval_s, watcher)
        self._playback, self._changed = playback, changed
        self._answers: list[dict[str, Any]] = []
        self._last_phase: str | None = None
        self._last: Entry | None = None

    async def _attend(self, run: BareRun) -> None:
        """The tape has the operator's part."""

    async def _conclude(self, run: BareRun) -> None:
        compare(run.document, self._playback.tape, self.store.events(run.id), self._changed)

    async def _scan(self) -> None:
        run = cast(Run, self.runs[0])
        await _in_turn(run.submit, partial(run.act, ()))
        async for item in self._playback.play(self.station):
            await _in_turn(run.submit, partial(self._take, run, item))
        await _in_turn(run.submit, partial(self._run_out, run))

    async def _take(self, run: Run, item: Sweep | Entry) -> None:
        waiting = self._answers[:]
        if isinstance(item, Sweep):
            await run.take_scan(item)
        else:
            self._last = item
            await self._relive(run, item, item.data)
        # Under changed settings a prompt may come later than its answer did.
        prompts = {prompt.name for prompt in run.plan.procedure.prompts}
        for answer in self._answers[:]:
            asking = run.machine.asking
            if answer["name"] not in prompts or (asking and asking.prompt == answer["name"]):
                self._answers.remove(answer)
                earliest_s = run.machine.now_s if answer in waiting else answer["at_s"]
                await run.take_entry(answer | {"at_s": max(answer["at_s"], earliest_s)})

    async def _relive(self, run: Run, entry: Entry, data: dict[str, Any]) -> None:
        if entry.kind == "entry":
            self._answers.append(data)
        elif entry.kind == "note":
            run.note(data["text"], data["by"])
        elif entry.kind == "phase":
            self._last_phase = data["phase"]
        elif entry.kind == "failure":
            await run.recorder.say("alarm", data["words"], "failure", data)
            await run.act(
                run.machine.handle(CommandFailed(entry.time_s, data["output"], data["cause"]))
            )
        elif entry.kind == "gap":
            await self.station.make_safe(run.plan.outputs.values())
            await run.take_gap(entry.time_s, data["length_s"])
            if reason := run.machine.why_not_resumable():
                run.close_interrupted(reason)
            else:
                await run.act(run.machine.handle(Gap(entry.time_s, data["length_s"])))

    async def _run_out(self, run: Run) -> None:
        end = self._last.data if self._last and self._last.kind == "end" else {}
        if self._playback.tape.header is None or (
            end.get("state") == "completed" and run.machine.phase == self._last_phase
        ):
            run.document["notes"].append("The recording ends a little before the test would.")
            await run.act([Finished()])
        elif "reason" in end:
            run.abort(f"the original ends here: {end['reason']}")
        else:
            run.abort("the recording ends before the test does")


def replay_test(
    plan: Plan, tape: Tape, store: Store, speed: float, watcher: Watcher, changed: bool = False
) -> Document:
    playback = Playback(tape, plan.bench, plan.interval_s, speed)
    session = Replay(playback, store, plan.interval_s, watcher, changed)
    return conduct(session, [plan], [partial(session.run, plan, replay_of=tape.name)])[0]


def replay_log(
    playback: Playback, store: Store, facts: Mapping[str, Any], changed: bool
) -> Document:
    logger = Logger(playback.stage, store, LogWatcher(), facts)
    logger.sends_notices = False

    async def source(logger: Logger, station: Station) -> None:
        async for item in playback.play(station):
            if isinstance(item, Sweep):
                await _in_turn(logger.submit, partial(logger.take, item))
            elif item.kind == "gap":
                await _in_turn(
                    logger.submit, partial(logger.gap, item.time_s, item.data["length_s"])
                )

    logger.conclude = lambda document: compare(
        document, playback.tape, store.events(document["run"] or ""), changed
    )
    with stop_on_signals(logger.stop):
        return playback.stage.clock.run(logger.run(source))
