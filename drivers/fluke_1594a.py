"""Fluke 1594A and 1595A thermometry bridges."""

import asyncio
import math
import re
from collections.abc import Mapping

from pydantic import Field

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import FrameError
from drivers._fluke import converted
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.platinum import Thermometer

_STAMPED = re.compile(rb"([^,]+),([CFKOR]),(\d+),(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)")
_QUEUE_ENTRY = re.compile(rb'[-+]?\d+, ?".*"')


class Settings(Options):
    """The bridge measures its channels in turn, and repeats a reading until it has a new one."""

    max_age_s: float = Field(10, gt=0, le=600)


class Channel(Thermometer):
    input: int = Field(ge=1, le=24)


class Fluke1594A(Driver[Settings, Channel, Options]):
    settings_model = Settings
    channel_model = Channel

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Channel], outputs: Mapping[str, Options]
    ) -> list[str]:
        return cls.sharing((name, f"input {channel.input}") for name, channel in channels.items())

    @classmethod
    def native_unit(cls, wired: Channel | Options) -> str:
        return "°C"

    async def configure(self) -> str:
        scpi = _scpi.Scpi(self.link)
        identity = await scpi.identify("1594", "1595")
        await scpi.errors()
        for channel in self.channels.values():
            await scpi.command(f"CALC{channel.input}:TYPE {'RES' if channel.probe else 'TEMP'}")
        # What the bridge holds now is of unknown age, so wait for a new reading of each channel.
        self._stamps: dict[str, tuple[bytes, float]] = {}
        loop = asyncio.get_running_loop()
        deadline = loop.time() + self.settings.max_age_s
        while any(r.quality is Quality.STALE for r in (await self.read()).values()):
            if loop.time() > deadline:
                break
            await asyncio.sleep(0.5)
        return identity

    async def read(self) -> dict[str, Reading]:
        return {name: await self._fetch(name, channel) for name, channel in self.channels.items()}

    async def _fetch(self, name: str, channel: Channel) -> Reading:
        found: list[re.Match[bytes]] = []

        def collect(frame: bytes) -> bool | None:
            if (match := _STAMPED.fullmatch(frame)) and int(match[3]) == channel.input:
                found.append(match)
                return None
            if _QUEUE_ENTRY.fullmatch(frame):
                return True
            raise FrameError(f"not a reading of channel {channel.input}")

        # With no reading it does not answer at all; the error queue always does.
        await self.link.ask(b"FETC? %d\nSYST:ERR?\n" % channel.input, collect)
        if not found:
            self._stamps[name] = (b"", -math.inf)
            cause = f"the bridge has no reading of channel {channel.input}; enable it on the panel"
            return Reading.without_value(Quality.STALE, cause)
        text, letter, _, stamp = found[-1].groups()
        now = asyncio.get_running_loop().time()
        if self._stamps.setdefault(name, (stamp, -math.inf))[0] != stamp:
            self._stamps[name] = (stamp, now)
        if now - self._stamps[name][1] > self.settings.max_age_s:
            return Reading.without_value(Quality.STALE, "the bridge repeats an old reading")
        return converted(text, letter, channel)
