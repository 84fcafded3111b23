"""Multimeters: the 34401A, the 34461A's family, and the Keithley 2000."""

from functools import partial

from simulators._device import Wiring
from simulators.instruments._platinum import resistance_ohm
from simulators.instruments._scpi import (
    Handler,
    ScpiDevice,
    ScpiError,
    keyword,
    number,
    out_of_range,
    switch,
)

_OVERLOAD = 9.9e37
_FUNCTIONS = {
    "VOLTage[:DC]": ("VOLT:DC", "volts", "VDC"),
    "CURRent[:DC]": ("CURR:DC", "current", "ADC"),
    "RESistance": ("RES", "ohms", "OHM"),
    "FRESistance": ("FRES", "ohms", "OHM4W"),
}


class _Multimeter(ScpiDevice):
    def reset(self) -> None:
        self._configure("VOLTage[:DC]", [])

    def commands(self) -> dict[str, Handler]:
        table: dict[str, Handler] = {
            "READ?": self._read,
            "[SENSe:]FUNCtion": self._set_function,
            "[SENSe:]FUNCtion?": lambda _: f'"{self._function_name()}"',
            "CONFigure?": lambda _: f'"{self._function_name()}"',
        }
        for notation in _FUNCTIONS:
            table |= {
                f"CONFigure:{notation}": partial(self._configure, notation),
                f"MEASure:{notation}?": partial(self._measure, notation),
                f"[SENSe:]{notation}:RANGe[:UPPer]": self._set_range,
                f"[SENSe:]{notation}:RANGe:AUTO": self._set_autorange,
                f"[SENSe:]{notation}:NPLC[ycles]": self._set_nplc,
                f"[SENSe:]{notation}:NPLC[ycles]?": lambda _: f"{self._nplc:+.8E}",
            }
        return table

    def _function_name(self) -> str:
        return _FUNCTIONS[self._function][0]

    def _configure(self, notation: str, arguments: list[str]) -> None:
        self._function, self._nplc = notation, 10.0
        self._range: float | None = None
        if arguments and arguments[0][:1].isdigit():
            self._set_range(arguments)

    def _measure(self, notation: str, arguments: list[str]) -> str:
        self._configure(notation, arguments)
        return self._read([])

    def _set_function(self, arguments: list[str]) -> None:
        short = keyword(arguments[0].strip("\"'"), *_FUNCTIONS)
        self._function = next(n for n in _FUNCTIONS if n.startswith(short[:3]))

    def _set_range(self, arguments: list[str]) -> None:
        self._range = number(arguments[0])

    def _set_autorange(self, arguments: list[str]) -> None:
        self._range = None if switch(arguments[0]) else self._range

    def _set_nplc(self, arguments: list[str]) -> None:
        if not 0.01 <= number(arguments[0]) <= 100:
            raise out_of_range()
        self._nplc = number(arguments[0])

    def _read(self, _: list[str]) -> str:
        self.busy_s = 0.04 + 2 * self._nplc / 50
        measure = _FUNCTIONS[self._function][1]
        value = _OVERLOAD
        for wire in self.wiring.channels.values():
            if wire.options["measure"] == measure and not wire.overloaded:
                unit = "V" if measure == "volts" else "A"
                value = resistance_ohm(wire) if measure == "ohms" else wire.measure(unit)
        return f"{value if abs(value) <= 1.2 * (self._range or 1e8) else _OVERLOAD:+.8E}"


class Agilent34401A(_Multimeter):
    """On RS-232, unless it is `on_gpib`."""

    on_gpib = False
    identity = "HEWLETT-PACKARD,34401A,SIMULATED,11-5-2"
    queue_length = 20

    def power_up(self, now_s: float) -> None:
        super().power_up(now_s)
        self._remote = False

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {
            "SYSTem:REMote": self._go_remote,
            "SYSTem:LOCal": lambda _: setattr(self, "_remote", False),
        }

    def _go_remote(self, _: list[str]) -> None:
        if self.on_gpib:
            raise ScpiError(514, "Command allowed only with RS-232")
        self._remote = True

    def _function_name(self) -> str:
        return super()._function_name().removesuffix(":DC")

    def _read(self, arguments: list[str]) -> str:
        if not (self._remote or self.on_gpib):
            raise ScpiError(550, "Command not allowed in local")
        return super()._read(arguments)


class Keysight34461A(_Multimeter):
    line_end = "\n"
    queue_length = 20

    def __init__(self, wiring: Wiring) -> None:
        self.identity = f"Keysight Technologies,{wiring.driver.upper()},SIMULATED,A.03.01-02.40"
        super().__init__(wiring)

    def _function_name(self) -> str:
        return super()._function_name().removesuffix(":DC")


class Keithley2000(_Multimeter):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2000,SIMULATED,A17  /A02  "
    line_end = "\r"
    no_error = '0,"No error"'

    def reset(self) -> None:
        super().reset()
        self._with_unit = False

    def commands(self) -> dict[str, Handler]:
        return super().commands() | {"FORMat:ELEMents": self._set_elements}

    def _set_elements(self, arguments: list[str]) -> None:
        self._with_unit = "UNIT" in [keyword(a, "READing", "CHANnel", "UNITs") for a in arguments]

    def _read(self, arguments: list[str]) -> str:
        return super()._read(arguments) + (_FUNCTIONS[self._function][2] if self._with_unit else "")
