"""A raw TCP socket: a LAN instrument, or a serial-to-network bridge."""

import asyncio

from drivers._errors import LinkError
from drivers.transports._base import Transport
from drivers.transports._inbox import Inbox

_CONNECT_TIMEOUT_S = 5.0


class _Receiver(asyncio.Protocol):
    def __init__(self, inbox: Inbox) -> None:
        self._inbox = inbox

    def data_received(self, data: bytes) -> None:
        self._inbox.put(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._inbox.lose()


class TcpTransport(Transport):
    def __init__(self, host: str, port: int) -> None:
        self.description = self.port = f"tcp://{host}:{port}"
        self._endpoint = (host, port)
        self._socket: asyncio.Transport | None = None
        self._inbox = Inbox(self.description)
        self._inbox.lose()

    async def open(self) -> None:
        inbox = Inbox(self.description)
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(_CONNECT_TIMEOUT_S):
                self._socket, _ = await loop.create_connection(
                    lambda: _Receiver(inbox), *self._endpoint
                )
        except OSError as error:
            raise LinkError(
                f"{self.description}: cannot connect ({str(error) or 'no answer'}); "
                "check the address, the network and the power"
            ) from None
        self._inbox = inbox

    async def close(self) -> None:
        if self._socket is not None:
            self._socket.abort()
            self._socket = None
            # The loop closes the socket itself on its next turn.
            await asyncio.sleep(0)

    async def write(self, data: bytes) -> None:
        self._inbox.require_connection()
        if self._socket is not None:
            self._socket.write(data)

    async def read(self, timeout_s: float) -> bytes:
        return await self._inbox.take(timeout_s)
