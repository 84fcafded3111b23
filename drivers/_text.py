"""Any instrument that sends lines of text: the bench file says how to ask, and what to look for."""

import asyncio
import re
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from drivers import _patterns, _scpi
from drivers._driver import Driver
from drivers._errors import FrameError, InstrumentError, NoReplyError
from drivers._link import cut_line
from drivers._options import Options, Scaled
from drivers._patterns import Pattern
from drivers._reading import Quality, Reading
from drivers._talker import Listener

Bytes = Annotated[str, Field(max_length=200, pattern=r"^[\x00-\xff]*$")]

_LONGEST_LINE = 1024
# Noise and a wrong baud rate give these, and a loose pattern could find a number among them.
_NOISE = re.compile(r"[^ -~\t\x02\x03\x06\x1b°µμΩ²³øß]")
_SETUP_PAUSE_S = 0.1


class Settings(Options):
    """`identity` must be found in the answer to `identity_query`; its group is the serial number.

    `period_s` is the time between the lines of an instrument that talks by itself. `node` lets it
    share a port, and fills "{node}" in its commands.
    """

    terminator: Bytes = "\r\n"
    reply_terminator: Bytes | None = Field(None, min_length=1)
    setup: tuple[Bytes, ...] = ()
    identity_query: Bytes | None = Field(None, min_length=1)
    identity: Pattern | None = None
    period_s: float = Field(1, ge=0.01, le=3600)
    node: int | str | None = None

    @model_validator(mode="after")
    def _knows_its_identity(self) -> Self:
        if (self.identity_query is None) != (self.identity is None):
            raise ValueError("give identity_query and identity, a pattern for its answer, together")
        return self


class Channel(Scaled):
    """A line that matches `fault` or `unstable` has no value. `example` is a real line."""

    query: Bytes | None = Field(None, min_length=1)
    pattern: Pattern = Field(description="a regular expression with the number in ( )")
    fault: Pattern | None = None
    unstable: Pattern | None = None
    example: str | None = Field(None, max_length=_LONGEST_LINE)

    @model_validator(mode="after")
    def _finds_a_number(self) -> Self:
        if _patterns.value_group(self.pattern) is None:
            raise ValueError("the pattern needs ( ) round the number, as in 'T=\\s*(\\S+)'")
        if self.example is not None:
            try:
                reading = self.reading_in(self.example)
            except InstrumentError as error:
                raise ValueError(str(error)) from None
            if reading is None or reading.value is None:
                why = reading.cause if reading else "the pattern does not match it"
                raise ValueError(f"its example gives no value: {why}")
        return self

    def reading_in(self, line: str) -> Reading | None:
        """None for a line that says nothing of this channel."""
        if self.fault and _patterns.search(self.fault, line):
            return Reading.without_value(Quality.INVALID, f"the instrument says {line[:60]!r}")
        if self.unstable and _patterns.search(self.unstable, line):
            return Reading.without_value(Quality.UNSTABLE, "the instrument has not settled")
        if (match := _patterns.search(self.pattern, line)) is None:
            return None
        try:
            number = _patterns.number_in(match, _patterns.value_group(self.pattern) or 0)
        except FrameError as error:
            return Reading.without_value(Quality.INVALID, str(error))
        reading = _scpi.reading(number, (match.groupdict().get("unit") or self.unit_sent).strip())
        return reading if reading.value is None else reading._replace(value=self.scaled(number))


def _text(frame: bytes) -> str | None:
    try:
        line = frame.decode()
    except UnicodeDecodeError:
        line = frame.decode("latin-1")
    return None if len(line) > _LONGEST_LINE or _NOISE.search(line) else line


class TextInstrument(Driver[Settings, Channel, Options]):
    settings_model = Settings
    channel_model = Channel

    _listener: Listener | None = None
    _has_tried = False

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Channel], outputs: Mapping[str, Options]
    ) -> list[str]:
        unasked = [name for name, channel in channels.items() if channel.query is None]
        if 0 < len(unasked) < len(channels):
            return [f"{unasked[0]} has no query; give one to all its channels, or to none"]
        return []

    @classmethod
    def native_unit(cls, wired: Channel | Options) -> str | None:
        return wired.unit_sent if isinstance(wired, Channel) else None

    @classmethod
    def node(cls, settings: Settings) -> int | str | None:
        return settings.node

    async def configure(self) -> str:
        self._queries: dict[str | None, dict[str, Channel]] = {}
        for name, channel in self.channels.items():
            self._queries.setdefault(channel.query, {})[name] = channel
        self._latest: dict[str, tuple[float, Reading]] = {}
        self._of_no_use: dict[str, str] = {}
        self._ending = self.settings.reply_terminator or self.settings.terminator
        for command in self.settings.setup:
            async with self.link.transport.turn():
                await self.link.transport.write(self._request(command))
                # It may answer, and on a shared port nothing else may be asked meanwhile.
                await asyncio.sleep(_SETUP_PAUSE_S)
        identity = await self._identify()
        if None in self._queries:
            await self._listen()
        elif self._queries and not identity:
            await self._get_in_step()
        return identity or "Text instrument that tells no identity"

    async def close(self) -> None:
        if self._listener is not None:
            await self._listener.stop()
        await super().close()

    async def read(self) -> dict[str, Reading]:
        if self._listener is not None:
            self._listener.require_alive()
            oldest_s = asyncio.get_running_loop().time() - self._listener.stale_after_s
            late = Reading.without_value(Quality.STALE, "no line of late matches its pattern")
            fresh = {name: r for name, (at_s, r) in self._latest.items() if at_s >= oldest_s}
            return dict.fromkeys(self.channels, late) | fresh
        readings: dict[str, Reading] = {}
        for query, channels in self._queries.items():
            readings |= await self._ask(query or "", channels)
        return readings

    def _request(self, command: str) -> bytes:
        if self.settings.node is not None:
            command = command.replace("{node}", str(self.settings.node))
        return (command + self.settings.terminator).encode("latin-1", "replace")

    def _cut(self, buffer: bytearray) -> bytes | None:
        if not self._ending.strip("\r\n") or not self.link.transport.is_stream:
            return cut_line(buffer)
        if (at := buffer.find(self._ending.encode("latin-1"))) < 0:
            return None
        line = bytes(buffer[:at])
        del buffer[: at + len(self._ending)]
        return line.strip(b"\r\n")

    def _line(self, frame: bytes, command: str) -> str | None:
        """None for noise, and for the command's echo."""
        sent = self._request(command).removesuffix(self.settings.terminator.encode("latin-1"))
        return None if frame == sent else _text(frame)

    async def _identify(self) -> str:
        query, pattern = self.settings.identity_query, self.settings.identity
        if query is None or pattern is None:
            await self.identified("")
            return ""

        def decode(frame: bytes) -> tuple[str, str] | None:
            line = self._line(frame, query)
            if line is None or (match := _patterns.search(pattern, line)) is None:
                return None
            return line.strip(), (match[1] or "").strip() if match.re.groups else ""

        # One that talks by itself never falls silent.
        quiet_s = 0 if None in self._queries else _SETUP_PAUSE_S
        identity, serial = await self.link.resynchronise(
            self._request(query), decode, self._cut, quiet_s=quiet_s
        )
        await self.identified(serial)
        return identity

    async def _get_in_step(self) -> None:
        """With no identity to ask for, any line will do. Then a late one is waited out."""
        query = next(iter(self._queries)) or ""
        quiet_s = self.link.timeout_s if self._has_tried else _SETUP_PAUSE_S
        self._has_tried = True
        await self.link.resynchronise(
            self._request(query), lambda frame: self._line(frame, query), self._cut, quiet_s=quiet_s
        )

    async def _ask(self, query: str, channels: Mapping[str, Channel]) -> dict[str, Reading]:
        readings: dict[str, Reading] = {}
        lines: list[str] = []

        def collect(frame: bytes) -> bool | None:
            if (line := self._line(frame, query)) is not None:
                lines.append(line)
                for name, channel in channels.items():
                    if name not in readings and (reading := channel.reading_in(line)):
                        readings[name] = reading
            return len(readings) == len(channels) or None

        try:
            await self.link.ask(self._request(query), collect, self._cut)
        except NoReplyError:
            if not lines:
                raise
            # A line that is new may be a notice, with the value still to come. One that comes
            # again is its answer.
            if self._of_no_use.get(query) != lines[-1]:
                await self.link.drain(self.link.timeout_s)
            self._of_no_use[query] = lines[-1]
            self.link.take_as_in_step()
        cause = f"its pattern does not match {lines[-1][:60]!r}"
        return dict.fromkeys(channels, Reading.without_value(Quality.INVALID, cause)) | readings

    async def _listen(self) -> None:
        loop, is_first = asyncio.get_running_loop(), True

        def take(frame: bytes) -> bool:
            nonlocal is_first
            # The first line may have lost its beginning, and with it a sign or a digit.
            line, is_first = None if is_first else _text(frame), False
            found = {n: c.reading_in(line) for n, c in self.channels.items() if line is not None}
            self._latest |= {name: (loop.time(), r) for name, r in found.items() if r is not None}
            return any(found.values())

        remedy = "check that it sends by itself every period_s, and that the pattern fits its lines"
        self._listener = Listener(self.link, self.settings.period_s, take, remedy, self._cut)
        await self._listener.start()
        # Channels on other lines of its round may be still to come.
        deadline = loop.time() + self._listener.stale_after_s
        while len(self._latest) < len(self.channels):
            if loop.time() > deadline:
                break
            await asyncio.sleep(_SETUP_PAUSE_S)
