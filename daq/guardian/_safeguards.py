"""Switches runs' outputs, so that a guarded one is on only under a guardian and a heartbeat."""

import asyncio
import os
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from typing import Self

from daq.acquisition import Stage, Station, Veto
from daq.clock import on_loop_s
from daq.guardian._guardian import BEAT_S, Guardian
from daq.guardian._heartbeat import HEARTBEAT, Heartbeat

_START_PATIENCE_S = 10.0
_RESTART_S = 5.0
_POLL_S = 0.05
# On a slow disk each journal entry may take 2 s, and lighting a burner makes half a dozen.
_STALL_S = 25.0


@dataclass(eq=False)
class RunOutputs:
    """One run's outputs, under the bench's names.

    `say` takes a level and a text. `fail` is told of an output that was on, and has been cut off.
    """

    run: str
    outputs: Collection[str]
    guarded: Collection[str]
    interval_s: float
    say: Callable[[str, str], None]
    fail: Callable[[str, str], None]
    ordered_on: set[str] = field(default_factory=set)
    worked_at: float = 0.0

    def is_at_work(self) -> None:
        """To be called whenever its procedure has seen a scan."""
        self.worked_at = asyncio.get_running_loop().time()

    @property
    def has_stalled(self) -> bool:
        idle_s = asyncio.get_running_loop().time() - self.worked_at
        return bool(self.ordered_on) and idle_s > self.interval_s + on_loop_s(_STALL_S)


class Safeguards:
    """One for each station. `db` is the URL of the store, where a guardian leaves its record.

    A rig inside this process dies with it, and so needs no guardian.
    """

    def __init__(self, stage: Stage, station: Station, db: str) -> None:
        self._stage, self._station, self._db = stage, station, db
        self._runs: list[RunOutputs] = []
        self._guarded: set[str] = set()
        self._guardian: Guardian | None = None
        self._minding: asyncio.Task[None] | None = None
        self._heartbeat: Heartbeat | None = None
        self._starting = asyncio.Lock()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        """A guardian goes on trying any output that is still not safe."""
        await self._rest(self._stop_heartbeat())
        if self._minding is not None:
            self._minding.cancel()
            await asyncio.gather(self._minding, return_exceptions=True)

    @property
    def unsafe(self) -> dict[str, str]:
        """What must be shut off by hand, each with the cause."""
        return {name: why for name, why in self._station.unsafe.items() if name != HEARTBEAT}

    def admit(self, run: RunOutputs) -> None:
        """The guardian starts now, so that it is ready long before anything is lit."""
        if not run.guarded:
            return
        self._runs.append(run)
        self._guarded.update(run.guarded)
        if self._stage.rig is None and (self._minding is None or self._minding.done()):
            self._minding = asyncio.create_task(self._mind_guardian())

    async def apply(
        self, run: RunOutputs, commands: Sequence[tuple[str, float]], veto: Veto
    ) -> dict[str, str]:
        """As `Station.apply`. A run that closes the heartbeat holds it so, for a proof test."""
        run.is_at_work()
        if lit := [name for name, value in commands if value and name in run.guarded]:
            run.ordered_on.update(lit)
            if reason := await self._prepare(veto):
                run.ordered_on -= {name for name in lit if not self._station.may_be_on(name)}
                commands = [(name, value) for name, value in commands if not value]
                return {lit[0]: reason} | await self.apply(run, commands, veto)
        run.ordered_on -= {name for name, value in dict(commands).items() if not value}
        # It stops first, so that the watchdog shuts whatever these commands cannot.
        stopped = None if self._is_ordered_on else self._stop_heartbeat()
        others = [(name, value) for name, value in commands if name != HEARTBEAT]
        failed = await self._station.apply(others, lambda: veto() or self._lapse())
        await self._rest(stopped)
        if (HEARTBEAT, 1) in commands and (held := self._heartbeat) is not None:
            await held.finish()
            if cause := await held.pulse(lambda: veto() or held.lapse):
                failed[HEARTBEAT] = cause
        run.is_at_work()
        self._beat()
        return failed

    async def release(self, run: RunOutputs) -> dict[str, str]:
        """Make a run's outputs safe at its end. Returns the causes of those that failed."""
        failed = await self.apply(run, [(name, 0) for name in run.outputs], lambda: None)
        with suppress(ValueError):
            self._runs.remove(run)
        return failed

    @property
    def _is_ordered_on(self) -> bool:
        return any(run.ordered_on for run in self._runs)

    @property
    def _on(self) -> list[str]:
        """The guarded outputs that may be on, or are about to be."""
        on = {name for run in self._runs for name in run.ordered_on}
        on.update(filter(self._station.may_be_on, self._guarded))
        return [name for name in self._station.bench.outputs if name in on]

    def _lapse(self) -> str | None:
        return None if self._heartbeat is None else self._heartbeat.lapse

    async def _prepare(self, veto: Veto) -> str | None:
        """Returns any reason why nothing may be lit."""
        async with self._starting:
            if reason := veto() or await self._arm_guardian(veto):
                return reason
            if self._heartbeat is not None or HEARTBEAT not in self._station.bench.outputs:
                return self._lapse()
            # A relay that is still closed would let its gas through with the first beat.
            left_on = self._guarded & self.unsafe.keys()
            for name, cause in (await self._station.make_safe(left_on)).items():
                return f"{name} may still be on: {cause}"
            heartbeat = Heartbeat(self._station, self._hindrance, self._cut_off)
            if failure := await heartbeat.start(veto):
                return veto() or f"the heartbeat could not be started: {failure}"
            self._heartbeat = heartbeat
            return None

    def _stop_heartbeat(self) -> Heartbeat | None:
        heartbeat, self._heartbeat = self._heartbeat, None
        if heartbeat is not None:
            heartbeat.stop()
        return heartbeat

    async def _rest(self, stopped: Heartbeat | None) -> None:
        if stopped is None:
            return
        await stopped.finish()
        async with self._starting:
            if self._heartbeat is None:
                # One try is enough: it feeds no watchdog now, and is opened when its link is back.
                await self._station.write(HEARTBEAT, 0, deadline=0)

    def _hindrance(self) -> str | None:
        """A valve that is out of reach must drop out, even if the heartbeat's own link is well."""
        outputs = self._station.bench.outputs
        for run in self._runs:
            if run.has_stalled:
                return "the scans have stopped"
            for name in run.ordered_on:
                elsewhere = outputs[name].instrument != outputs[HEARTBEAT].instrument
                if elsewhere and (loss := self._station.loss(name)):
                    return loss
        return None

    def _cut_off(self, cause: str) -> None:
        for run in self._runs:
            if on := [name for name in self._station.bench.outputs if name in run.ordered_on]:
                run.fail(on[0], cause)

    def _beat(self) -> bool:
        if self._guardian is None or any(run.has_stalled for run in self._runs):
            return False
        return self._guardian.beat(self._on, [run.run for run in self._runs])

    async def _arm_guardian(self, veto: Veto) -> str | None:
        if self._stage.rig is not None:
            return None
        loop = asyncio.get_running_loop()
        deadline = loop.time() + on_loop_s(_START_PATIENCE_S)
        failure = None
        while not self._beat():
            failure = (self._guardian and self._guardian.failure) or failure
            if loop.time() > deadline:
                return f"the guardian process cannot start ({failure or 'it does not answer'})"
            if reason := veto():
                return reason
            await asyncio.sleep(on_loop_s(_POLL_S))
        return None

    async def _mind_guardian(self) -> None:
        """Keeps one going until no run needs it and every guarded output is safe."""
        loop = asyncio.get_running_loop()
        restart_at, troubled = 0.0, False
        try:
            while self._runs or self._on:
                if self._guardian is not None and self._guardian.failure and not troubled:
                    troubled = True
                    self._say("alarm", f"the guardian process has ended ({self._guardian.failure})")
                if (self._guardian is None or self._guardian.failure) and loop.time() >= restart_at:
                    restart_at = loop.time() + on_loop_s(_RESTART_S)
                    self._guardian = Guardian(self._brief())
                if self._beat() and troubled:
                    troubled = False
                    self._say("info", "a new guardian process is at work")
                await asyncio.sleep(on_loop_s(BEAT_S))
        finally:
            if self._guardian is not None:
                self._guardian.beat(self._on, [run.run for run in self._runs])
                self._guardian.dismiss()
            self._guardian = None

    def _say(self, level: str, text: str) -> None:
        for run in self._runs:
            run.say(level, text)

    def _brief(self) -> dict[str, object]:
        bench = self._station.bench
        return {
            "pid": os.getpid(),
            "bench": bench.as_entry(),
            "folder": str(bench.folder),
            "ports": self._stage.ports,
            "clock": asdict(self._stage.clock),
            "db": self._db,
        }
