"""A Modbus device that has just the registers and coils of its bench file."""

import math
import struct

from simulators._device import Wire
from simulators.instruments._modbus import (
    ILLEGAL_ADDRESS,
    ILLEGAL_FUNCTION,
    ModbusNode,
    packed,
    refusal,
)

_TABLES = {
    1: "coil", 2: "discrete", 3: "holding", 4: "input",
    5: "coil", 6: "holding", 15: "coil", 16: "holding",
}  # fmt: skip


def _addresses(wire: Wire) -> range:
    return range(wire.options["first"], wire.options["first"] + 1 + ("32" in wire.options["type"]))


def _unit(wire: Wire) -> str:
    return str(wire.options["sent_in"] or wire.unit)


def _words(wire: Wire, number: float) -> list[int]:
    """A number that does not fit stops at the end of its type's range."""
    kind, count = wire.options["type"], len(_addresses(wire))
    if kind == "float32":
        whole = int.from_bytes(struct.pack(">f", number if abs(number) < 3e38 else math.nan))
    else:
        low = 0 if kind.startswith("u") else -(2 ** (16 * count - 1))
        whole = round(max(low, min(number, low + 2 ** (16 * count) - 1)))
    words = [whole >> 16 * n & 0xFFFF for n in range(count)]
    return words if wire.options["word_order"] == "little" else words[::-1]


def _number(wire: Wire, words: list[int]) -> float:
    ordered = words[::-1] if wire.options["word_order"] == "little" else words
    data = b"".join(word.to_bytes(2) for word in ordered)
    if wire.options["type"] == "float32":
        return float(struct.unpack(">f", data)[0])
    return int.from_bytes(data, signed=wire.options["type"].startswith("i"))


class ModbusDevice(ModbusNode):
    """Its outputs keep their state when the link drops, and are safe while it has no power."""

    reply_s = 0.02

    def power_down(self, now_s: float) -> None:
        self.power_up(now_s)

    def power_up(self, now_s: float) -> None:
        self._held: dict[tuple[str, int], int] = {}
        for wire in self.wiring.outputs.values():
            self._hold(wire.options["table"], _addresses(wire), _words(wire, self._safe(wire)))
        self._drive()

    def answer(self, function: int, data: bytes, now_s: float) -> bytes:
        if (table := _TABLES.get(function)) is None:
            return refusal(function, ILLEGAL_FUNCTION)
        first, count = struct.unpack_from(">HH", data)
        wanted = range(first, first + (1 if function in (5, 6) else count))
        known = self._held | (self._measured(table, wanted) if function < 5 else {})
        if not wanted or any((table, address) not in known for address in wanted):
            return refusal(function, ILLEGAL_ADDRESS)
        if function < 5:
            words = [known[table, address] for address in wanted]
            body = (
                packed([*map(bool, words)]) if function < 3 else struct.pack(f">{count}H", *words)
            )
            return bytes([function, len(body)]) + body
        if function == 16:
            words = list(struct.unpack_from(f">{count}H", data, 5))
        elif function == 15:
            words = [int.from_bytes(data[5:], "little") >> n & 1 for n in range(count)]
        else:
            words = [count if function == 6 else int(count == 0xFF00)]
        self._hold(table, wanted, words)
        self._drive()
        return bytes([function]) + data[:4]

    def _hold(self, table: str, addresses: range, words: list[int]) -> None:
        self._held |= {(table, at): word for at, word in zip(addresses, words, strict=True)}

    def _measured(self, table: str, wanted: range) -> dict[tuple[str, int], int]:
        found: dict[tuple[str, int], int] = {}
        for wire in self.wiring.channels.values():
            options, addresses = wire.options, _addresses(wire)
            if options["table"] != table or (table, addresses[0]) in self._held:
                continue
            if addresses[0] >= wanted.stop or addresses[-1] < wanted.start:
                continue
            number = (wire.measure(_unit(wire)) - options["offset"]) / options["scale"]
            if options["bit"] is not None or table in ("coil", "discrete"):
                key = (table, addresses[0])
                found[key] = found.get(key, 0) | (number >= 0.5) << (options["bit"] or 0)
                continue
            if wire.overloaded:
                number = (options["fault_values"] or [math.inf])[0]
            words = zip(addresses, _words(wire, number), strict=True)
            found |= {(table, address): word for address, word in words}
        return found

    @staticmethod
    def _safe(wire: Wire) -> float:
        if wire.options["safe"] is not None:
            return float(wire.options["safe"])
        return float(-wire.options["offset"] / wire.options["scale"]) if wire.unit else 0.0

    def _drive(self) -> None:
        for wire in self.wiring.outputs.values():
            words = [self._held[wire.options["table"], address] for address in _addresses(wire)]
            is_on = words != _words(wire, self._safe(wire))
            if wire.unit:
                level = _number(wire, words) * wire.options["scale"] + wire.options["offset"]
                wire.apply(level if is_on or wire.sensor else 0, _unit(wire))
            else:
                wire.apply(is_on, "")
