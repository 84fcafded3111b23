"""Modbus from the device's side: its three framings."""

import struct
from abc import abstractmethod

from simulators._device import Device, Reply

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE = 1, 2, 3


def _crc_table() -> list[int]:
    table = list(range(256))
    for _ in range(8):
        table = [(entry // 2) ^ (0xA001 * (entry % 2)) for entry in table]
    return table


_CRC_TABLE = _crc_table()


def _crc(data: bytes) -> int:
    """It is 0 over a message that ends in its own."""
    value = 0xFFFF
    for byte in data:
        value = (value >> 8) ^ _CRC_TABLE[(value ^ byte) & 0xFF]
    return value


def refusal(function: int, code: int) -> bytes:
    return bytes([function | 0x80, code])


def packed(bits: list[bool]) -> bytes:
    return sum(bit << at for at, bit in enumerate(bits)).to_bytes(-(-len(bits) // 8), "little")


class ModbusNode(Device):
    reply_s = 0.03
    _pending = b""

    @abstractmethod
    def answer(self, function: int, data: bytes, now_s: float) -> bytes | None:
        """The function and data of its reply."""

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        self._pending = (self._pending + data)[-512:]
        framing, replies = self.wiring.settings["framing"], []
        cut = {"tcp": self._tcp_messages, "rtu": self._rtu_messages, "ascii": self._ascii_messages}
        for tag, message in cut[framing]():
            if message[0] != self.wiring.settings["node"]:
                continue
            if (body := self.answer(message[1], message[2:], now_s)) is None:
                continue
            body = message[:1] + body
            if framing == "tcp":
                framed = tag + struct.pack(">HH", 0, len(body)) + body
            elif framing == "rtu":
                framed = body + struct.pack("<H", _crc(body))
            else:
                framed = f":{body.hex()}{(256 - sum(body)) % 256:02x}\r\n".upper().encode()
            replies.append(Reply(framed, self.reply_s))
        return replies

    def _tcp_messages(self) -> list[tuple[bytes, bytes]]:
        messages = []
        while len(self._pending) >= 12:
            if self._pending[2:5] != bytes(3) or self._pending[5] < 6:
                self._pending = self._pending[1:]
            elif len(self._pending) >= (end := 6 + self._pending[5]):
                messages.append((self._pending[:2], self._pending[6:end]))
                self._pending = self._pending[end:]
            else:
                break
        return messages

    def _rtu_messages(self) -> list[tuple[bytes, bytes]]:
        messages, at = [], 0
        while len(rest := self._pending[at:]) >= 8:
            length = 9 + rest[6] if rest[1] in (15, 16) else 8
            if len(rest) >= length and _crc(rest[:length]) == 0:
                messages.append((b"", rest[: length - 2]))
                self._pending, at = rest[length:], 0
            else:
                at += 1
        return messages

    def _ascii_messages(self) -> list[tuple[bytes, bytes]]:
        *lines, self._pending = self._pending.split(b"\r\n")
        messages = []
        for line in lines:
            try:
                message = bytes.fromhex(line[line.rindex(b":") + 1 :].decode("ascii"))
            except ValueError:
                continue
            if len(message) >= 7 and sum(message) % 256 == 0:
                messages.append((b"", message[:-1]))
        return messages
