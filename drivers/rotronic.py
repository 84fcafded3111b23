"""Rotronic hygrometers that speak RO-ASCII (HygroClip 2)."""

import re
from typing import Literal, NamedTuple

from pydantic import Field

from drivers._driver import Driver
from drivers._errors import FrameError
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

_FIELDS = 19


class Settings(Options):
    """The defaults reach whichever probe is on the line."""

    device_type: str = Field(" ", pattern="^[A-Z ]$")
    node: int = Field(99, ge=0, le=99)


class Channel(Options):
    quantity: Literal["humidity", "temperature"]


class Reply(NamedTuple):
    humidity: Reading
    temperature: Reading
    identity: str


def decode_reply(line: bytes) -> Reply:
    """The answer to RDD, without its line end."""
    # The checksum can itself be ";" or a space, so it is taken by position.
    body, checksum = line[:-1], line[-1:]
    if not re.fullmatch(rb"\{.\d\drdd.*;", body, re.S):
        raise FrameError("not a reply to RDD")
    if checksum[0] != sum(body) % 64 + 32:
        raise FrameError("wrong checksum")
    fields = [field.strip() for field in body.decode("latin-1").split(";")]
    if len(fields) < _FIELDS:
        raise FrameError("too few fields")
    return Reply(
        _reading(fields[1], "%" if fields[2].lower() == "%rh" else fields[2]),
        _reading(fields[5], fields[6]),
        f"Rotronic {fields[17]}, serial {fields[16]}, firmware {fields[15]}",
    )


def _reading(text: str, unit: str) -> Reading:
    if re.fullmatch(r"[-+]?\d+(\.\d+)?", text):
        return Reading(float(text), unit)
    return Reading.without_value(Quality.INVALID, "the probe has no value: absent or starting up")


class Rotronic(Driver[Settings, Channel, Options]):
    settings_model = Settings
    channel_model = Channel
    factory_line = LineSettings(baud=19200)
    reply_timeout_s = 1.0

    @property
    def _request(self) -> bytes:
        return f"{{{self.settings.device_type}{self.settings.node:02d}RDD}}\r".encode()

    @classmethod
    def native_unit(cls, wired: Channel | Options) -> str:
        return "%" if isinstance(wired, Channel) and wired.quantity == "humidity" else "°C"

    async def configure(self) -> str:
        return (await self.link.resynchronise(self._request, decode_reply)).identity

    async def read(self) -> dict[str, Reading]:
        reply = await self.link.ask(self._request, decode_reply)
        return {name: getattr(reply, channel.quantity) for name, channel in self.channels.items()}
