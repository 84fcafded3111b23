"""The transport interface, and the settings of a serial line."""

from abc import ABC, abstractmethod
from contextlib import AbstractAsyncContextManager, AbstractContextManager, nullcontext
from typing import Literal

from pydantic import Field

from drivers._options import Options


class LineSettings(Options):
    baud: int = Field(9600, gt=0)
    data_bits: Literal[5, 6, 7, 8] = 8
    parity: Literal["none", "even", "odd", "mark", "space"] = "none"
    stop_bits: float = Field(1, ge=1, le=2, multiple_of=0.5)
    flow_control: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] = "none"
    dtr: bool = True
    rts: bool = True

    def __str__(self) -> str:
        frame = f"{self.data_bits}{self.parity[0].upper()}{self.stop_bits:g}"
        return f"{self.baud} baud, {frame}, flow control {self.flow_control}"


class Transport(ABC):
    """A byte pipe that can be opened again after it is closed. Failures raise LinkError."""

    description: str
    """The port and its settings, for messages."""

    port: str
    """The same for two addresses that name one port."""

    is_stream: bool = True
    """False on buses such as GPIB, where a read with no reply pending is an error."""

    is_serial: bool = False

    def urgent(self) -> AbstractContextManager[None]:
        """Within this, it goes before the other instruments of a shared bus."""
        return nullcontext()

    def turn(self) -> AbstractAsyncContextManager[None]:
        """Within this, no other instrument uses its port."""
        return nullcontext()

    async def adapter(self) -> str:
        """What tells its USB adapter from any other; empty if it has none."""
        return ""

    def set_baud(self, baud: int) -> None:  # noqa: B027
        """For the next opening, if it is a serial line."""

    @abstractmethod
    async def open(self) -> None: ...

    @abstractmethod
    async def close(self) -> None:
        """Never raises, and does nothing on a closed transport."""

    @abstractmethod
    async def write(self, data: bytes) -> None: ...

    @abstractmethod
    async def read(self, timeout_s: float) -> bytes:
        """What has arrived, waiting up to `timeout_s` for the first byte; empty if none came."""


class Relay(Transport):
    """Passes all on to another transport. A subclass changes what it must."""

    def __init__(self, inner: Transport) -> None:
        self.inner = inner
        self.description, self.port = inner.description, inner.port
        self.is_stream, self.is_serial = inner.is_stream, inner.is_serial

    def urgent(self) -> AbstractContextManager[None]:
        return self.inner.urgent()

    def turn(self) -> AbstractAsyncContextManager[None]:
        return self.inner.turn()

    async def adapter(self) -> str:
        return await self.inner.adapter()

    def set_baud(self, baud: int) -> None:
        self.inner.set_baud(baud)
        self.description = self.inner.description
