"""Servomex 4000 series gas analysers in either Modbus mode. It only reads."""

import math
import struct
from typing import Literal, get_args

from pydantic import Field

from drivers import _modbus as modbus
from drivers._driver import Driver
from drivers._errors import InstrumentError
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.servomex import Channel, Input, flagged
from drivers.transports import LineSettings

_INPUTS: tuple[str, ...] = get_args(Input)
_REGISTERS_EACH, _FLAGS_EACH = 7, 8
_ANALYSER_FLAGS_AT = 1000
# Inputs 1008 to 1015 are a pair for each group: on calibration gas, and on which of the two.
_ON_CALIBRATION_GAS = 0b0101_0101 << 8
# A real analyser lost a quarter of the requests that followed a reply at once, and none at 50 ms.
_GAP_S = 0.06
_QUIET_S = 0.1


class Settings(Options):
    node: int = Field(30, ge=1, le=247, description="the slave address on its panel")
    framing: Literal["rtu", "ascii"] = "rtu"


def _text(data: bytes) -> str:
    # In the display's character set, 0x82 is a subscript 2.
    return data.replace(b"\x82", b"2").decode("latin-1").strip("\x00 |")


def _letters(bits: int, letters: str) -> str:
    return "".join(letter for bit, letter in enumerate(letters) if bits >> bit & 1)


def decode_channel(ident: str, registers: bytes, flags: int, analyser_flags: int) -> Reading:
    """From a channel's seven registers and eight discrete inputs."""
    (value,), unit = struct.unpack_from(">f", registers), _text(registers[10:])
    if not unit:
        return Reading.without_value(Quality.MISSING, f"the analyser has no channel {ident}")
    if not math.isfinite(value):
        return Reading.without_value(Quality.INVALID, f"the analyser shows {value}")
    own = _letters(flags, "F" if ident.startswith("E") else "FMCW")
    common = _letters(analyser_flags, "FM") + "C" * bool(analyser_flags & _ON_CALIBRATION_GAS)
    # A float32 holds seven digits; the rest would be an artefact of widening it.
    return flagged(float(f"{value:.7g}"), unit, common, own)


class ServomexModbus(Driver[Settings, Channel, Options]):
    settings_model = Settings
    channel_model = Channel
    factory_line = LineSettings(baud=19200)
    reply_timeout_s = 1.0

    @classmethod
    def node(cls, settings: Settings) -> int:
        return settings.node

    async def configure(self) -> str:
        self.link.gap_s = _GAP_S
        self._client = modbus.Client(self.link, self.settings.framing, self.settings.node)
        await self._client.get_in_step(modbus.DIAGNOSTICS, 0, 1, _QUIET_S)
        blocks = await self._registers(len(_INPUTS))
        names = ((ident, _text(block[4:10])) for ident, block in zip(_INPUTS, blocks, strict=True))
        return f"Servomex 4000 series ({', '.join(f'{i} {name}' for i, name in names if name)})"

    async def read(self) -> dict[str, Reading]:
        numbers = {name: _INPUTS.index(channel.input) for name, channel in self.channels.items()}
        count = max(numbers.values(), default=0) + 1
        blocks = await self._registers(count)
        flags = await self._ask(modbus.READ_DISCRETE_INPUTS, 0, _FLAGS_EACH * count)
        common = await self._ask(modbus.READ_DISCRETE_INPUTS, _ANALYSER_FLAGS_AT, 16)
        analyser = int.from_bytes(common, "little")
        return {
            name: decode_channel(_INPUTS[number], blocks[number], flags[number], analyser)
            for name, number in numbers.items()
        }

    async def _registers(self, channels: int) -> list[bytes]:
        data = await self._ask(modbus.READ_INPUT_REGISTERS, 0, _REGISTERS_EACH * channels)
        size = 2 * _REGISTERS_EACH
        return [data[first : first + size] for first in range(0, len(data), size)]

    async def _ask(self, function: int, address: int, count: int) -> bytes:
        try:
            return await self._client.read(function, address, count)
        except modbus.Refusal as refusal:
            raise InstrumentError(
                f"{refusal}; check that node {self.settings.node} is the analyser"
            ) from None
