"""A Servomex 4100 in Modbus mode. Registers follow a bench record, and flags a client's notes."""

import struct

from simulators.instruments._modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ModbusNode,
    packed,
    refusal,
)

_CHANNELS = ("I1", "I2", "I3", "I4", "D1", "D2", "D3", "D4", "E1", "E2")
_RESTS_S = 0.04
_STOP_COIL = 8


class ServomexModbus(ModbusNode):
    """Like the real one, it loses one in four of the requests that follow a reply at once."""

    def power_up(self, now_s: float) -> None:
        self.fault = self.calibrating = self.on_calibration_gas = False
        self._warm_at_s = now_s + 20 if now_s else 0
        self._coils = [False] * (_STOP_COIL + 1)
        self._pending = b""
        self._rested_at_s, self._hurried = 0.0, 0

    def answer(self, function: int, data: bytes, now_s: float) -> bytes | None:
        self._hurried += now_s < self._rested_at_s
        if self._hurried == 4:
            self._hurried = 0
            return None
        self._rested_at_s = now_s + self.reply_s + _RESTS_S
        address, count = struct.unpack_from(">HH", data)
        wanted = range(address, address + (1 if function == 5 else count))
        if function == 8 and address == 0:
            return bytes([function]) + data
        if function not in (1, 2, 4, 5, 15):
            return refusal(function, ILLEGAL_FUNCTION)
        bits = self._flags(now_s) if function == 2 else dict(enumerate(self._coils))
        known = range(7 * len(_CHANNELS)) if function == 4 else bits
        if not wanted or not all(number in known for number in wanted):
            return refusal(function, ILLEGAL_ADDRESS)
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
            body = packed([bits[number] for number in wanted])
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
        return flags | {1000: self.fault, 1008: self.calibrating or self.on_calibration_gas}
