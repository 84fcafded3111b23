"""Sartorius balances that speak SBI (the Sartorius Balance Interface), in 16 or 22 characters."""

import asyncio
import re
from contextlib import suppress

from drivers._balance import OVERLOADED, UNDERLOADED, UNSETTLED, Balance
from drivers._errors import FrameError, InstrumentError, NoReplyError
from drivers._link import cut_line
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

_PRINT, _TARE, _SERIAL = b"\x1bP\r\n", b"\x1bT\r\n", b"\x1bx2_\r\n"
_WEIGHT = re.compile(
    r"(?:(?P<label>[NGTB][#12]?) +)?([-+ ]) *(\d+(?:[.,]\d*)?)(?:\[(\d)\])? *([A-Za-z%/]*) *"
)
_END_OF_A_WEIGHT = re.compile(rb"[#12]?[-+ \d.,\[\]]*[a-z]{0,3} *")
_LENGTHS = (14, 20)
# At 1200 baud a line takes 0.2 s.
_NEXT_LINE_S = 0.5
_LONGEST_SILENCE_S = 60.0
_TARE_TRIES = 15


def decode_line(line: bytes) -> Reading:
    """Matches words and not columns, which vary between models."""
    text = line.decode("latin-1")
    if match := _WEIGHT.fullmatch(text):
        if len(text) not in _LENGTHS:
            raise FrameError("not 16 or 22 characters")
        label, sign, digits, last_digit, unit = match.groups("")
        value = float(f"{sign.strip()}{digits.replace(',', '.')}{last_digit}")
        if label.startswith("T"):
            cause = "the balance prints its tare and no net weight; change its print format"
            return Reading.without_value(Quality.INVALID, cause, value)
        # A blank unit is how the balance says that it is still moving.
        if unit:
            return Reading(value, unit)
        return Reading.without_value(Quality.UNSTABLE, UNSETTLED, value)
    status = text.removeprefix("Stat").strip().lower()
    if status in ("h", "hh", "high"):
        return OVERLOADED
    if status in ("l", "ll", "low"):
        return UNDERLOADED
    if status == "--":
        return Reading.without_value(Quality.UNSTABLE, UNSETTLED)
    is_status = text.startswith("Stat") and len(text) >= _LENGTHS[0] and text.isprintable()
    if is_status or re.fullmatch(r"c|off|cal[ -~]*|([a-z]{3}\.)?err[ -~]*", status):
        return Reading.without_value(Quality.INVALID, f"the balance shows {status.upper()}")
    raise FrameError("not a weight or a status")


def _serial_in(line: bytes) -> str | None:
    """None for what a balance in auto-print sends meanwhile, such as a weight."""
    match = re.fullmatch(rb" *(?:Ser[A-Za-z. ]* )?([\w-]{5,}) *", line)
    return match[1].decode() if match and re.search(rb"\d{5}|[A-Z]{5}", match[1]) else None


class Sartorius(Balance):
    factory_line = LineSettings(baud=1200, data_bits=7, parity="odd", flow_control="rts-cts")
    reply_timeout_s = 1.0

    async def configure(self) -> str:
        self._silent_since: float | None = None
        self._is_labelled = False
        await self.link.resynchronise(_PRINT, self._note_format, timeout_s=5 * self.link.timeout_s)
        serial = ""
        with suppress(NoReplyError):  # older models do not know the command
            serial = await self.link.ask(_SERIAL, _serial_in)
        await self.link.resynchronise(_PRINT, self._note_format)
        await self.identified(serial)
        return f"Sartorius balance, serial {serial or 'not reported'}"

    def _note_format(self, line: bytes) -> Reading:
        reading = decode_line(line)
        self._is_labelled |= len(line) == _LENGTHS[1]
        return reading

    async def weigh(self) -> Reading:
        """A balance that is set to print when stable is silent until it is."""
        now = asyncio.get_running_loop().time()
        try:
            if self._silent_since is not None:
                await self.link.resynchronise(_PRINT, decode_line)
            reading = await self._print()
        except NoReplyError:
            self._silent_since = now if self._silent_since is None else self._silent_since
            if now - self._silent_since > _LONGEST_SILENCE_S:
                raise
            return Reading.without_value(Quality.UNSTABLE, f"{UNSETTLED}, or does not answer")
        self._silent_since = None
        return reading

    async def _print(self) -> Reading:
        heard: list[bytes] = []

        def whole(line: bytes) -> bytes | None:
            heard.append(line)
            # In auto-print, the first line may be the end of one that began before the request.
            is_short = len(line) < _LENGTHS[self._is_labelled]
            if len(heard) == 1 and is_short and _END_OF_A_WEIGHT.fullmatch(line):
                return None
            decode_line(line)
            return line

        line = await self.link.ask(_PRINT, whole)
        # A gross weight counts only if no tare and net follow it.
        for _ in range(3):
            if not line.startswith((b"G", b"B", b"T")):
                break
            deadline = asyncio.get_running_loop().time() + _NEXT_LINE_S
            if (following := await self.link.receive(cut_line, deadline)) is None:
                break
            line = following
        try:
            return decode_line(line)
        except FrameError as error:
            raise self.link.error(f"bad reply to {_PRINT!r} ({error})") from None

    async def tare(self) -> None:
        await self.link.send(_TARE)
        for _ in range(_TARE_TRIES):
            if (await self.weigh()).value == 0:
                return
            await asyncio.sleep(0.3)
        raise InstrumentError(f"{self.link.description} does not show zero after taring")
