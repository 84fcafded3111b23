"""Transports over a blocking library: its calls run on one thread per port or bus."""

import asyncio
import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache
from typing import TypeVar

from drivers._errors import LinkError
from drivers.transports._base import Transport

T = TypeVar("T")

POLL_S = 0.05
"""A thread cannot be cancelled, so no read of a stream or a shared bus waits longer."""

WRITE_TIMEOUT_S = 2.0

# An urgent instrument may be mute itself, so the others wait for it no longer than this.
_RIGHT_OF_WAY_S = 0.3
_GIVE_WAY_S = 0.005


class _Bus:
    def __init__(self, name: str) -> None:
        self.thread = ThreadPoolExecutor(1, thread_name_prefix=name)
        self.urgent_until: dict[Transport, float] = {}

    async def give_way(self, transport: Transport) -> None:
        now = asyncio.get_running_loop().time
        while transport not in self.urgent_until:
            if now() >= max(self.urgent_until.values(), default=-math.inf):
                return
            await asyncio.sleep(_GIVE_WAY_S)


_bus_named = cache(_Bus)


class ThreadedTransport(Transport):
    bus: str
    opening_remedy = "check the address, and that no other program has the port"

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _close(self) -> None: ...

    @abstractmethod
    def _write(self, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, timeout_s: float) -> bytes: ...

    @contextmanager
    def urgent(self) -> Iterator[None]:
        urgent_until = _bus_named(self.bus).urgent_until
        urgent_until[self] = asyncio.get_running_loop().time() + _RIGHT_OF_WAY_S
        try:
            yield
        finally:
            urgent_until.pop(self, None)

    async def open(self) -> None:
        await self._call(self._open, "cannot open", self.opening_remedy)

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
            if data or loop.time() >= deadline:
                return data

    async def _call(self, action: Callable[[], T], what: str, remedy: str = "check the cable") -> T:
        bus = _bus_named(self.bus)
        await bus.give_way(self)
        try:
            return await asyncio.get_running_loop().run_in_executor(bus.thread, action)
        # A port that vanishes raises termios.error, OSError, TypeError or a back end's own class.
        except Exception as error:
            cause = " ".join(str(error).split())
            raise LinkError(f"{self.description}: {what} ({cause}); {remedy}") from error
