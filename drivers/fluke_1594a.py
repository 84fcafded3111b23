"""Fluke 1594A and 1595A thermometry bridges."""

import asyncio
import math
import re
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple

from pydantic import Field

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import FrameError, NoReplyError
from drivers._fluke import converted
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.platinum import Thermometer

_STAMPED = re.compile(rb"([^,]+),([CFKOR]),(\d+),(\d{4}-\d\d-\d\d \d\d:\d\d:\d\d)")
_NO_READING = -230
# A channel that had no reading is not waited for as long, so that the others keep their time.
_BRIEF_S = 0.3


class Settings(_scpi.Settings):
    """The bridge measures its channels in turn, and repeats a reading until it has a new one."""

    max_age_s: float = Field(10, gt=0, le=600)


class Channel(Thermometer):
    input: int = Field(ge=1, le=24)


class _Seen(NamedTuple):
    """A channel's latest stamp, when that came on the loop's clock, and the stamp before it.

    Only a stamp that `came_again` shows that the scans are quicker than the bridge.
    """

    stamp: bytes = b""
    since_s: float = -math.inf
    before: bytes = b""
    came_again: bool = False


def _seconds_apart(*stamps: bytes) -> float:
    try:
        times = [datetime.fromisoformat(stamp.decode()) for stamp in stamps]
    except ValueError:
        return 0
    return (max(times) - min(times)).total_seconds()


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
        scpi = _scpi.Scpi(self.link, settings=self.settings)
        identity = await scpi.identify("1594", "1595")
        await self.identified(_scpi.serial_in(identity))
        await scpi.errors()
        for channel in self.channels.values():
            await scpi.command(f"CALC{channel.input}:TYPE {'RES' if channel.probe else 'TEMP'}")
        # What the bridge holds now is of unknown age, so wait for a new reading of each channel.
        self._seen: dict[str, _Seen] = {}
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
        def decode(frame: bytes) -> re.Match[bytes]:
            if (match := _STAMPED.fullmatch(frame)) and int(match[3]) == channel.input:
                return match
            raise FrameError(f"not a reading of channel {channel.input}")

        seen = self._seen.get(name)
        try:
            # One query at a time: a second one would discard the reply to the first.
            match = await self.link.ask(
                b"FETC? %d\n" % channel.input,
                decode,
                timeout_s=_BRIEF_S if seen == _Seen() else None,
            )
        except NoReplyError:
            # With no reading it does not answer at all, and its error queue says why.
            code, _ = await self.link.resynchronise(
                b"SYST:ERR?\n", lambda frame: _scpi.queue_entry(frame.decode("latin-1"))
            )
            if code != _NO_READING:
                raise
            self._seen[name] = _Seen()
            cause = f"the bridge has no reading of channel {channel.input}; enable it on the panel"
            return Reading.without_value(Quality.STALE, cause)
        text, letter, _, stamp = match.groups()
        now = asyncio.get_running_loop().time()
        if seen is None:
            seen = self._seen[name] = _Seen(stamp)
        elif seen.stamp != stamp:
            seen = self._seen[name] = _Seen(stamp, now, seen.stamp if seen.came_again else stamp)
        elif not seen.came_again:
            seen = self._seen[name] = seen._replace(came_again=True)
        if now - seen.since_s > self.settings.max_age_s:
            return Reading.without_value(Quality.STALE, self._why_old(seen))
        return converted(text, letter, channel)

    def _why_old(self, seen: _Seen) -> str:
        stamps = [each.stamp for each in self._seen.values() if each.stamp]
        if seen.before:
            cycle_s = _seconds_apart(seen.stamp, seen.before)
        else:
            # The channels' stamps are evenly spread over one cycle.
            cycle_s = _seconds_apart(*stamps) * len(stamps) / max(len(stamps) - 1, 1)
        cause = f"the bridge repeats a reading for over max_age_s = {self.settings.max_age_s:g} s"
        if cycle_s <= self.settings.max_age_s:
            return cause
        return f"{cause}: its cycle takes {cycle_s:.0f} s; raise max_age_s above that"
