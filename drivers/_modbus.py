"""The client's side of Modbus, on our own links. pymodbus frames the messages."""

import struct
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Literal

from drivers._errors import FrameError, InstrumentError
from drivers._link import Link

if TYPE_CHECKING:
    from pymodbus.framer import FramerBase

Framing = Literal["tcp", "rtu", "ascii"]

READ_COILS, READ_DISCRETE_INPUTS, READ_HOLDING_REGISTERS, READ_INPUT_REGISTERS = 1, 2, 3, 4
WRITE_COIL, WRITE_REGISTER, DIAGNOSTICS, WRITE_COILS, WRITE_REGISTERS = 5, 6, 8, 15, 16
EXCEPTION = 0x80

_ILLEGAL_FUNCTION = 1
_EXCEPTIONS = {
    _ILLEGAL_FUNCTION: "illegal function: it has no such table",
    2: "illegal data address: it has no such register; count from 0, as on the wire",
    3: "illegal data value",
    4: "device failure",
    5: "acknowledged, and still at work",
    6: "device busy",
    7: "negative acknowledgement",
    8: "memory parity error",
    10: "gateway path unavailable: check the gateway's settings",
    11: "gateway target failed to respond: check the node number and the line behind the gateway",
}
_OF_GATEWAYS = (10, 11)
_LONGEST_FRAME = 513


class Refusal(InstrumentError):
    """A Modbus exception. The link is still in step."""

    def __init__(self, link: Link, function: int, address: int, code: int) -> None:
        self.code = code
        self.words = f"Modbus exception {code}, {_EXCEPTIONS.get(code, 'of its maker')}"
        super().__init__(
            f"{link.description} refused function {function} at address {address} ({self.words})"
        )


@cache
def _framer(framing: Framing) -> "FramerBase":
    from pymodbus.framer import FramerAscii, FramerRTU, FramerSocket
    from pymodbus.pdu import DecodePDU

    return {"tcp": FramerSocket, "rtu": FramerRTU, "ascii": FramerAscii}[framing](DecodePDU(False))


def request(framing: Framing, node: int, function: int, first: int, second: int) -> bytes:
    """`first` and `second` are an address and a count, or a sub-function and its data."""
    return _framer(framing).encode(struct.pack(">BHH", function, first, second), node, 0)


def cut_reply(framing: Framing, node: int, buffer: bytearray, tag: int = 0) -> bytes | None:
    """The function and data of the first sound reply from `node`. All before it is dropped.

    pymodbus alone would drop a sound frame together with the noise before it, so it is shown
    each place where one could begin. Over TCP, `tag` ties the reply to its request.
    """
    framer = _framer(framing)
    head = {"tcp": struct.pack(">HH", tag, 0), "rtu": bytes([node]), "ascii": b":"}[framing]
    start = -1
    while (start := buffer.find(head, start + 1)) >= 0:
        rest = bytes(buffer[start : start + _LONGEST_FRAME])
        _, sender, _, reply = framer.decode(rest)
        # Some servers on TCP answer under a node number of their own.
        if len(reply) > 1 and (sender == node or framing == "tcp"):
            frame = framer.encode(reply, sender, tag)
            if (rest.upper() if framing == "ascii" else rest).startswith(frame):
                del buffer[: start + len(frame)]
                return reply
    del buffer[:-_LONGEST_FRAME]
    return None


class Client:
    """One node. Raises Refusal for an exception, and LinkError for no sound reply."""

    def __init__(self, link: Link, framing: Framing, node: int) -> None:
        self._link, self._framing, self._node = link, framing, node
        self._hears_itself = False

    async def get_in_step(self, function: int, first: int, second: int, quiet_s: float) -> None:
        """Any answer to this request will do, even a refusal."""
        await self._exchange(struct.pack(">BHH", function, first, second), None, quiet_s)

    async def read(self, function: int, address: int, count: int) -> bytes:
        """Registers as they are sent, or bits packed from the lowest up."""
        size = (count + 7) // 8 if function <= READ_DISCRETE_INPUTS else 2 * count
        reply = await self._exchange(
            struct.pack(">BHH", function, address, count),
            lambda reply: reply[1] == size == len(reply) - 2,
        )
        return reply[2:]

    async def write_coil(self, address: int, on: bool) -> None:
        await self._write(
            struct.pack(">BHH", WRITE_COIL, address, 0xFF00 * on),
            struct.pack(">BHHB?", WRITE_COILS, address, 1, 1, on),
        )

    async def write_registers(self, address: int, data: bytes) -> None:
        one = struct.pack(">BH", WRITE_REGISTER, address) + data
        several = struct.pack(">BHHB", WRITE_REGISTERS, address, len(data) // 2, len(data)) + data
        await self._write(*([one, several] if len(data) == 2 else [several]))

    async def _write(self, message: bytes, otherwise: bytes | None = None) -> None:
        """Many devices know only one of the two functions that can write a thing."""
        try:
            await self._exchange(message, lambda reply: reply[:3] == message[:3])
        except Refusal as refusal:
            if otherwise is None or refusal.code != _ILLEGAL_FUNCTION:
                raise
            await self._write(otherwise)

    async def _exchange(
        self, message: bytes, fits: Callable[[bytes], bool] | None, quiet_s: float = 0
    ) -> bytes:
        function, address = struct.unpack_from(">BH", message)
        tag = self._link.next_count() % 65536 if self._framing == "tcp" else 0
        sent = _framer(self._framing).encode(message, self._node, tag)
        # A two-wire adapter hears its own request. The answer to these three is the request
        # again, so only a read can show whether it does.
        is_repeated = function in (WRITE_COIL, WRITE_REGISTER, DIAGNOSTICS)
        echo_may_come = self._framing != "tcp" and (self._hears_itself or not is_repeated)

        def cut(buffer: bytearray) -> bytes | None:
            nonlocal echo_may_come
            if echo_may_come and (at := buffer.find(sent)) in (0, 1):
                del buffer[: at + len(sent)]
                echo_may_come, self._hears_itself = False, True
            return cut_reply(self._framing, self._node, buffer, tag)

        def decode(reply: bytes) -> bytes:
            if reply[0] & ~EXCEPTION != function or not (
                reply[0] & EXCEPTION or fits is None or fits(reply)
            ):
                raise FrameError("it answers another request")
            return reply

        if fits is None:
            reply = await self._link.resynchronise(sent, decode, cut, quiet_s=quiet_s)
        else:
            reply = await self._link.ask(sent, decode, cut)
        if reply[0] & EXCEPTION:
            refusal = Refusal(self._link, function, address, reply[1])
            if refusal.code in _OF_GATEWAYS:
                raise self._link.error(refusal.words)
            if fits is not None:
                raise refusal
        return reply
