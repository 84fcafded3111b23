"""Sartorius balances that speak SBI (the Sartorius Balance Interface), in 16 or 22 characters."""

import asyncio
import re
from contextlib import suppress

from drivers._balance import OVERLOADED, UNDERLOADED, UNSETTLED, Balance
from drivers._errors import FrameError, InstrumentError, NoReplyError
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

_PRINT, _TARE, _SERIAL = b"\x1bP\r\n", b"\x1bT\r\n", b"\x1bx2_\r\n"
_WEIGHT = re.compile(r"(?:(?:N1?|G#?) +)?([-+ ]) *(\d+(?:\.\d*)?)(?:\[(\d)\])? *([A-Za-z]*) *")
_LONGEST_SILENCE_S = 60.0
_TARE_TRIES = 15


def decode_line(line: bytes) -> Reading:
    """Matches words and not columns, which vary between models."""
    text = line.decode("latin-1")
    if match := _WEIGHT.fullmatch(text):
        if len(text) not in (14, 20):
            raise FrameError("not 16 or 22 characters")
        value = float(f"{match[1].strip()}{match[2]}{match[3] or ''}")
        # A blank unit is how the balance says that it is still moving.
        if match[4]:
            return Reading(value, match[4])
        return Reading.without_value(Quality.UNSTABLE, UNSETTLED, value)
    status = text.removeprefix("Stat").strip().lower()
    if status in ("h", "high"):
        return OVERLOADED
    if status in ("l", "low"):
        return UNDERLOADED
    if status == "--":
        return Reading.without_value(Quality.UNSTABLE, UNSETTLED)
    if status == "c" or status.startswith(("cal", "err")):
        return Reading.without_value(Quality.INVALID, f"the balance shows {status.upper()}")
    raise FrameError("not a weight or a status")


class Sartorius(Balance):
    factory_line = LineSettings(baud=1200, data_bits=7, parity="odd", flow_control="rts-cts")
    reply_timeout_s = 1.0

    async def configure(self) -> str:
        self._silent_since: float | None = None
        await self.link.resynchronise(_PRINT, decode_line, timeout_s=5 * self.link.timeout_s)
        serial = "not reported"
        with suppress(NoReplyError):  # older models do not know the command
            serial = await self.link.ask(_SERIAL, lambda line: line.decode("latin-1").strip())
        await self.link.resynchronise(_PRINT, decode_line)
        return f"Sartorius balance, serial {serial}"

    async def weigh(self) -> Reading:
        """A balance that is set to print when stable is silent until it is."""
        now = asyncio.get_running_loop().time()
        try:
            if self._silent_since is not None:
                await self.link.resynchronise(_PRINT, decode_line)
            reading = await self.link.ask(_PRINT, decode_line)
        except NoReplyError:
            self._silent_since = now if self._silent_since is None else self._silent_since
            if now - self._silent_since > _LONGEST_SILENCE_S:
                raise
            return Reading.without_value(Quality.UNSTABLE, f"{UNSETTLED}, or does not answer")
        self._silent_since = None
        return reading

    async def tare(self) -> None:
        await self.link.send(_TARE)
        for _ in range(_TARE_TRIES):
            if (await self.weigh()).value == 0:
                return
            await asyncio.sleep(0.3)
        raise InstrumentError(f"{self.link.description} does not show zero after taring")
