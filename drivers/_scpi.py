"""The part of SCPI that all its instruments share."""

import re
from collections.abc import Callable
from typing import Annotated, TypeVar

from pydantic import Field

from drivers._errors import FrameError, InstrumentError, NoReplyError
from drivers._link import Link
from drivers._options import Options
from drivers._reading import Quality, Reading

T = TypeVar("T")

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_OVERLOAD = 9.9e37
_ERROR = re.compile(r'([-+]?\d+)[,;]\s*"?([A-Za-z].*?|)"?')
_LONGEST_ERROR_QUEUE = 32


class Settings(Options):
    """`setup` is sent before `*IDN?`. `identity` is a part of an identity to accept as well."""

    setup: tuple[Annotated[str, Field(pattern=r"^[ -~]+$")], ...] = ()
    identity: str | None = Field(None, min_length=1)


def number(text: str) -> float:
    # float() alone would take "nan", "inf" and "1_0".
    if not re.fullmatch(NUMBER, text.strip()):
        raise FrameError(f"{text!r} is not a number")
    return float(text)


def reading(value: float, unit: str) -> Reading:
    if abs(value) >= _OVERLOAD:
        return Reading.without_value(Quality.OVERLOAD, "overload or open input", value)
    return Reading(value, unit)


def serial_in(identity: str) -> str:
    """The third field of an identity. An instrument that does not know its number sends 0."""
    serial = [*identity.split(","), "", ""][2].strip()
    return serial if serial.strip("0") else ""


def flag_or_number(text: str) -> float:
    """Makers differ on whether a switch reads back as 1 or as ON."""
    return {"ON": 1.0, "OFF": 0.0}[text.upper()] if text.upper() in ("ON", "OFF") else number(text)


def queue_entry(text: str) -> tuple[int, str]:
    match = _ERROR.fullmatch(text)
    if match is None:
        raise FrameError("not an entry of the error queue")
    return int(match[1]), match[2]


class Scpi:
    def __init__(
        self, link: Link, terminator: bytes = b"\n", settings: Options | None = None
    ) -> None:
        self._link = link
        self._settings = settings if isinstance(settings, Settings) else Settings()
        self._terminator = terminator

    async def identify(self, *models: str) -> str:
        """Get in step on `*IDN?`, and refuse an instrument that is none of `models`."""
        for command in self._settings.setup:
            await self.send(command)
        try:
            found = await self._get_in_step()
        except NoReplyError as error:
            if b"local" not in self._link.heard.lower():
                raise
            raise NoReplyError(f'{error}; to leave local mode, try setup = ["SYST:REM"]') from None
        accepted = (*models, *filter(None, [self._settings.identity]))
        if accepted and not any(model.upper() in found.upper() for model in accepted):
            raise InstrumentError(
                f"{self._link.description}: expected a {' or '.join(accepted)} but found "
                f"{found!r}; check the address and the driver in the bench file, or accept it "
                f'with identity = "{[*found.split(","), found][1].strip()}"'
            )
        return found

    async def _get_in_step(self) -> str:
        own = (self._settings.identity or "").upper()

        def identity(frame: bytes) -> str | None:
            text = frame.decode("latin-1").strip()
            is_usual = re.match(r"[A-Za-z][^,]*,[^,]+,[^,]*,[^,]+", text)
            return text if is_usual or (own and own in text.upper()) else None

        return await self._link.resynchronise(b"*IDN?" + self._terminator, identity)

    async def ask_if_known(self, query: str) -> float | None:
        """None from a model that lacks the query, and so does not answer it with a number."""

        def parse(text: str) -> float | str:
            try:
                return flag_or_number(text)
            except FrameError:
                return text

        try:
            if isinstance(answer := await self.ask(query, parse), float):
                return answer
        except NoReplyError:
            await self._get_in_step()
        await self.errors()
        return None

    async def send(self, command: str) -> None:
        await self._link.send(command.encode("ascii") + self._terminator)

    async def ask(self, query: str, parse: Callable[[str], T], timeout_s: float | None = None) -> T:
        return await self._link.ask(
            query.encode("ascii") + self._terminator,
            lambda frame: parse(frame.decode("latin-1").strip()),
            timeout_s=timeout_s,
        )

    async def errors(self) -> list[str]:
        """Empty the error queue."""
        found = []
        for _ in range(_LONGEST_ERROR_QUEUE):
            code, text = await self.ask("SYST:ERR?", queue_entry)
            if code == 0:
                break
            found.append(f"{code:+d} {text}")
        return found

    async def command(self, *commands: str, tolerating: str | None = None) -> None:
        """Send commands, and raise on the first that the instrument refuses.

        Asking after each also keeps bursts short enough for a line with no flow control.
        """
        for command in commands:
            await self.send(command)
            if errors := [e for e in await self.errors() if e.split()[0] != tolerating]:
                raise InstrumentError(
                    f"{self._link.description} refused {command!r}: {'; '.join(errors)}"
                )

    async def set(self, command: str, query: str, wanted: float, tolerance: float = 0) -> None:
        """Set an output, and read it back."""
        # An error that was already queued must not be blamed on this command.
        await self.send("*CLS")
        await self.command(command)
        if abs((found := await self.ask(query, flag_or_number)) - wanted) > tolerance:
            raise InstrumentError(f"{self._link.description}: {command!r} reads back as {found:g}")
