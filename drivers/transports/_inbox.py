"""Bytes that the event loop has received and no one has read yet."""

import asyncio

from drivers._errors import LinkError

_MOST_BYTES = 1 << 20


class Inbox:
    def __init__(self, description: str) -> None:
        self._description = description
        self._data = b""
        self._lost = False
        self._waiter: asyncio.Future[None] | None = None

    def put(self, data: bytes) -> None:
        self._data = (self._data + data)[-_MOST_BYTES:]
        self._wake()

    def lose(self) -> None:
        self._lost = True
        self._wake()

    def require_connection(self) -> None:
        if self._lost:
            raise LinkError(f"{self._description}: the connection is closed")

    async def take(self, timeout_s: float) -> bytes:
        if not self._data and not self._lost and timeout_s > 0:
            loop = asyncio.get_running_loop()
            self._waiter = loop.create_future()
            timer = loop.call_later(timeout_s, self._wake)
            try:
                await self._waiter
            finally:
                timer.cancel()
        if not self._data:
            self.require_connection()
        data, self._data = self._data, b""
        return data

    def _wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)
