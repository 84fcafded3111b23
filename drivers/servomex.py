"""Servomex 4000 series gas analysers in continuous mode, where they only transmit."""

import asyncio
import re
from typing import Literal, NamedTuple

from pydantic import Field

from drivers._driver import Driver
from drivers._errors import FrameError
from drivers._options import Options
from drivers._reading import ON_CALIBRATION_GAS, Quality, Reading
from drivers._talker import Listener
from drivers.transports import LineSettings

Input = Literal["I1", "I2", "I3", "I4", "D1", "D2", "D3", "D4", "E1", "E2"]

_HEADER_FIELDS = 5
_CHANNEL_FIELDS = 8
_UNITS = {"vpm": "ppm"}


class Settings(Options):
    frame_period_s: float = Field(1, ge=1, le=9999)


class Channel(Options):
    input: Input


class Frame(NamedTuple):
    names: dict[str, str]
    readings: dict[str, Reading]


def decode_frame(line: bytes) -> Frame:
    """One frame, without its line end."""
    match = re.fullmatch(rb" (.*;)([0-9A-F]{4});", line, re.S)
    if match is None:
        raise FrameError("not a whole frame")
    if sum(match[1]) % 65536 != int(match[2], 16):
        raise FrameError("wrong checksum")
    fields = match[1].decode("latin-1").split(";")[:-1]
    count, spare = divmod(len(fields) - _HEADER_FIELDS, _CHANNEL_FIELDS)
    if spare or count < 1 or fields[4] != f"{count:02d}":
        raise FrameError("wrong number of fields")
    frame = Frame({}, {})
    analyser_flags = fields[2] + "C" * ("C" in fields[3])
    for start in range(_HEADER_FIELDS, len(fields), _CHANNEL_FIELDS):
        ident, name, text, unit, _alarms, *flags = fields[start : start + _CHANNEL_FIELDS]
        frame.names[ident] = name.strip("| ")
        frame.readings[ident] = _reading(text.strip(), unit.strip(), analyser_flags, "".join(flags))
    return frame


def _reading(text: str, unit: str, analyser_flags: str, flags: str) -> Reading:
    if not re.fullmatch(r"[-+]?\d*\.?\d+", text):
        return Reading.without_value(Quality.INVALID, f"the analyser shows {text!r}")
    return flagged(float(text), unit, analyser_flags, flags)


def flagged(value: float, unit: str, analyser_flags: str, flags: str) -> Reading:
    """Flags are the letters of continuous mode. The analyser's C is a group on calibration gas.

    Nothing says which channels are in that group, so it counts for all.
    """
    # Concentration alarms are the user's own limits: they say nothing against the value.
    states = (
        ("F" in analyser_flags, "reports a fault"),
        ("M" in analyser_flags, "is in maintenance"),
        ("F" in flags, "reports a fault on this channel"),
        ("M" in flags, "has this channel in maintenance"),
        ("C" in flags, "is calibrating"),
        ("W" in flags, "is warming up"),
    )
    if raised := [words for is_raised, words in states if is_raised]:
        cause = f"the analyser {' and '.join(raised)}"
        return Reading.without_value(Quality.INVALID, cause, value)
    if "C" in analyser_flags:
        return Reading(None, _UNITS.get(unit, unit), Quality.INVALID, ON_CALIBRATION_GAS, value)
    return Reading(value, _UNITS.get(unit, unit))


class Servomex(Driver[Settings, Channel, Options]):
    settings_model = Settings
    channel_model = Channel
    factory_line = LineSettings(baud=19200)

    _listener: Listener | None = None

    async def configure(self) -> str:
        remedy = (
            "check that the analyser is in continuous mode, with these line settings and the "
            "bench file's frame_period_s"
        )
        self._listener = Listener(self.link, self.settings.frame_period_s, self._take, remedy)
        self._stale_after_s = self._listener.stale_after_s
        await self._listener.start()
        fitted = ", ".join(f"{ident} {name}" for ident, name in self._frame.names.items() if name)
        return f"Servomex 4000 series ({fitted})"

    async def close(self) -> None:
        if self._listener is not None:
            await self._listener.stop()
        await super().close()

    async def read(self) -> dict[str, Reading]:
        if self._listener is not None:
            self._listener.require_alive()
        age_s = asyncio.get_running_loop().time() - self._heard_at
        readings = {}
        for name, channel in self.channels.items():
            reading = self._frame.readings.get(channel.input)
            if reading is None:
                cause = f"the analyser sends no channel {channel.input}"
                reading = Reading.without_value(Quality.MISSING, cause)
            elif age_s > self._stale_after_s:
                cause = "the analyser's frames are late or damaged"
                reading = Reading.without_value(Quality.STALE, cause, reading.value)
            readings[name] = reading
        return readings

    def _take(self, line: bytes) -> bool:
        try:
            self._frame = decode_frame(line)
        except FrameError:
            return False
        self._heard_at = asyncio.get_running_loop().time()
        return True
