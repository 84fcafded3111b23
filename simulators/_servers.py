"""Offers a simulated instrument to other processes, on a TCP port or a pseudo-terminal."""

import asyncio
import os
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import cast

from simulators._port import Port, SharedLine

LOOPBACK = "127.0.0.1"


class _Connection(asyncio.Protocol):
    def __init__(self, port: Port | SharedLine, current: list["_Connection"]) -> None:
        self._port = port
        self._current = current

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.socket = cast(asyncio.Transport, transport)
        try:
            self._port.attach(self.socket.write, self.socket.abort)
        except ConnectionError:
            self.socket.abort()
            return
        for earlier in self._current:
            earlier.socket.abort()
        self._current[:] = [self]

    def data_received(self, data: bytes) -> None:
        self._port.receive(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self in self._current:
            self._current.clear()
            self._port.detach()


@asynccontextmanager
async def serve_on_tcp(port: Port | SharedLine) -> AsyncIterator[int]:
    """Listens on a free port of the loopback address, and yields its number."""
    current: list[_Connection] = []
    loop = asyncio.get_running_loop()
    server = await loop.create_server(lambda: _Connection(port, current), LOOPBACK, 0)
    try:
        yield server.sockets[0].getsockname()[1]
    finally:
        server.close()
        for connection in current:
            connection.socket.abort()
        await asyncio.sleep(0)


@asynccontextmanager
async def serve_on_pty(port: Port | SharedLine, link: Path) -> AsyncIterator[None]:
    """`link` points at the terminal, so that the address outlives an unplugging. Not on Windows."""
    if sys.platform == "win32":
        raise OSError("Windows has no pseudo-terminals")
    import tty

    loop = asyncio.get_running_loop()
    ends: list[int] = []

    def deliver(data: bytes) -> None:
        # With no one reading, the terminal fills up and the bytes are lost, as on a real line.
        with suppress(BlockingIOError):
            os.write(ends[0], data)

    def plug(plugged: bool) -> None:
        if plugged and not ends:
            # The far end stays open too, or reads here would fail between two clients.
            ends.extend(os.openpty())
            tty.setraw(ends[1])
            os.set_blocking(ends[0], False)
            link.symlink_to(os.ttyname(ends[1]))
            loop.add_reader(ends[0], collect)
            port.attach(deliver, lambda: None)
        elif ends and not plugged:
            port.detach()
            loop.remove_reader(ends[0])
            link.unlink(missing_ok=True)
            while ends:
                os.close(ends.pop())

    def collect() -> None:
        with suppress(BlockingIOError):
            port.receive(os.read(ends[0], 4096))

    port.on_plug = plug
    plug(True)
    try:
        yield
    finally:
        port.on_plug = None
        plug(False)
