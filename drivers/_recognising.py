"""Which instrument is at the end of a cable, from what it says."""

import asyncio
import re
from collections.abc import Sequence
from typing import NamedTuple

from drivers import _propar, _scpi
from drivers.transports import LineSettings, Transport

_REPLY_S, _QUIET_S, _LISTENING_S = 0.4, 0.15, 2.5


class Recognised(NamedTuple):
    """`driver` is None for a SCPI instrument that has no driver of its own."""

    driver: str | None
    name: str
    serial: str = ""


_MODELS = {
    **{model: model.lower() for model in ("34970A", "34972A", "DAQ970A", "DAQ973A")},
    **{model: model.lower() for model in ("34401A", "34460A", "34461A", "34465A", "34470A")},
    "MODEL 2000": "keithley-2000",
    "1502": "fluke-1502a",
    "1594": "fluke-1594a",
    "1595": "fluke-1594a",
    "MILLIK": "millik",
    "SUPPLY": "scpi-supply",
}
_IDENTITY = re.compile(r"^[A-Za-z][ -+\--~]*,[ -+\--~]+,[ -+\--~]*,[ -~]+$", re.M)
# The group, where one matches, is the serial number.
_SIGNS = (
    (r";[0-9A-F]{4};$", "servomex", "a Servomex analyser"),
    (r"\{.\d\drdd(?:(?:[^;]*;){16} *([^; ]+))?|;HygroClip", "rotronic", "a Rotronic probe"),
    (r'^I4 A "(.*)"|^(?:ES|S [SD] +-?\d.*|I2 A .*)$', "mettler-toledo", "a Mettler Toledo balance"),
    (r"^t: +\S+ [CFKO]\b", "fluke-1502a", "a Fluke 1502A"),
    (r"^(?:.{6})?[-+ ] [ \d.,]{7}\d [a-z ]{3}$|^Stat {2}", "sartorius", "a Sartorius balance"),
    (r"(?s)\x10\x02.{3}\x02\x71\x63.([ -~]+)", "bronkhorst", "a Bronkhorst flow meter"),
)


def recognise(heard: bytes) -> Recognised | None:
    text = heard.decode("latin-1").replace("\r", "\n")
    # A milliK lists its scanners before itself.
    for identity in reversed(_IDENTITY.findall(text)):
        maker, model, *_ = identity.split(",")
        driver = next((d for sign, d in _MODELS.items() if sign in model.upper()), None)
        return Recognised(driver, f"a {maker.strip()} {model.strip()}", _scpi.serial_in(identity))
    for pattern, driver, name in _SIGNS:
        if found := list(re.finditer(pattern, text, re.M)):
            serials = (match[1] for match in found if match.lastindex)
            return Recognised(driver, name, next(serials, ""))
    return None


# Each asks for an identity or a reading, and changes nothing. The line ends after the binary one
# keep it out of the next command.
_SERIAL_NUMBER = _propar.read_request(_propar.Parameter(113, 3, "text"), 3)
QUESTIONS = {
    "scpi": b"*IDN?\r\n",
    "mettler-toledo": b"I4\r\n",
    "millik": b"mill:list?\r",
    "rotronic": b"{ 99RDD}\r",
    "sartorius": b"\x1bP\r\n",
    "bronkhorst": _propar.encode(_propar.Message(128, _SERIAL_NUMBER, 1)) + b"\r\n",
}
# The factory settings of the instruments that have a driver, and what each is asked there.
TRIES: tuple[tuple[LineSettings, tuple[str, ...]], ...] = (
    (LineSettings(), ("scpi", "mettler-toledo", "millik")),
    (LineSettings(baud=19200), ("scpi", "rotronic", "listen")),
    (LineSettings(baud=57600), ("scpi",)),
    (LineSettings(baud=38400), ("bronkhorst",)),
    (LineSettings(baud=2400), ("scpi",)),
    (LineSettings(baud=4800), ("scpi",)),
    (LineSettings(baud=1200, data_bits=7, parity="odd"), ("sartorius",)),
    (LineSettings(parity="odd"), ("sartorius",)),
)


async def ask_what_it_is(
    transport: Transport, questions: Sequence[str]
) -> tuple[Recognised | None, bytes]:
    """Opens the port, and stops at the first answer that it knows. Also returns all that came."""
    loop, heard = asyncio.get_running_loop(), b""
    await transport.open()
    try:
        for question in questions:
            if question in QUESTIONS:
                await transport.write(QUESTIONS[question])
            wait_s = _REPLY_S if question in QUESTIONS else _LISTENING_S
            deadline = loop.time() + _LISTENING_S
            while loop.time() < deadline and (data := await transport.read(wait_s)):
                heard, wait_s = heard + data, _QUIET_S
                if not transport.is_stream:
                    break
            found = recognise(heard)
            # A Mettler balance refuses the first question, and tells its number at the next.
            if found and (found.serial or found.driver != "mettler-toledo"):
                break
    finally:
        await transport.close()
    return recognise(heard), heard
