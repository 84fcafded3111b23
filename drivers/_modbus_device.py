"""Any Modbus device: the bench file says which registers and coils it has."""

import math
import struct
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from drivers import _modbus
from drivers._driver import Driver
from drivers._errors import InstrumentError
from drivers._options import Options, Scaled
from drivers._reading import Quality, Reading

_READS = {
    "coil": _modbus.READ_COILS,
    "discrete": _modbus.READ_DISCRETE_INPUTS,
    "holding": _modbus.READ_HOLDING_REGISTERS,
    "input": _modbus.READ_INPUT_REGISTERS,
}
_LAYOUTS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f"}
_ENDS = {"int16": (-(2**15), 2**15 - 1), "int32": (-(2**31), 2**31 - 1)}
# The protocol allows 125, but small devices have less room.
_MOST_PER_READ = 32
# RTU needs 3.5 characters of silence between frames, which is 8 ms at 4800 baud.
_GAP_S = 0.01


class Settings(Options):
    """`gap_s` is a pause before each request, for a device that needs a rest."""

    framing: _modbus.Framing = "rtu"
    node: int = Field(1, ge=0, le=255)
    gap_s: float | None = Field(None, ge=0, le=5)

    @model_validator(mode="before")
    @classmethod
    def _framing_follows_the_address(cls, table: Any) -> Any:
        on_a_network = str(table.get("address", "")).lower().startswith("tcp")
        return {"framing": "tcp"} | table if on_a_network else table

    @model_validator(mode="after")
    def _can_answer(self) -> Self:
        if self.framing != "tcp" and self.node == 0:
            raise ValueError("node 0 is a broadcast, which nothing answers; give 1 to 247")
        return self


class _Point(Scaled):
    table: Literal["input", "holding", "coil", "discrete"]
    # Every class has a method named `register`, so the field cannot be.
    first: int = Field(alias="register", ge=0, le=65535, description="from 0, as on the wire")
    type: Literal["int16", "uint16", "int32", "uint32", "float32"] = "int16"
    word_order: Literal["big", "little"] = "big"

    @model_validator(mode="after")
    def _fits_its_table(self) -> Self:
        if self.is_a_bit and (extra := {"type", "word_order"} & self.model_fields_set):
            raise ValueError(f"a {self.table} is one bit, and has no {' or '.join(sorted(extra))}")
        if self.end > 65536:
            raise ValueError(f"a {self.type} takes two registers, and 65535 is the last")
        return self

    @property
    def is_a_bit(self) -> bool:
        return self.table in ("coil", "discrete")

    @property
    def end(self) -> int:
        return self.first + (2 if self.type.endswith("32") else 1)

    def _in_order(self, data: bytes) -> bytes:
        return data[2:] + data[:2] if self.word_order == "little" else data

    def number_in(self, data: bytes, start: int) -> float:
        """From the data of a read that began at `start`."""
        at = self.first - start
        if self.is_a_bit:
            return data[at // 8] >> at % 8 & 1
        own = self._in_order(data[2 * at : 2 * (self.end - start)])
        (number,) = struct.unpack(_LAYOUTS[self.type], own)
        # A float32 holds seven digits; the rest would be an artefact of widening it.
        return float(f"{number:.7g}") if self.type == "float32" else int(number)

    def registers_of(self, number: float) -> bytes:
        whole = number if self.type == "float32" else round(number)
        return self._in_order(struct.pack(_LAYOUTS[self.type], whole))


class Channel(_Point):
    """`fault_values` are numbers, before `scale`, by which the device says that it has no value.

    By default they are the two ends of a signed type.
    """

    bit: int | None = Field(None, ge=0, le=15)
    fault_values: tuple[float, ...] | None = None

    @model_validator(mode="after")
    def _bit_is_of_one_register(self) -> Self:
        if self.bit is not None and (self.is_a_bit or self.type.endswith("32")):
            raise ValueError("bit goes with one register of the input or holding table")
        return self

    @property
    def _faults(self) -> tuple[float, ...]:
        return _ENDS.get(self.type, ()) if self.fault_values is None else self.fault_values

    def reading_of(self, number: float) -> Reading:
        if self.bit is not None:
            number = int(number) >> self.bit & 1
        elif number in self._faults or (math.isfinite(number) and abs(number) >= 9.9e37):
            cause = f"the device sends {number:g}: over range, or an open sensor"
            return Reading.without_value(Quality.OVERLOAD, cause, number)
        return Reading(self.scaled(number), self.unit_sent)


class Output(_Point):
    """`safe` is the number, as on the wire, that makes it safe. `on` is for a switch."""

    table: Literal["holding", "coil"]
    safe: float | bool | None = None
    on: float | None = None

    @model_validator(mode="after")
    def _has_two_states(self) -> Self:
        if self.is_a_bit and (self.unit or self.on is not None or self.safe not in (None, 0, 1)):
            raise ValueError("a coil is a switch: it has no unit or on, and safe is 0 or 1")
        if self.unit and self.on is not None:
            raise ValueError("on goes with a switch, which has no unit")
        if not self.unit and self.number_for(0) == self.number_for(1):
            raise ValueError("on and safe must differ")
        for value in (0,) if self.unit else (0, 1):
            try:
                self.registers_of(self.number_for(value))
            except (struct.error, OverflowError):
                what = "on" if value else "safe"
                raise ValueError(f"give a number for {what} that {self.type} can hold") from None
        return self

    def number_for(self, value: float) -> float:
        if not value and self.safe is not None:
            return float(self.safe)
        if self.unit:
            return (value - self.offset) / self.scale
        return 0.0 if not value else float(not self.safe) if self.on is None else self.on


class _Block(NamedTuple):
    function: int
    first: int
    end: int
    names: tuple[str, ...]


def _blocks(channels: Mapping[str, Channel]) -> list[_Block]:
    """Neighbours are read together. A gap is never read, as it may not exist."""
    blocks: list[_Block] = []
    for name, channel in sorted(channels.items(), key=lambda item: (item[1].table, item[1].first)):
        function, last = _READS[channel.table], blocks[-1] if blocks else None
        if (
            last is not None
            and (last.function, channel.first <= last.end) == (function, True)
            and channel.end - last.first <= _MOST_PER_READ
        ):
            blocks[-1] = last._replace(end=max(last.end, channel.end), names=(*last.names, name))
        else:
            blocks.append(_Block(function, channel.first, channel.end, (name,)))
    return blocks


class ModbusDevice(Driver[Settings, Channel, Output]):
    settings_model = Settings
    channel_model = Channel
    output_model = Output
    reply_timeout_s = 1.0

    _has_tried = False

    @classmethod
    def conflicts(cls, channels: Mapping[str, Channel], outputs: Mapping[str, Output]) -> list[str]:
        return cls.sharing(
            (name, f"{output.table} {register}")
            for name, output in outputs.items()
            for register in range(output.first, output.end)
        )

    @classmethod
    def native_unit(cls, wired: Channel | Output) -> str:
        return wired.unit_sent

    @classmethod
    def node(cls, settings: Settings) -> int:
        return settings.node

    async def configure(self) -> str:
        framing, node, gap_s = self.settings.framing, self.settings.node, self.settings.gap_s
        self.link.gap_s = _GAP_S * (framing != "tcp") if gap_s is None else gap_s
        self._client = _modbus.Client(self.link, framing, node)
        self._blocks = _blocks(self.channels)
        # Only on TCP does a reply name its request. Elsewhere one that is owed from before the
        # loss may still come, so the line must stay silent for as long as a reply can take.
        quiet_s = self.link.timeout_s if self._has_tried and framing != "tcp" else 0.05
        self._has_tried = True
        points: list[_Point] = [*self.outputs.values(), *self.channels.values()]
        for point in points[:1]:
            count = point.end - point.first
            await self._client.get_in_step(_READS[point.table], point.first, count, quiet_s)
        await self.identified("")
        return f"Modbus {framing.upper()} device, node {node}"

    async def read(self) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        for block in self._blocks:
            readings |= await self._read(block)
        return readings

    async def _read(self, block: _Block) -> dict[str, Reading]:
        channels = {name: self.channels[name] for name in block.names}
        try:
            data = await self._client.read(block.function, block.first, block.end - block.first)
        except _modbus.Refusal as refusal:
            if len(channels) == 1:
                cause = f"{channels[block.names[0]].table} {block.first}: {refusal.words}"
                return {block.names[0]: Reading.without_value(Quality.INVALID, cause)}
            # One wrong register must not cost its neighbours their readings.
            readings: dict[str, Reading] = {}
            for name, channel in channels.items():
                readings |= await self._read(*_blocks({name: channel}))
            return readings
        return {name: c.reading_of(c.number_in(data, block.first)) for name, c in channels.items()}

    async def write(self, name: str, value: float) -> None:
        output = self.outputs[name]
        wanted = output.number_for(value)
        if output.is_a_bit:
            await self._client.write_coil(output.first, bool(wanted))
        else:
            try:
                data = output.registers_of(wanted)
            except (struct.error, OverflowError):
                raise InstrumentError(
                    f"{name}: {value:g} {output.unit_sent} does not fit its {output.type}"
                ) from None
            wanted = output.number_in(data, output.first)
            await self._client.write_registers(output.first, data)
        data = await self._client.read(
            _READS[output.table], output.first, output.end - output.first
        )
        if (found := output.number_in(data, output.first)) != wanted:
            raise InstrumentError(
                f"{self.link.description}: {output.table} {output.first} was set to {wanted:g}, "
                f"and reads back as {found:g}"
            )
