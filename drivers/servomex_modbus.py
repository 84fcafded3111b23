"""Servomex 4000 series gas analysers in either Modbus mode. It only reads."""

import asyncio
import math
import struct
from functools import partial
from typing import get_args

from pydantic import Field

from drivers import _modbus as modbus
from drivers._driver import Driver
from drivers._errors import InstrumentError
from drivers._link import Framer
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.servomex import Channel, Input, flagged
from drivers.transports import LineSettings

_INPUTS: tuple[str, ...] = get_args(Input)
_REGISTERS_EACH, _FLAGS_EACH = 7, 8
_ANALYSER_FLAGS_AT = 1000
# A real analyser lost a quarter of the requests that followed a reply at once, and none at 50 ms.
_GAP_S = 0.06
_EXCEPTIONS = {1: "illegal function", 2: "illegal data address"}


class Settings(Options):
    node: int = Field(30, ge=1, le=247, description="the slave address on its panel")
    framing: modbus.Framing = "rtu"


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
    # A float32 holds seven digits; the rest would be an artefact of widening it.
    return flagged(float(f"{value:.7g}"), unit, _letters(analyser_flags, "FM"), own)


class ServomexModbus(Driver[Settings, Channel, Options]):
    settings_model = Settings
    channel_model = Channel
    factory_line = LineSettings(baud=19200)
    reply_timeout_s = 1.0

    _token = 0

    @property
    def _framer(self) -> Framer:
        return partial(modbus.cut_reply, self.settings.framing, self.settings.node)

    async def configure(self) -> str:
        self._token = (self._token + 1) % 65536
        echo = struct.pack(">BHH", modbus.DIAGNOSTICS, 0, self._token)
        refusal = modbus.DIAGNOSTICS | modbus.EXCEPTION
        await self.link.resynchronise(
            self._request(modbus.DIAGNOSTICS, 0, self._token),
            lambda reply: reply == echo or reply[0] == refusal or None,
            self._framer,
        )
        blocks = await self._registers(len(_INPUTS))
        names = ((ident, _text(block[4:10])) for ident, block in zip(_INPUTS, blocks, strict=True))
        return f"Servomex 4000 series ({', '.join(f'{i} {name}' for i, name in names if name)})"

    async def read(self) -> dict[str, Reading]:
        numbers = {name: _INPUTS.index(channel.input) for name, channel in self.channels.items()}
        count = max(numbers.values(), default=0) + 1
        blocks = await self._registers(count)
        flags = await self._ask(modbus.READ_DISCRETE_INPUTS, 0, _FLAGS_EACH * count)
        (analyser,) = await self._ask(modbus.READ_DISCRETE_INPUTS, _ANALYSER_FLAGS_AT, 2)
        return {
            name: decode_channel(_INPUTS[number], blocks[number], flags[number], analyser)
            for name, number in numbers.items()
        }

    async def _registers(self, channels: int) -> list[bytes]:
        data = await self._ask(modbus.READ_INPUT_REGISTERS, 0, _REGISTERS_EACH * channels)
        size = 2 * _REGISTERS_EACH
        return [data[first : first + size] for first in range(0, len(data), size)]

    def _request(self, function: int, first: int, second: int) -> bytes:
        return modbus.request(self.settings.framing, self.settings.node, function, first, second)

    async def _ask(self, function: int, address: int, count: int) -> bytes:
        def decode(reply: bytes) -> bytes | None:
            if reply == struct.pack(">BHH", function, address, count):
                return None  # a two-wire RS-485 adapter hears its own request
            if reply[0] == function | modbus.EXCEPTION:
                why = _EXCEPTIONS.get(reply[-1], f"exception {reply[-1]}")
                raise InstrumentError(
                    f"{self.link.description} refused function {function} at address {address} "
                    f"({why}); check that node {self.settings.node} is the analyser"
                )
            return modbus.data_of(reply, function, count)

        await asyncio.sleep(_GAP_S)
        return await self.link.ask(self._request(function, address, count), decode, self._framer)
