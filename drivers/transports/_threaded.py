"""Transports over a blocking library: its calls run on one thread per port or bus."""

import asyncio
from abc import abstractmethod
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from typing import TypeVar

from drivers._errors import LinkError
from drivers.transports._base import Transport

T = TypeVar("T")

POLL_S = 0.05
"""A thread cannot be cancelled, so no read of a stream blocks for longer than this."""

WRITE_TIMEOUT_S = 2.0


@cache
def _thread_of(bus: str) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, thread_name_prefix=bus)


class ThreadedTransport(Transport):
    bus: str

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, timeout_s: float) -> bytes: ...

    async def open(self) -> None:
        await self._call(
            self._open, "cannot open", "check the address, and that no other program has the port"
        )

    async def close(self) -> None:
        with suppress(LinkError):
            await self._call(self._close, "cannot close")

    async def write(self, data: bytes) -> None:
        await self._call(lambda: self._write(data), "cannot write")

    async def read(self, timeout_s: float) -> bytes:
        loop = asyncio.get_running_loop()
        deadline = loop.time() + timeout_s
        while True:
            data = await self._call(lambda: self._read(timeout_s), "cannot read")
            if data or not self.is_stream or loop.time() >= deadline:
                return data

    async def _call(self, action: Callable[[], T], what: str, remedy: str = "check the cable") -> T:
        try:
            return await asyncio.get_running_loop().run_in_executor(_thread_of(self.bus), action)
        # A port that vanishes raises termios.error, OSError, TypeError or a back end's own class.
        except Exception as error:
            cause = " ".join(str(error).split())
            raise LinkError(f"{self.description}: {what} ({cause}); {remedy}") from error
