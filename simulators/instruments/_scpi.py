"""The SCPI grammar, from the instrument's side."""

import re
from collections import deque
from collections.abc import Callable
from functools import cache

from simulators._device import LineDevice, Reply, Wiring
from simulators.instruments._identity import serial_of

Handler = Callable[[list[str]], str | None]

_DEVICE_CLEAR = "\x03"
_ARGUMENT = re.compile(r"\s*\(.*?\)|[^,]+")


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        self.entry = f'{code:+d},"{text}"'


def illegal_value() -> ScpiError:
    return ScpiError(-224, "Illegal parameter value")


def out_of_range() -> ScpiError:
    return ScpiError(-222, "Data out of range")


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise illegal_value() from None


def switch(text: str) -> bool:
    return keyword(text, "ON", "1", "OFF", "0") in ("ON", "1")


def keyword(text: str, *choices: str) -> str:
    """The short form of the choice that `text` spells; choices are written as `TIMer`."""
    for choice in choices:
        if _grammar(choice).fullmatch(text):
            return re.sub("[a-z]", "", choice)
    raise illegal_value()


@cache
def _grammar(notation: str) -> re.Pattern[str]:
    """From the manuals' notation, such as `[SENSe:]VOLTage[:DC]:NPLC?`."""
    pattern = notation.replace("*", r"\*").replace("?", r"\?").replace("[", "(").replace("]", ")?")
    return re.compile(re.sub("([a-z]+)", r"(\1)?", pattern), re.IGNORECASE)


class ScpiDevice(LineDevice):
    identity: str
    line_end = "\r\n"
    no_error = '+0,"No error"'
    queue_length = 10

    def __init__(self, wiring: Wiring) -> None:
        self.now_s = 0.0
        self.busy_s = 0.0
        self._errors: deque[str] = deque()
        self._handlers = {
            "*IDN?": lambda _: self._identity(),
            "*OPC?": lambda _: "1",
            "*CLS": lambda _: self._errors.clear(),
            "*RST": lambda _: self.reset(),
            "SYSTem:ERRor?": lambda _: self._errors.popleft() if self._errors else self.no_error,
            **self.commands(),
        }
        self._found: dict[str, Handler] = {}
        super().__init__(wiring)

    def _identity(self) -> str:
        """It is also whatever else its bench file accepts."""
        identity = self.identity.replace("SIMULATED", serial_of(self.wiring))
        return f"{identity} {self.wiring.settings.get('identity') or ''}".removesuffix(" ")

    def commands(self) -> dict[str, Handler]:
        return {}

    def reset(self) -> None:
        """*RST, which keeps the error queue."""

    def power_up(self, now_s: float) -> None:
        self._errors.clear()
        self.reset()

    def queue_error(self, error: ScpiError) -> None:
        if len(self._errors) < self.queue_length:
            self._errors.append(error.entry)
        else:
            self._errors[-1] = ScpiError(-350, "Queue overflow").entry

    def answer(self, line: str, now_s: float) -> Reply | None:
        self.now_s, self.busy_s = now_s, 0.005
        answers, path = [], ""
        for command in line.rpartition(_DEVICE_CLEAR)[2].split(";"):
            header, _, rest = command.strip().partition(" ")
            if not header:
                continue
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            arguments = [part.strip() for part in _ARGUMENT.findall(rest)]
            try:
                if (text := self._run(header, arguments)) is not None:
                    answers.append(text)
            except ScpiError as error:
                self.queue_error(error)
        if not answers:
            return None
        return Reply((";".join(answers) + self.line_end).encode("latin-1"), self.busy_s)

    def _run(self, header: str, arguments: list[str]) -> str | None:
        if header not in self._found:
            matches = (
                run for name, run in self._handlers.items() if _grammar(name).fullmatch(header)
            )
            if (handler := next(matches, None)) is None:
                # What the bench file sends first is taken to be right for the real model.
                if any(
                    header == c.partition(" ")[0] for c in self.wiring.settings.get("setup", ())
                ):
                    return None
                raise ScpiError(-113, "Undefined header")
            self._found[header] = handler
        try:
            return self._found[header](arguments)
        except IndexError:
            raise ScpiError(-109, "Missing parameter") from None
