"""One run: scans and entries to the journal, then to the machine, and its commands to the bench.

However a run ends (finished, aborted, cancelled or on an exception), its outputs are made safe
before anything else is tried, and a second interrupt cannot cut that short.
"""

import asyncio
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from typing import Any

from daq import documents
from daq.acquisition import Stage, Station, Sweep
from daq.alarms import OF_A_PROCEDURE, Said
from daq.analysis import set_aside, state_unused, watched
from daq.child import Child
from daq.clock import Clock
from daq.documents import Document
from daq.engine import BareRun, Ending, Watch
from daq.errors import DaqError, InputError
from daq.guardian import RunOutputs, Safeguards, shut_off_by_hand
from daq.running._plan import Plan
from daq.running._watcher import Status, Watcher
from daq.store import Journal, Message, RunClock
from daq.validation import dotted, suggestion, validate
from drivers import Quality
from procedures import (
    CLAIMED,
    Aborted,
    Action,
    Ask,
    Claim,
    Command,
    CommandFailed,
    Entry,
    Finished,
    Inputs,
    Notice,
    Outcome,
    PhaseBegan,
    ProcedureError,
)

# A link's loss has its own message; the other two are part of every weighing and plateau.
_UNREMARKABLE = (Quality.MISSING, Quality.UNSTABLE, Quality.IDLE)
_MOST_INLINE_TRIALS = 50_000


class Run(BareRun):
    failed_state = "aborted"
    expected_errors = (DaqError, ProcedureError)

    def __init__(
        self,
        plan: Plan,
        station: Station,
        clock: Clock,
        journal: Journal,
        watcher: Watcher,
        document: Document,
        header: Mapping[str, Any],
        safeguards: Safeguards | None = None,
    ) -> None:
        self.plan = plan
        super().__init__(station, clock, journal, document, header, plan.operator)
        self.outputs = plan.outputs.values()
        self.machine = plan.machine()
        self.prompted = asyncio.Event()
        self._watcher = watcher
        self._faulty: set[str] = set()
        self._last_due: float | None = None
        self.outcome: Outcome | None = None
        self._stop_waits = False
        self.outlasts_a_stop = False
        """Whether a stop leaves it to go on at the next start, where its method allows that."""
        self.on_claim: Callable[[Run, str], None] = lambda run, channel: None
        self._stop_reason: str | None = None
        # Virtual time stands still for an analysis, so only a very long one needs a process.
        self._child = Child(inline=clock.virtual and (plan.trials or 0) <= _MOST_INLINE_TRIALS)
        self._safeguards = safeguards or Safeguards(Stage(plan.bench, clock), station, "")
        guarded = [plan.outputs.get(o.name) for o in plan.procedure.outputs if o.guarded]
        self._switched = RunOutputs(
            self.id,
            self.outputs,
            list(filter(None, guarded)),
            plan.interval_s,
            say=lambda level, text: self.tell(Said.alarm("guardian", text, level != "info")),
            fail=lambda name, cause: self.submit(partial(self._cut_off, name, cause)),
        )

    def enter(
        self, name: str, values: Mapping[str, Any] | None = None, by: str | None = None
    ) -> None:
        """Answer the open prompt, or note an observation. Raises InputError for a wrong entry."""
        procedure, asking = self.plan.procedure, self.machine.asking
        models = {observation.name: Inputs for observation in procedure.observations}
        models |= {
            p.name: p.answer for p in procedure.prompts if asking and p.name == asking.prompt
        }
        if name not in models:
            raise InputError(f"{name!r} cannot be entered now; {suggestion(name, models)}")
        valid = validate(models[name], dict(values or {}), lambda key: dotted(key) or name)
        body = {
            "name": name,
            "values": valid.model_dump(mode="json"),
            "by": by or self.plan.operator,
        }
        self._stop_waits |= name == "stop"
        self.submit(partial(self._time_entry, body, asking))

    def stop(self, reason: str) -> None:
        if self._ending is None or self._ending.state == "completed":
            self._stop_reason = self._stop_reason or reason
        super().stop(reason)
        self._child.stop()

    def hear_claim(self, claimer: "Run", channel: str) -> None:
        """Another run has taken a channel of the bench, such as a balance, for its own."""
        for role in self.machine.shares:
            if self.plan.channels.get(role) == channel:
                values = {"channel": role, "position": claimer.plan.position or ""}
                body = {"name": CLAIMED, "values": values, "by": claimer.operator}
                self.submit(partial(self._time_entry, body, None))

    @property
    def prompt(self) -> str | None:
        """The text of the open prompt."""
        asking = self.machine.asking
        return None if asking is None else self._prompt_text(asking)

    @property
    def clock(self) -> RunClock:
        zero = self.machine.zero
        return RunClock(zero.title, self.machine.zero_s) if zero else RunClock()

    async def conduct(self, opening: Iterable[Action]) -> None:
        """Returns with the outputs safe and the document's state set."""
        await self.work(partial(self.act, opening))

    def _new_watch(self) -> Watch:
        """Limits hold for the whole bench, but for the channels of its other positions."""
        bench, own = self.plan.bench, self.plan.channels.values()
        placed = {name for wired in bench.sections.positions.values() for name in wired.values()}
        limited = {*own, *(bench.channels.keys() - placed)}
        return Watch(self._station, self._interval_s, own, limited)

    def _began(self) -> None:
        self._safeguards.admit(self._switched)
        self._watcher.began(self)

    def _said(self, message: Message) -> None:
        self._watcher.said(self, message)

    def _snapshot(self) -> dict[str, Any]:
        return {"machine": self.machine.snapshot()}

    async def _scanned(self, sweep: Sweep) -> None:
        self._last_due = sweep.due
        scan = self.plan.scan(self.recorder.time_s, sweep.readings)
        for name in scan.faults.keys() - self._faulty:
            if sweep.readings[self.plan.channels[name]].quality not in _UNREMARKABLE:
                await self.recorder.say("warning", f"{name} is {scan.faults[name]}")
        self._faulty = set(scan.faults)
        await self.act(self.machine.handle(scan))
        self._switched.is_at_work()
        status = Status(
            scan.time_s, self.machine.phase, self.machine.progress(), sweep.readings, self.prompt
        )
        self.recorder.showed({**status.progress.values, **scan.values})
        self._watcher.scanned(self, status)

    async def _time_entry(self, body: dict[str, Any], asked: Ask | None) -> None:
        if asked is not None and body["name"] == asked.prompt and asked is not self.machine.asking:
            return  # a second answer to a prompt that has closed meanwhile
        due = self.gap_ends if self._last_due is None else self._last_due
        since_scan_s = 0 if due is None else self._loop.time() - due
        at_s = round(self.recorder.time_s + min(since_scan_s, self.plan.interval_s), 3)
        await self.take_entry(body | {"at_s": at_s})

    async def take_entry(self, body: Mapping[str, Any]) -> None:
        """As the journal holds it. Like `act`, it is for a job given to `submit`."""
        self._stop_waits &= body["name"] != "stop"
        shown = " ".join([body["name"], *(f"{k}={v}" for k, v in body["values"].items())])
        await self.recorder.say("entry", f"{body['by']}: {shown}", "entry", body)
        await self.act(self.machine.handle(Entry(body["at_s"], body["name"], body["values"])))

    async def act(self, actions: Iterable[Action]) -> None:
        failures: list[CommandFailed] = []
        for are_commands, group in groupby(actions, lambda action: isinstance(action, Command)):
            if are_commands:
                failures += await self._command([a for a in group if isinstance(a, Command)])
                continue
            for action in group:
                if failures and isinstance(action, Notice) and action.if_failed:
                    action = replace(action, text=action.if_failed)
                await self._announce(action)
        for failure in failures:
            await self._fail(failure)

    async def _fail(self, failure: CommandFailed) -> None:
        text = f"{failure.output} could not be set: {failure.cause}"
        await self.recorder.say(
            "alarm", text, "failure", {"output": failure.output, "cause": failure.cause}
        )
        await self.act(self.machine.handle(failure))

    async def _cut_off(self, name: str, cause: str) -> None:
        if name in self._switched.ordered_on:
            role = next(role for role, wired in self.plan.outputs.items() if wired == name)
            await self._fail(CommandFailed(self.recorder.time_s, role, cause))

    async def _tell_unsafe(self) -> None:
        for said in self._watch.outputs():
            await self.recorder.say(*said)

    def _veto(self, lights: bool) -> str | None:
        """Any reason not to switch something on after all."""
        if self._ending is not None or self._stop_waits:
            return "the run is being stopped"
        if lights and (failure := self.recorder.journal.failure):
            return f"nothing is lit without a working journal ({failure})"
        return None

    async def _announce(self, action: Action) -> None:
        if isinstance(action, PhaseBegan):
            title = next(p.title for p in self.plan.procedure.phases if p.name == action.phase)
            await self.recorder.say("phase", title, "phase", {"phase": action.phase})
        elif isinstance(action, Ask):
            body = {"prompt": action.prompt, "context": action.context}
            await self.recorder.say("prompt", self._prompt_text(action), "prompt", body)
            self.prompted.set()
        elif isinstance(action, Claim):
            self.on_claim(self, self.plan.channels.get(action.channel, ""))
        elif isinstance(action, Notice) and action.key is not None:
            key = f"{OF_A_PROCEDURE}{action.key}"
            await self.recorder.say(*Said.alarm(key, action.text, not action.ends, action.level))
        elif isinstance(action, Notice):
            await self.recorder.say(action.level, action.text)
        elif isinstance(action, Finished):
            self.end(Ending("completed"))
        elif isinstance(action, Aborted):
            self.abort(action.reason)

    async def _command(self, commands: list[Command]) -> list[CommandFailed]:
        if self._ending is not None:
            return []
        # Written first, so that after a crash the journal shows all that may have been done.
        for command in commands:
            await self.recorder.record(
                "command", {"output": command.output, "value": command.value}
            )
        wired = [self.plan.command(c.output, c.value) for c in commands]
        lights = any(value and name in self._switched.guarded for name, value in wired)
        failed = await self._safeguards.apply(self._switched, wired, partial(self._veto, lights))
        await self._tell_unsafe()
        return [
            CommandFailed(self.recorder.time_s, command.output, failed[name])
            for command in commands
            if (name := self.plan.outputs[command.output]) in failed
        ]

    def _prompt_text(self, ask: Ask) -> str:
        text = next(p.text for p in self.plan.procedure.prompts if p.name == ask.prompt)
        return text.format_map(ask.context)

    async def _wind_up(self) -> None:
        unsafe = await self._safeguards.release(self._switched)
        document = self.document
        await super()._wind_up()
        documents.add_clock(document, *self.clock)
        body: dict[str, Any] = {"outputs": list(self.outputs), "failed": unsafe}
        if document["state"] == "aborted" and self._leave_to_go_on():
            body["left_for"] = self._stop_reason
        await self.recorder.record("safe", body)
        if unsafe:
            document["unsafe_outputs"] = list(unsafe)
            with suppress(Exception):
                await self.recorder.say("alarm", shut_off_by_hand(unsafe))
        if document["state"] != "completed":
            return
        try:
            await self._loop.run_in_executor(None, self._analyse)
        except Exception as error:
            if self._stop_reason is not None and isinstance(error, DaqError):
                remedy = "`daq resume` computes it"
                document["state"] = "aborted"
                document["reason"] = f"{self._stop_reason} before there was a result; {remedy}"
                self._leave_to_go_on()
                return
            why = str(error) if isinstance(error, ProcedureError) else repr(error)
            document["state"], document["reason"] = "failed", f"no result could be computed: {why}"

    def _leave_to_go_on(self) -> bool:
        stopped = self.outlasts_a_stop and self._stop_reason is not None
        if stopped and not self._switched.guarded and self.machine.why_not_resumable() is None:
            self.is_left_to_go_on, self.document["state"] = True, "interrupted"
        return self.is_left_to_go_on

    def _analyse(self) -> None:
        procedure, evidence = self.plan.procedure, self.machine.evidence()
        arguments = procedure.analyse, evidence, self.plan.evaluation
        try:
            with self._child as child:
                self.outcome, unread = child.call(watched, *arguments)
        except DaqError:
            if self._stop_reason is not None:
                raise
            # A result must not be lost for want of a process, or of a function that can go to one.
            self.outcome, unread = watched(*arguments)
        self.document["inputs"] = evidence.inputs.model_dump(mode="json")
        documents.add_outcome(self.document, procedure, self.outcome)
        state_unused(self.document, evidence, unread)
        self.document["notes"] += set_aside(self.plan.inputs, evidence.inputs)
