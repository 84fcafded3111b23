"""Bench multimeters: Agilent/Keysight 34401A, the 34461A's family, and Keithley 2000.

A meter measures one function at a time: that of its first channel, or of an output that is on.
"""

from collections.abc import Mapping
from typing import ClassVar, Literal, Self

from pydantic import Field, model_validator

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import FrameError, NoReplyError
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.platinum import Thermometer
from drivers.transports import LineSettings

Function = Literal["volts", "current", "ohms"]

_UNITS = {"volts": "V", "current": "A", "ohms": "Ω"}
_SUCCESSORS = ("34410A", "34411A", "34460A", "34461A", "34465A", "34470A")
_ONLY_ON_RS232 = "+514"
_IDLE = Reading.without_value(Quality.IDLE, "")


class Channel(Thermometer):
    measure: Function
    wires: Literal[2, 4] = 2
    range: float | None = Field(None, gt=0)
    nplc: float = Field(10, ge=0.01, le=100)

    @model_validator(mode="after")
    def _probe_is_a_resistance(self) -> Self:
        if self.measure != "ohms" and (self.probe or self.wires == 4):
            raise ValueError('probe and wires go with measure = "ohms"')
        return self

    @property
    def function(self) -> str:
        ohms = "FRES" if self.wires == 4 else "RES"
        return {"volts": "VOLT:DC", "current": "CURR:DC", "ohms": ohms}[self.measure]


class Output(Options):
    selects: Function


class _Multimeter(Driver[Options, Channel, Output]):
    settings_model = _scpi.Settings
    channel_model = Channel
    output_model = Output
    model: ClassVar[str]
    relatives: ClassVar[tuple[str, ...]] = ()

    _selected: str | None = None

    @classmethod
    def conflicts(cls, channels: Mapping[str, Channel], outputs: Mapping[str, Output]) -> list[str]:
        measured = [channel.measure for channel in channels.values()]
        selected = [output.selects for output in outputs.values()]
        return [
            *cls.sharing(zip(channels, measured, strict=True)),
            *(f'add an output with selects = "{f}"' for f in measured[1:] if f not in selected),
            *(f'add a channel with measure = "{f}"' for f in selected if f not in measured),
        ]

    @classmethod
    def native_unit(cls, wired: Channel | Output) -> str:
        if isinstance(wired, Output):
            return ""
        return "°C" if wired.probe else _UNITS[wired.measure]

    def _preamble(self, identity: str) -> list[str]:
        return []

    async def configure(self) -> str:
        self._scpi = _scpi.Scpi(self.link, settings=self.settings)
        identity = await self._scpi.identify(self.model, *self.relatives)
        await self.identified(_scpi.serial_in(identity))
        await self._scpi.command("*CLS", *self._preamble(identity), tolerating=_ONLY_ON_RS232)
        await self._select(self._selected)
        return identity

    async def _select(self, measure: str | None) -> None:
        self._selected = measure
        self._active = next(
            (n for n, c in self.channels.items() if measure in (None, c.measure)), None
        )
        if self._active is not None:
            channel = self.channels[self._active]
            span = "RANG:AUTO ON" if channel.range is None else f"RANG {channel.range:g}"
            await self._scpi.command(
                f"CONF:{channel.function}",
                f"{channel.function}:{span}",
                f"{channel.function}:NPLC {channel.nplc:g}",
            )

    async def read(self) -> dict[str, Reading]:
        readings = dict.fromkeys(self.channels, _IDLE)
        if self._active is not None:
            channel = self.channels[self._active]

            # A meter that was reset, or turned by hand, would give volts for ohms.
            def parse(text: str) -> float:
                function, _, value = text.partition(";")
                if function.strip('"').removesuffix(":DC") != channel.function.removesuffix(":DC"):
                    raise FrameError(f"the meter is not set to {channel.function}")
                return _scpi.number(value)

            value = await self._scpi.ask(
                "FUNC?;:READ?", parse, self.link.timeout_s + 0.07 * channel.nplc
            )
            reading = _scpi.reading(value, _UNITS[channel.measure])
            readings[self._active] = channel.probe.convert(reading) if channel.probe else reading
        return readings

    async def write(self, name: str, value: float) -> None:
        selects = self.outputs[name].selects
        if value or self._selected == selects:
            await self._select(selects if value else None)


class Agilent34401A(_Multimeter):
    model = "34401A"
    relatives = _SUCCESSORS
    factory_line = LineSettings(stop_bits=2, flow_control="dtr-dsr")

    def _preamble(self, identity: str) -> list[str]:
        # On RS-232 it gives no reading in local mode. On GPIB this command is an error, and a
        # gateway hides which of the two it is on.
        on_gpib = self.link.description.upper().startswith("GPIB")
        return [] if on_gpib or self.model not in identity else ["SYST:REM"]


class Keithley2000(_Multimeter):
    """Bench files that give no baud rate were once read at 9600, so it is looked for there too."""

    model = "MODEL 2000"
    factory_line = LineSettings(baud=4800)

    def _preamble(self, identity: str) -> list[str]:
        return ["FORM:ELEM READ"]

    async def configure(self) -> str:
        try:
            return await super().configure()
        except NoReplyError as error:
            if f"({self.factory_line.baud} baud" not in self.link.description:
                raise
            await self.link.close()
            self.link.transport.set_baud(9600)
            await self.link.open()
            try:
                return await super().configure()
            except NoReplyError:
                await self.link.close()
                self.link.transport.set_baud(self.factory_line.baud)
                raise error from None
