"""Mettler Toledo balances that speak MT-SICS."""

import re
from functools import partial

from drivers._balance import OVERLOADED, UNDERLOADED, UNSETTLED, Balance
from drivers._errors import FrameError, InstrumentError
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

_SETTLING_S = 15.0
_REFUSALS = {b"ES": "unknown command", b"ET": "a line error", b"EL": "cannot execute"}


def decode_weight(ident: bytes, line: bytes) -> Reading | None:
    """None for a line with another id, such as one that the print key sent."""
    if line in _REFUSALS:
        raise FrameError(_REFUSALS[line])
    if not line.startswith(ident + b" "):
        return None
    status = line[len(ident) + 1 :]
    if match := re.fullmatch(rb"([SDMN]) +(-?\d+(?:\.\d*)?) +([^ \d]+) *", status):
        if match[1] == b"S":
            return Reading(float(match[2]), match[3].decode("latin-1"))
        if match[1] == b"M":
            cause = "the mass is below the balance's minimum weight"
            return Reading.without_value(Quality.INVALID, cause, float(match[2]))
        return Reading.without_value(Quality.UNSTABLE, UNSETTLED, float(match[2]))
    if match := re.fullmatch(rb"[SD] +(Error \w+)", status):
        return Reading.without_value(Quality.INVALID, f"the balance shows {match[1].decode()}")
    states = {
        b"+": OVERLOADED,
        b"-": UNDERLOADED,
        b"I": Reading.without_value(Quality.UNSTABLE, UNSETTLED),
    }
    if status not in states:
        raise FrameError("not a weight or a status")
    return states[status]


def _quoted(ident: bytes, line: bytes) -> str | None:
    match = re.fullmatch(ident + rb' A "(.*)"', line)
    return match[1].decode("latin-1") if match else None


class MettlerToledo(Balance):
    factory_line = LineSettings(flow_control="xon-xoff")

    async def configure(self) -> str:
        # SI ends a stream that SIR began. "@" would too, but it also clears the tare.
        await self.link.send(b"SI\r\n")
        model = await self.link.resynchronise(b"I2\r\n", partial(_quoted, b"I2"))
        serial = await self.link.ask(b"I4\r\n", partial(_quoted, b"I4"))
        await self.identified(serial)
        return f"Mettler Toledo {model}, serial {serial}"

    async def weigh(self) -> Reading:
        return await self.link.ask(b"SI\r\n", partial(decode_weight, b"S"))

    async def tare(self) -> None:
        tare = await self.link.ask(
            b"T\r\n", partial(decode_weight, b"T"), timeout_s=_SETTLING_S + 1
        )
        if tare.quality is not Quality.GOOD:
            raise InstrumentError(f"{self.link.description} cannot tare: {tare.cause}")
