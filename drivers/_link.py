"""Requests and replies over a transport, kept in step.

A reply that comes after its timeout looks like the answer to the next request. So a link whose
exchange did not finish refuses further requests until `resynchronise` has succeeded.
"""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from drivers._errors import FrameError, LinkError, NoReplyError
from drivers.transports import Transport

T = TypeVar("T")

Framer = Callable[[bytearray], bytes | None]
"""Removes the first whole frame from a buffer and returns it; None while there is none."""

_LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]+")
_XON_XOFF = b"\x11\x13"
_QUIET_S = 0.1
_LONGEST_FRAME = 65536
_BYTES_SHOWN = 120


def cut_line(buffer: bytearray) -> bytes | None:
    """Frames that end in CR, LF or both: which one is often a choice on the panel."""
    match = _LINE.match(buffer)
    if match is None:
        return None
    line = bytes(match[1])
    del buffer[: match.end()]
    return line


class Link:
    """`gap_s` is a pause before each request. `count` numbers the requests that carry a tag."""

    def __init__(self, transport: Transport, timeout_s: float) -> None:
        self.transport = transport
        self.timeout_s = timeout_s
        self.gap_s = 0.0
        self.count = 0
        self._buffer = bytearray()
        self._heard = b""
        self._in_step = False

    @property
    def description(self) -> str:
        return self.transport.description

    @property
    def heard(self) -> bytes:
        """The end of what has come since the last request."""
        return self._heard

    def next_count(self) -> int:
        self.count += 1
        return self.count

    async def open(self) -> None:
        self._in_step = False
        self._buffer.clear()
        self._heard = b""
        await self.transport.open()

    async def close(self) -> None:
        await self.transport.close()

    async def send(self, request: bytes) -> None:
        """Send a command that has no reply."""
        async with self.transport.turn():
            await self.transport.write(request)

    async def ask(
        self,
        request: bytes,
        decode: Callable[[bytes], T | None],
        framer: Framer = cut_line,
        timeout_s: float | None = None,
    ) -> T:
        """Send a request and decode its reply. `decode` returns None for a frame to pass over."""
        if not self._in_step:
            raise self.error("an earlier reply is still owed, so the link must reconnect")
        self._in_step = False
        async with self.transport.turn():
            await self._begin(request)
            reply = await self._reply(request, decode, framer, timeout_s or self.timeout_s)
        self._in_step = True
        return reply

    async def resynchronise(
        self,
        request: bytes,
        decode: Callable[[bytes], T | None],
        framer: Framer = cut_line,
        timeout_s: float | None = None,
        quiet_s: float = _QUIET_S,
    ) -> T:
        """Ask something with a recognisable answer, and drop all that comes before and after it.

        Instruments answer in order, so whatever was owed arrives ahead of this answer. If an
        earlier attempt is answered too, the rest follows at once; hence the wait for silence.
        """

        def leniently(frame: bytes) -> T | None:
            with suppress(FrameError):
                return decode(frame)
            return None

        self._in_step = False
        async with self.transport.turn():
            await self._begin(request)
            reply = await self._reply(request, leniently, framer, timeout_s or self.timeout_s)
            await self.drain(quiet_s)
        self._in_step = True
        return reply

    def take_as_in_step(self) -> None:
        """After a timeout in which the reply did come, though it was of no use."""
        self._in_step = True

    async def drain(self, quiet_s: float = _QUIET_S) -> None:
        """Drop what arrives until the line is silent."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + self.timeout_s
        while self.transport.is_stream and (data := await self.transport.read(quiet_s)):
            self._note(data)
            if loop.time() > deadline:
                raise self.error("the instrument does not stop sending; turn its auto-print off")
        self._buffer.clear()

    async def receive(self, framer: Framer, deadline: float) -> bytes | None:
        """The next frame, or None once the loop's clock has reached `deadline`."""
        loop = asyncio.get_running_loop()
        while (frame := framer(self._buffer)) is None:
            remaining_s = deadline - loop.time()
            if remaining_s <= 0:
                return None
            data = await self.transport.read(remaining_s)
            if not data:
                return None
            self._note(data)
            if len(self._buffer) > _LONGEST_FRAME:
                self._buffer.clear()
            # A bridge, or a port with no flow control, lets an instrument's XON and XOFF through.
            self._buffer += data.translate(None, _XON_XOFF) if framer is cut_line else data
        return frame

    def error(self, what: str, kind: type[LinkError] = LinkError) -> LinkError:
        heard = repr(self._heard) if self._heard else "nothing"
        return kind(f"{self.description}: {what}; received {heard}")

    def _note(self, data: bytes) -> None:
        self._heard = (self._heard + data)[-_BYTES_SHOWN:]

    async def _begin(self, request: bytes) -> None:
        if self.gap_s:
            await asyncio.sleep(self.gap_s)
        # Nothing that arrived before the request can be its reply.
        if self.transport.is_stream:
            await self.transport.read(0)
        self._buffer.clear()
        self._heard = b""
        await self.transport.write(request)

    async def _reply(
        self, request: bytes, decode: Callable[[bytes], T | None], framer: Framer, timeout_s: float
    ) -> T:
        deadline = asyncio.get_running_loop().time() + timeout_s
        while (frame := await self.receive(framer, deadline)) is not None:
            # A two-wire RS-485 adapter hears its own request, and some instruments echo it.
            if framer is cut_line and frame == request.strip():
                continue
            try:
                reply = decode(frame)
            except FrameError as error:
                raise self.error(f"bad reply to {request!r} ({error})") from None
            if reply is not None:
                return reply
        raise self.error(
            f"no reply to {request!r} in {timeout_s:g} s (check the power, the cable, and that "
            "the instrument has these settings)",
            NoReplyError,
        )
