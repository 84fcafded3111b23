"""A link to an instrument that lives in the same process."""

from collections.abc import Callable
from typing import Protocol

from drivers._errors import LinkError
from drivers.transports._base import Transport
from drivers.transports._inbox import Inbox


class Peer(Protocol):
    """The instrument's end of the cable."""

    def attach(self, deliver: Callable[[bytes], None], hang_up: Callable[[], None]) -> None:
        """Raises ConnectionError while the cable is out."""

    def detach(self) -> None: ...

    def receive(self, data: bytes) -> None: ...


class MemoryTransport(Transport):
    def __init__(self, name: str, peer: Peer) -> None:
        self.description = self.port = f"memory://{name}"
        self._peer = peer
        self._inbox = Inbox(self.description)
        self._inbox.lose()

    async def open(self) -> None:
        inbox = Inbox(self.description)
        try:
            self._peer.attach(inbox.put, inbox.lose)
        except ConnectionError as error:
            raise LinkError(f"{self.description}: cannot connect: {error}") from None
        self._inbox = inbox

    async def adapter(self) -> str:
        return str(getattr(self._peer, "adapter", ""))

    async def close(self) -> None:
        self._peer.detach()
        self._inbox.lose()

    async def write(self, data: bytes) -> None:
        self._inbox.require_connection()
        self._peer.receive(data)

    async def read(self, timeout_s: float) -> bytes:
        return await self._inbox.take(timeout_s)
