"""Listening to an instrument that sends unasked."""

import asyncio
from collections.abc import Callable

from drivers._link import Framer, Link, cut_line

_STALE_PERIODS_TO_RECONNECT = 3


class Listener:
    """Listens all the time, so that each value's age is known without the instrument's clock.

    `take` is given each frame, and says whether it was of use. `remedy` is for when none is.
    """

    def __init__(
        self,
        link: Link,
        period_s: float,
        take: Callable[[bytes], bool],
        remedy: str,
        framer: Framer = cut_line,
    ) -> None:
        # Real frames come up to a second off their period.
        self.stale_after_s = 1.5 * period_s + 1
        self._link, self._take, self._remedy, self._framer = link, take, remedy, framer
        self._task: asyncio.Task[None] | None = None

    async def start(self) -> None:
        """Returns once it has heard a frame of use."""
        # What waited in the port's buffer is of unknown age.
        if self._link.transport.is_stream:
            await self._link.transport.read(0)
        await self._hear()
        self._task = asyncio.create_task(self._listen())

    async def stop(self) -> None:
        task, self._task = self._task, None
        if task is not None:
            task.cancel()
            await asyncio.gather(task, return_exceptions=True)

    def require_alive(self) -> None:
        if self._task is not None and self._task.done():
            self._task.result()

    async def _listen(self) -> None:
        while True:
            await self._hear()

    async def _hear(self) -> None:
        patience_s = _STALE_PERIODS_TO_RECONNECT * self.stale_after_s
        deadline = asyncio.get_running_loop().time() + patience_s
        while (frame := await self._link.receive(self._framer, deadline)) is not None:
            if self._take(frame):
                return
        raise self._link.error(f"no valid frame in {patience_s:g} s ({self._remedy})")
