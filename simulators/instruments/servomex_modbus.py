"""A Servomex 4100 in Modbus mode. Registers follow a bench record, and flags a client's notes."""

import struct

from simulators._device import Device, Reply

_CHANNELS = ("I1", "I2", "I3", "I4", "D1", "D2", "D3", "D4", "E1", "E2")
_REPLY_S, _RESTS_S = 0.03, 0.04
_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS = 1, 2
_STOP_COIL = 8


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


class ServomexModbus(Device):
    """Like the real one, it loses one in four of the requests that follow a reply at once."""

    def power_up(self, now_s: float) -> None:
        self.fault = self.calibrating = False
        self._warm_at_s = now_s + 20 if now_s else 0
        self._coils = [False] * (_STOP_COIL + 1)
        self._pending = b""
        self._rested_at_s, self._hurried = 0.0, 0

    def receive(self, data: bytes, now_s: float) -> list[Reply]:
        self._pending = (self._pending + data)[-512:]
        is_rtu, replies = self.wiring.settings["framing"] == "rtu", []
        for message in self._rtu_messages() if is_rtu else self._ascii_messages():
            if message[0] != self.wiring.settings["node"]:
                continue
            self._hurried += now_s < self._rested_at_s
            if self._hurried == 4:
                self._hurried = 0
                continue
            self._rested_at_s = now_s + _REPLY_S + _RESTS_S
            answer = message[:1] + self._answer(message[1], message[2:], now_s)
            if is_rtu:
                framed = answer + struct.pack("<H", _crc(answer))
            else:
                framed = f":{answer.hex()}{(256 - sum(answer)) % 256:02x}\r\n".upper().encode()
            replies.append(Reply(framed, _REPLY_S))
        return replies

    def _rtu_messages(self) -> list[bytes]:
        messages, at = [], 0
        while len(rest := self._pending[at:]) >= 8:
            length = 9 + rest[6] if rest[1] in (15, 16) else 8
            if len(rest) >= length and _crc(rest[:length]) == 0:
                messages.append(rest[: length - 2])
                self._pending, at = rest[length:], 0
            else:
                at += 1
        return messages

    def _ascii_messages(self) -> list[bytes]:
        *lines, self._pending = self._pending.split(b"\r\n")
        messages = []
        for line in lines:
            try:
                message = bytes.fromhex(line[line.rindex(b":") + 1 :].decode("ascii"))
            except ValueError:
                continue
            if len(message) >= 7 and sum(message) % 256 == 0:
                messages.append(message[:-1])
        return messages

    def _answer(self, function: int, data: bytes, now_s: float) -> bytes:
        address, count = struct.unpack_from(">HH", data)
        wanted = range(address, address + (1 if function == 5 else count))
        if function == 8 and address == 0:
            return bytes([function]) + data
        if function not in (1, 2, 4, 5, 15):
            return bytes([function | 0x80, _ILLEGAL_FUNCTION])
        bits = self._flags(now_s) if function == 2 else dict(enumerate(self._coils))
        known = range(7 * len(_CHANNELS)) if function == 4 else bits
        if not wanted or not all(number in known for number in wanted):
            return bytes([function | 0x80, _ILLEGAL_ADDRESS])
        if function in (5, 15):
            written = (count == 0xFF00) if function == 5 else int.from_bytes(data[5:], "little")
            for bit, coil in enumerate(wanted):
                was, self._coils[coil] = self._coils[coil], bool(written >> bit & 1)
                if self._coils[coil] and not was:
                    self.calibrating = coil != _STOP_COIL
            return bytes([function]) + data[:4]
        if function == 4:
            body = b"".join(map(self._block, _CHANNELS))[2 * address : 2 * wanted.stop]
        else:
            packed = sum(bits[number] << bit for bit, number in enumerate(wanted))
            body = packed.to_bytes(-(-count // 8), "little")
        return bytes([function, len(body)]) + body

    def _block(self, ident: str) -> bytes:
        for name, wire in self.wiring.channels.items():
            if wire.options["input"] == ident:
                label = f"{name.upper():<6.6}".encode("ascii", "replace").replace(b"2", b"\x82")
                value = float("nan") if wire.overloaded else round(wire.measure("%"), 3)
                return struct.pack(">f6s4s", value, label, b" % ")
        return struct.pack(">f6s4s", 0, b"||||||", b" mA" if ident[0] == "E" else b"   ")

    def _flags(self, now_s: float) -> dict[int, bool]:
        flags = dict.fromkeys((*range(8 * len(_CHANNELS)), *range(1000, 1016)), False)
        for number in range(4):
            flags[8 * number + 2] = self.calibrating
            flags[8 * number + 3] = now_s < self._warm_at_s
        return flags | {1000: self.fault, 1008: self.calibrating}
