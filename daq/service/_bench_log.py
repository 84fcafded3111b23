"""The log that a service keeps beside its tests."""

import asyncio
from collections import deque
from collections.abc import Callable

from daq.clock import on_loop_s
from daq.documents import Document
from daq.engine import BareRun, Engine
from daq.logger import LogWatcher, keep_log
from daq.service._board import MESSAGES_KEPT, messages
from daq.store import Message

_AGAIN_AFTER_S = 60.0


class BenchLog(LogWatcher):
    """Written on the bench's loop, and read from any thread."""

    def __init__(self, engine: Engine, operator: str, on_began: Callable[[str], None]) -> None:
        self.run: BareRun | None = None
        self.messages: deque[Message] = deque(maxlen=MESSAGES_KEPT)
        self.settled = asyncio.Event()
        """Set once the first log has begun, or has failed to."""
        self._engine, self._operator, self._on_began = engine, operator, on_began

    def began(self, document: Document) -> None:
        self.run = next(run for run in self._engine.runs if run.id == document["run"])
        self.messages = deque(messages(self._engine.store, self.run.id), MESSAGES_KEPT)
        self._on_began(self.run.id)
        self.settled.set()

    def said(self, message: Message) -> None:
        self.messages.append(message)

    async def keep(
        self, stopped: "asyncio.Future[None]", on_failure: Callable[[str], None]
    ) -> None:
        """A log that fails, as on a disk that stays full, is followed by another."""
        engine = self._engine
        facts = {"operator": self._operator, "interval_s": engine.interval_s, "duration_s": None}
        while not engine.is_stopping:
            try:
                why = (await keep_log(engine, self, facts)).get("reason")
            except Exception as error:
                why = str(error)
            self.run = None
            self.settled.set()
            if not engine.is_stopping:
                on_failure(f"The log has failed, and is tried again each minute: {why}")
                await asyncio.wait([stopped], timeout=on_loop_s(_AGAIN_AFTER_S))
        self.settled.set()
