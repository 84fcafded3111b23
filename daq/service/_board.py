"""What the benches' loops leave for browsers to fetch. Nothing here waits on a browser."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from daq.clock import Clock, change_speed
from daq.running import Message, Run, Status, Watcher
from daq.store import Store
from procedures import Ask

MESSAGES_KEPT = 200
_SCANS_UNTIL_STALE, _GRACE_S = 2.5, 1.5


class LiveRun:
    """Written on its bench's loop, and read from any thread."""

    def __init__(self, run: Run, board: "Board", earlier: Iterable[Message]) -> None:
        self.run = run
        self.board = board
        self.attended = board.attends_simulations or not board.clock.virtual
        self.status: Status | None = None
        self.scanned_at = time.monotonic()
        self.messages: deque[Message] = deque(maxlen=MESSAGES_KEPT)
        self.phases_began_s: dict[str, float] = {}
        """By title, the last time that each began."""
        self.prompt: tuple[int, Ask] | None = None
        """The last one put, with its number in this run."""
        self.answered = self.hurried = 0
        """The last prompts at which an answer came, and at which a speed was chosen."""
        for message in earlier:
            self.hear(message)
        self._loop = asyncio.get_running_loop()

    def set_speed(self, speed: float) -> None:
        self.board.speed, self.hurried = speed, self.prompt[0] if self.prompt else 0
        self._loop.call_soon_threadsafe(self.board.keep_pace)

    @property
    def holds_up(self) -> bool:
        opened = self.open_prompt
        return self.attended and opened is not None and opened[0] > self.hurried

    def hear(self, message: Message) -> None:
        self.messages.append(message)
        if message.level == "phase":
            self.phases_began_s[message.text] = message.time_s

    @property
    def open_prompt(self) -> tuple[int, Ask] | None:
        prompt = self.prompt
        if prompt is None or prompt[0] <= self.answered or self.run.is_ending:
            return None
        return prompt if prompt[1] is self.run.machine.asking else None


class Board(Watcher):
    """Follows the runs of one loop, and sets its pace if that is a simulation's."""

    attended = True
    attends_simulations = True

    def __init__(self, clock: Clock, interval_s: float) -> None:
        self.clock = clock
        self.speed = self.pace = clock.speed
        self.interval_s = interval_s
        self.has_log = False
        self.runs: dict[str, LiveRun] = {}
        self.earlier: dict[str, list[Message]] = {}
        """Of runs that are about to be resumed."""
        self.on_began: Callable[[LiveRun], None] = lambda live: None

    def began(self, run: Run) -> None:
        # A replay has the tape for its operator, and cannot be resumed.
        run.outlasts_a_stop = self.attended
        live = LiveRun(run, self, self.earlier.pop(run.id, ()))
        self.runs = self.runs | {run.id: live}
        self.interval_s = run.plan.interval_s
        self.on_began(live)
        self.keep_pace()

    def said(self, run: Run, message: Message) -> None:
        if (live := self.runs.get(run.id)) is None:
            return
        live.hear(message)
        if message.level == "prompt" and run.machine.asking is not None:
            live.prompt = (live.prompt[0] + 1 if live.prompt else 1, run.machine.asking)
        self.keep_pace()

    def scanned(self, run: Run, status: Status) -> None:
        live = self.runs[run.id]
        live.status, live.scanned_at = status, time.monotonic()
        self.keep_pace()

    def forget(self, run: str) -> None:
        self.runs = {ident: live for ident, live in self.runs.items() if ident != run}

    def keep_pace(self) -> None:
        """While idle, or while a person is asked, a simulation makes a scan a second at most."""
        going = [live for live in self.runs.values() if not live.run.is_ending]
        waits = not (going or self.has_log) or any(live.holds_up for live in going)
        pace = min(self.speed, max(self.interval_s, 1)) if waits else self.speed
        if self.clock.virtual and pace != self.pace:
            self.pace = pace
            change_speed(pace)

    @property
    def stale_after_s(self) -> float:
        """In real seconds, as all ages are."""
        return _SCANS_UNTIL_STALE * self.interval_s / self.pace + _GRACE_S

    @property
    def speed_shown(self) -> float | str | None:
        if not self.clock.virtual:
            return None
        return "max" if math.isinf(self.speed) else self.speed


async def until_begun(board: Board, conducting: asyncio.Task[Any]) -> LiveRun:
    """Raises what keeps the run from beginning."""
    begun: asyncio.Future[LiveRun] = asyncio.get_running_loop().create_future()
    board.on_began = begun.set_result
    await asyncio.wait([begun, conducting], return_when=asyncio.FIRST_COMPLETED)
    if not begun.done():
        conducting.result()
    return begun.result()


def messages(store: Store, run: str) -> list[Message]:
    """What a display was told during the run, with the name of whoever resumed it."""
    told = []
    for entry in store.events(run):
        body = entry.data
        if entry.kind == "gap" and "by" in body:
            told.append(Message(entry.time_s, "entry", f"{body['by']}: resumed"))
        elif "words" in body:
            told.append(Message(entry.time_s, body["level"], body["words"]))
    return told
