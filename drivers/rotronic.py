"""Rotronic hygrometers that speak RO-ASCII (HygroClip 2)."""

import re
from typing import Literal, NamedTuple

from pydantic import Field

from drivers._driver import Driver
from drivers._errors import FrameError, InstrumentError
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

_FIELDS = 19
_ANY_NODE = 99
# Bits of the alarm byte, which is the last field.
_POOR_SENSOR, _SIMULATED = 0x20, 0xC0


class Settings(Options):
    """The defaults reach whichever probe is on the line."""

    device_type: str = Field(" ", pattern="^[A-Z ]$")
    node: int = Field(_ANY_NODE, ge=0, le=_ANY_NODE)


class Channel(Options):
    quantity: Literal["humidity", "temperature"]


class Reply(NamedTuple):
    humidity: Reading
    temperature: Reading
    identity: str
    serial: str = ""
    is_poor: bool = False


def decode_reply(line: bytes) -> Reply:
    """The answer to RDD, without its line end."""
    # The checksum can itself be ";" or a space, so it is taken by position.
    body, checksum = line[:-1], line[-1:]
    if not re.fullmatch(rb"\{.\d\drdd.*;", body, re.S):
        raise FrameError("not a reply to RDD")
    if checksum[0] != sum(body) % 64 + 32:
        raise FrameError("wrong checksum")
    fields = [field.strip() for field in body.decode("latin-1").split(";")]
    if len(fields) < _FIELDS or not re.fullmatch("[0-9]{1,3}", fields[18]):
        raise FrameError("too few fields")
    alarms = int(fields[18])
    return Reply(
        _reading(fields[1], "%" if fields[2].lower() == "%rh" else fields[2], alarms),
        _reading(fields[5], fields[6], alarms),
        f"Rotronic {fields[17]}, serial {fields[16]}, firmware {fields[15]}",
        fields[16],
        bool(alarms & _POOR_SENSOR),
    )


def _reading(text: str, unit: str, alarms: int) -> Reading:
    if not re.fullmatch(r"[-+]?\d+(\.\d+)?", text):
        cause = "the probe has no value: absent or starting up"
        return Reading.without_value(Quality.INVALID, cause)
    if alarms & _SIMULATED:
        cause = "the probe is set to send fixed values; turn its simulator mode off"
        return Reading.without_value(Quality.INVALID, cause, float(text))
    return Reading(float(text), unit)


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

    @classmethod
    def node(cls, settings: Settings) -> int | None:
        return None if settings.node == _ANY_NODE else settings.node

    async def configure(self) -> str:
        reply = await self.link.resynchronise(self._request, self._decode)
        await self.identified(reply.serial)
        self._serial = reply.serial
        return reply.identity

    async def read(self) -> dict[str, Reading]:
        reply = await self.link.ask(self._request, self._decode)
        # A probe can be changed on its cable between two scans.
        if reply.serial != self._serial:
            raise InstrumentError(f"{self.link.description}: its probe has been changed")
        return {name: getattr(reply, channel.quantity) for name, channel in self.channels.items()}

    def _decode(self, line: bytes) -> Reply | None:
        # An RS-485 line can give a stray byte as it turns round.
        line = line[max(line.find(b"{"), 0) :]
        reply = decode_reply(line)
        if self.settings.node not in (_ANY_NODE, int(line[2:4])):
            return None
        if reply.is_poor:
            self.warn("the probe reports a poor humidity sensor; have it calibrated or replaced")
        return reply
