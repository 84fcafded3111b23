"""A thread for commits, so that a disk that stalls cannot stall the bench."""

import asyncio
import threading
import time
from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from daq.clock import is_virtual, on_loop_s

T = TypeVar("T")

_GLANCE_S = 0.002


class Writer(Generic[T]):
    """One job at a time. An executor and its futures would cost half as much again as a commit."""

    def __init__(self) -> None:
        self.is_busy = False
        self._jobs: SimpleQueue[Callable[[], T] | None] = SimpleQueue()
        self._outcomes: SimpleQueue[T] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="journal", daemon=True)

    def begin(self, job: Callable[[], T]) -> None:
        """The job must not raise."""
        self.is_busy = True
        if is_virtual():
            self._outcomes.put(job())
            return
        if self._thread.ident is None:
            self._thread.start()
        self._jobs.put(job)

    async def outcome(self, patience_s: float) -> T | None:
        """None while it is still at work. A quick disk is waited for on the spot."""
        deadline, blocking = time.monotonic() + patience_s, True
        while True:
            try:
                outcome = self._outcomes.get(blocking, _GLANCE_S)
            except Empty:
                if time.monotonic() >= deadline:
                    return None
                blocking = False
                await asyncio.sleep(on_loop_s(_GLANCE_S))
            else:
                self.is_busy = False
                return outcome

    def close(self) -> None:
        self._jobs.put(None)

    def _work(self) -> None:
        for job in iter(self._jobs.get, None):
            self._outcomes.put(job())
