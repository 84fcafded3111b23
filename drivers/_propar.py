"""Bronkhorst's ProPar messages, in ASCII and binary framing. No I/O."""

import re
import struct
from typing import Literal, NamedTuple

from drivers._errors import FrameError

Kind = Literal["byte", "word", "float", "text"]

_TYPE_BITS = {"byte": 0x00, "word": 0x20, "float": 0x40, "text": 0x60}
_LAYOUTS = {"byte": ">B", "word": ">H", "float": ">f"}
_STATUS, _WRITE, _VALUE, _READ = 0, 1, 2, 4
_BINARY_FRAME = re.compile(rb"\x10\x02(?:[^\x10]|\x10\x10)*\x10\x03")
_STATUS_WORDS = {
    1: "process claimed",
    2: "bad command",
    3: "bad process",
    4: "no such parameter",
    5: "bad type",
    6: "bad value",
    11: "no such node",
    13: "read-only parameter",
    17: "write-only parameter",
}


class Parameter(NamedTuple):
    process: int
    number: int
    kind: Kind


class Message(NamedTuple):
    """ASCII framing carries no sequence number."""

    node: int
    body: bytes
    sequence: int | None = None


class Refusal(Exception):
    """The instrument answered with an error status."""


def encode(message: Message) -> bytes:
    node, body, sequence = message
    if sequence is None:
        return b":" + (bytes([len(body) + 1, node]) + body).hex().upper().encode() + b"\r\n"
    inner = bytes([sequence, node, len(body)]) + body
    return b"\x10\x02" + inner.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


def cut_binary_frame(buffer: bytearray) -> bytes | None:
    match = _BINARY_FRAME.search(buffer)
    if match is None:
        return None
    frame = bytes(match[0])
    del buffer[: match.end()]
    return frame


def decode(frame: bytes) -> Message:
    if _BINARY_FRAME.fullmatch(frame):
        inner = frame[2:-2].replace(b"\x10\x10", b"\x10")
        if len(inner) < 4 or inner[2] != len(inner) - 3:
            raise FrameError("wrong length")
        return Message(inner[1], inner[3:], inner[0])
    if not re.fullmatch(rb":([0-9A-Fa-f]{2}){2,}", frame):
        raise FrameError("not a ProPar frame")
    inner = bytes.fromhex(frame[1:].decode())
    if inner[0] != len(inner) - 1:
        raise FrameError("wrong length")
    return Message(inner[1], inner[2:]) if len(inner) > 2 else Message(0, inner[1:])


def read_request(parameter: Parameter, tag: int) -> bytes:
    """`tag` (0 to 31) comes back in the reply, which ties the two together."""
    process, number, kind = parameter
    bits = _TYPE_BITS[kind]
    any_length = b"\x00" if kind == "text" else b""
    return bytes([_READ, process, bits | tag, process, bits | number]) + any_length


def write_request(parameter: Parameter, value: float) -> bytes:
    process, number, kind = parameter
    return bytes([_WRITE, process, _TYPE_BITS[kind] | number]) + struct.pack(_LAYOUTS[kind], value)


def acknowledged(body: bytes) -> bool:
    """Whether this is the status "OK". Raises on any other status, and on a link error."""
    if len(body) == 1:
        raise FrameError(f"link error {body[0]}; check the node number")
    if body[0] != _STATUS:
        return False
    if body[1]:
        raise Refusal(_STATUS_WORDS.get(body[1], f"status {body[1]}"))
    return True


def value_in(body: bytes, parameter: Parameter, tag: int) -> float | str | None:
    """The value in a reply, or None if it answers another request."""
    header = bytes([_VALUE, parameter.process, _TYPE_BITS[parameter.kind] | tag])
    if acknowledged(body) or not body.startswith(header):
        return None
    data = body[len(header) :]
    if parameter.kind == "text":
        text = data[1 : 1 + data[0]] if data and data[0] else data[1:]
        return text.partition(b"\x00")[0].decode("latin-1").strip()
    try:
        return float(struct.unpack(_LAYOUTS[parameter.kind], data)[0])
    except struct.error:
        raise FrameError("a value of the wrong size") from None
