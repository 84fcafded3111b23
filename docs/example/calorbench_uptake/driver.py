"""An imaginary scale. "W?" gets "+0123.4 S", or "+0123.4 M" while it moves."""

import re

from drivers import Driver, FrameError, Options, Quality, Reading


def decode_weight(line: bytes) -> Reading:
    match = re.fullmatch(rb"([-+]\d{4}\.\d) ([SM])", line)
    if match is None:
        raise FrameError("not a weight")
    if match[2] == b"M":
        return Reading.without_value(Quality.UNSTABLE, "the scale is moving", float(match[1]))
    return Reading(float(match[1]), "g")


def decode_identity(line: bytes) -> str | None:
    """None passes over a line that is left from an earlier request."""
    return line.decode("latin-1") if line.startswith(b"TOY") else None


class ToyScale(Driver[Options, Options, Options]):
    async def configure(self) -> str:
        return await self.link.resynchronise(b"ID?\r\n", decode_identity)

    async def read(self) -> dict[str, Reading]:
        return dict.fromkeys(self.channels, await self.link.ask(b"W?\r\n", decode_weight))
