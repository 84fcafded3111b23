"""Fluke 1502A thermometer readout."""

import re
from collections.abc import Mapping

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import FrameError
from drivers._fluke import converted
from drivers._options import Options
from drivers._reading import Reading
from drivers.platinum import Thermometer
from drivers.transports import LineSettings

_LABELLED = re.compile(rb"t: *(.*?) ([CFKO])(?: \d\d:\d\d:\d\d)?")


class Fluke1502A(Driver[Options, Thermometer, Options]):
    settings_model = _scpi.Settings
    channel_model = Thermometer
    factory_line = LineSettings(baud=2400)

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Thermometer], outputs: Mapping[str, Options]
    ) -> list[str]:
        return cls.sharing((name, "its one input") for name in channels)

    @classmethod
    def native_unit(cls, wired: Thermometer | Options) -> str:
        return "°C"

    async def configure(self) -> str:
        in_ohms = any(channel.probe for channel in self.channels.values())
        # No echo, and no readings unasked.
        for command in (b"DU=H\r", b"SA=0\r", b"U=O\r" if in_ohms else b"U=C\r"):
            await self.link.send(command)
        identity = await _scpi.Scpi(self.link, b"\r", self.settings).identify("1502")
        await self.identified(_scpi.serial_in(identity))
        return identity

    async def read(self) -> dict[str, Reading]:
        def decode(frame: bytes) -> re.Match[bytes]:
            if (match := _LABELLED.fullmatch(frame)) is None:
                raise FrameError("not a temperature")
            return match

        match = await self.link.ask(b"T\r", decode)
        return {
            name: converted(match[1], match[2], channel) for name, channel in self.channels.items()
        }
