"""Modbus on a serial line, RTU and ASCII: the client's side of reading."""

import re
import struct
from typing import Literal

from drivers._errors import FrameError

Framing = Literal["rtu", "ascii"]

READ_DISCRETE_INPUTS, READ_INPUT_REGISTERS, DIAGNOSTICS = 2, 4, 8
EXCEPTION = 0x80

_ASCII_FRAME = re.compile(rb":((?:[0-9A-Fa-f]{2}){3,})\r?\n")


def crc(data: bytes) -> bytes:
    remainder = 0xFFFF
    for byte in data:
        remainder ^= byte
        for _ in range(8):
            remainder = remainder >> 1 ^ (0xA001 if remainder & 1 else 0)
    return remainder.to_bytes(2, "little")


def request(framing: Framing, node: int, function: int, first: int, second: int) -> bytes:
    """`first` and `second` are an address and a count, or a sub-function and its data."""
    message = struct.pack(">BBHH", node, function, first, second)
    if framing == "rtu":
        return message + crc(message)
    return b":%s\r\n" % (message + bytes([-sum(message) & 0xFF])).hex().upper().encode()


def cut_reply(framing: Framing, node: int, buffer: bytearray) -> bytes | None:
    """The function and data of the first sound reply from `node`. All before it is dropped."""
    if framing == "ascii":
        while match := _ASCII_FRAME.search(buffer):
            message = bytes.fromhex(match[1].decode())
            del buffer[: match.end()]
            if message[0] == node and sum(message) & 0xFF == 0:
                return message[1:-1]
        return None
    # The silence that ends an RTU frame is lost in USB adapters, so length and CRC delimit it.
    for start in range(len(buffer) - 4):
        if buffer[start] == node:
            function, count = buffer[start + 1 : start + 3]
            end = start + (
                3 if function & EXCEPTION else 6 if function == DIAGNOSTICS else 3 + count
            )
            message = bytes(buffer[start:end])
            if buffer[end : end + 2] == crc(message):
                del buffer[: end + 2]
                return message[1:]
    return None


def data_of(reply: bytes, function: int, count: int) -> bytes:
    """The data of a reply to a read of `count` registers or inputs."""
    size = 2 * count if function == READ_INPUT_REGISTERS else (count + 7) // 8
    if reply[:2] != bytes([function, size]) or len(reply) != 2 + size:
        raise FrameError("it answers another request")
    return reply[2:]
