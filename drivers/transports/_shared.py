"""Several instruments on one port, as on RS-485: they take turns to ask and be answered."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Iterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, contextmanager
from typing import TypeVar

from drivers._errors import LinkError
from drivers.transports._base import Relay, Transport

T = TypeVar("T")


class SharedPort:
    """The port is open while any of its drops is. If it fails, all of them must open again."""

    def __init__(self, transport: Transport) -> None:
        self.transport = transport
        self.users: set[Drop] = set()
        self._taken = False
        self._waiting: list[tuple[Drop, asyncio.Future[None]]] = []

    @asynccontextmanager
    async def turn_of(self, drop: "Drop") -> AsyncIterator[None]:
        if self._taken:
            place = (drop, asyncio.get_running_loop().create_future())
            self._waiting.append(place)
            try:
                await place[1]
            except asyncio.CancelledError:
                if not place[1].cancelled():
                    self._pass_on()
                raise
        self._taken = True
        try:
            yield
        finally:
            self._pass_on()

    def _pass_on(self) -> None:
        self._waiting = [place for place in self._waiting if not place[1].done()]
        self._taken = bool(self._waiting)
        if self._waiting:
            max(self._waiting, key=lambda place: place[0].urgency > 0)[1].set_result(None)


class Drop(Relay):
    """One instrument's connection to a shared port."""

    def __init__(self, shared: SharedPort, node: object) -> None:
        super().__init__(shared.transport)
        self.urgency = 0
        self._shared = shared
        self.description = f"node {node} at {shared.transport.description}"

    @contextmanager
    def urgent(self) -> Iterator[None]:
        self.urgency += 1
        try:
            yield
        finally:
            self.urgency -= 1

    def turn(self) -> AbstractAsyncContextManager[None]:
        return self._shared.turn_of(self)

    async def open(self) -> None:
        async with self.turn():
            if not self._shared.users:
                await self.inner.close()
                await self.inner.open()
            self._shared.users.add(self)

    async def close(self) -> None:
        self._shared.users.discard(self)
        if not self._shared.users:
            async with self.turn():
                if not self._shared.users:
                    await self.inner.close()

    async def write(self, data: bytes) -> None:
        self._require_open()
        await self._watched(self.inner.write(data))

    async def read(self, timeout_s: float) -> bytes:
        self._require_open()
        return await self._watched(self.inner.read(timeout_s))

    def _require_open(self) -> None:
        if self not in self._shared.users:
            raise LinkError(f"{self.description}: the connection is closed")

    async def _watched(self, call: Awaitable[T]) -> T:
        try:
            return await call
        except LinkError:
            self._shared.users.clear()
            raise
