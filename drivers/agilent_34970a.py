"""Agilent/Keysight 34970A, 34972A, DAQ970A and DAQ973A: scanners with relay and output cards."""

import re
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import FrameError, InstrumentError
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.transports import LineSettings

_DEVICE_CLEAR = b"\x03\n"
_DAC_LIMIT_V = 12.0
_DAC_STEP_V = 0.001
_UNITS = {"thermocouple": "°C", "rtd": "°C", "volts": "V", "current": "A", "ohms": "Ω"}
_LABELS = {"°C": ("C", "°C", "DEGC"), "V": ("VDC", "V"), "A": ("ADC", "A"), "Ω": ("OHM", "OHMS")}
_READING = re.compile(r"([-+]\d\.\d+E[-+]\d\d) ?([^,]{0,8}),(\d{3})")


class Channel(Options):
    input: int = Field(ge=101, le=399)
    measure: Literal["thermocouple", "rtd", "volts", "current", "ohms"]
    thermocouple: Literal["B", "E", "J", "K", "N", "R", "S", "T"] = "K"
    junction_c: float | None = Field(None, ge=-20, le=80)
    wires: Literal[2, 4] = 2
    r0_ohm: float = Field(100, gt=0)
    alpha: Literal[85, 91] = 85
    range: float | None = Field(None, gt=0)
    nplc: float = 1

    @model_validator(mode="after")
    def _fits_the_card(self) -> Self:
        number = self.input % 100
        if self.nplc not in (0.02, 0.2, 1, 2, 10, 20, 100, 200):
            raise ValueError("nplc must be 0.02, 0.2, 1, 2, 10, 20, 100 or 200")
        if self.measure == "current" and number not in (21, 22):
            raise ValueError("current is measured only on inputs 21 and 22 of a card")
        if self.wires == 4 and (self.measure not in ("rtd", "ohms") or number > 10):
            raise ValueError("four wires need an RTD or ohms on inputs 01 to 10 of a card")
        return self


class Output(Options):
    """A relay, one bit of a digital port, or a DAC."""

    relay: int | None = Field(None, ge=101, le=399)
    port: int | None = Field(None, ge=101, le=399)
    bit: int | None = Field(None, ge=0, le=7)
    dac: int | None = Field(None, ge=101, le=399)

    @model_validator(mode="after")
    def _is_one_thing(self) -> Self:
        given = [part for part in (self.relay, self.port, self.dac) if part is not None]
        if len(given) != 1 or (self.port is None) != (self.bit is None):
            raise ValueError("give one of: relay, dac, or port with bit")
        return self


def decode_sweep(text: str) -> dict[int, tuple[float, str]]:
    """Value and unit by input, from a reply with the unit and channel fields on."""
    found = _READING.findall(text)
    if _READING.sub("", text) != "," * (len(found) - 1) or not found:
        raise FrameError("not a list of readings with their channels")
    return {int(channel): (float(value), unit) for value, unit, channel in found}


def _set_up(channel: Channel, is_daq97x: bool) -> list[str]:
    at = f"(@{channel.input})"
    four_wire = "F" if channel.wires == 4 else ""
    if channel.measure == "thermocouple":
        fixed = channel.junction_c is not None
        commands = [
            f"CONF:TEMP TC,{channel.thermocouple},{at}",
            # Without this check a broken thermocouple can read as a plausible temperature.
            f"TEMP:TRAN:TC:CHEC ON,{at}",
            f"TEMP:TRAN:TC:RJUN:TYPE {'FIX' if fixed else 'INT'},{at}",
            *([f"TEMP:TRAN:TC:RJUN {channel.junction_c:g},{at}"] if fixed else []),
        ]
    elif channel.measure == "rtd":
        commands = [
            f"CONF:TEMP:{four_wire}RTD {channel.r0_ohm:.8g},{at}"
            if is_daq97x and channel.alpha == 85
            else f"CONF:TEMP {four_wire}RTD,{channel.alpha},{at}",
            f"TEMP:TRAN:{four_wire}RTD:RES {channel.r0_ohm:.8g},{at}",
        ]
    else:
        function = {"volts": "VOLT:DC", "current": "CURR:DC", "ohms": f"{four_wire}RES"}[
            channel.measure
        ]
        span = "AUTO" if channel.range is None else f"{channel.range:g}"
        return [f"CONF:{function} {span},{at}", f"{function}:NPLC {channel.nplc:g},{at}"]
    return [*commands, f"UNIT:TEMP C,{at}", f"TEMP:NPLC {channel.nplc:g},{at}"]


class Agilent34970A(Driver[Options, Channel, Output]):
    """The PC starts each sweep, so readings lie on its grid and none waits in the memory."""

    settings_model = _scpi.Settings
    channel_model = Channel
    output_model = Output
    factory_line = LineSettings(baud=57600, flow_control="xon-xoff")

    @classmethod
    def conflicts(cls, channels: Mapping[str, Channel], outputs: Mapping[str, Output]) -> list[str]:
        uses = [(name, f"input {channel.input}") for name, channel in channels.items()]
        uses += [(name, f"input {c.input + 10}") for name, c in channels.items() if c.wires == 4]
        for name, output in outputs.items():
            terminal = output.relay or output.dac or f"{output.port} bit {output.bit}"
            uses.append((name, f"output {terminal}"))
        scanned_slots = {channel.input // 100 for channel in channels.values()}
        return cls.sharing(uses) + [
            f"{name} is a relay of a scanned card, which each sweep would open"
            for name, output in outputs.items()
            if output.relay is not None and output.relay // 100 in scanned_slots
        ]

    @classmethod
    def cautions(cls, channels: Mapping[str, Channel], outputs: Mapping[str, Output]) -> list[str]:
        # A bit that floats does not toggle, so a heartbeat on one still fails safe.
        return [
            f"{name} is a digital bit, which becomes an input after a reset or a power cut, so "
            "that nothing holds it low; use a relay for gas, an igniter or a heater"
            for name, output in outputs.items()
            if output.bit is not None and name != "heartbeat"
        ]

    @classmethod
    def native_unit(cls, wired: Channel | Output) -> str:
        if isinstance(wired, Channel):
            return _UNITS[wired.measure]
        return "" if wired.dac is None else "V"

    async def configure(self) -> str:
        self._scpi = scpi = _scpi.Scpi(self.link, settings=self.settings)
        if self.link.transport.is_serial:
            await self.link.send(_DEVICE_CLEAR)
        identity = await scpi.identify("34970A", "34972A", "DAQ970A", "DAQ973A")
        is_daq97x = "DAQ97" in identity.upper()
        await self.identified(_scpi.serial_in(identity))
        # No *RST: it would open every relay and zero the DACs.
        await scpi.command("*CLS", "ABOR")
        if self.outputs:
            await self._stop_recalling(["MEM", "MMEM"] if is_daq97x else ["MEM"])
        if self.channels:
            for channel in self.channels.values():
                await scpi.command(*_set_up(channel, is_daq97x))
            # Each CONF replaces the scan list, the format and the trigger, so these come last.
            inputs = ",".join(str(channel.input) for channel in self.channels.values())
            await scpi.command(
                f"ROUT:SCAN (@{inputs})",
                "FORM:READ:UNIT ON",
                "FORM:READ:CHAN ON",
                "TRIG:SOUR IMM",
                "TRIG:COUN 1",
            )
        return identity

    async def _stop_recalling(self, subsystems: list[str]) -> None:
        """As shipped, it would close again the relays that were closed when its power failed."""
        for setting in (f"{subsystem}:STAT:REC:AUTO" for subsystem in subsystems):
            if recalls := await self._scpi.ask_if_known(f"{setting}?"):
                await self._scpi.set(f"{setting} OFF", f"{setting}?", 0)
            if recalls is not None:
                return
        self.warn(
            "it does not say what it does at power-on; choose a factory reset on its panel, or "
            "its relays may stay closed after a power cut"
        )

    async def read(self) -> dict[str, Reading]:
        if not self.channels:
            return {}
        # Autozero doubles the integration time; 50 Hz is the slower mains.
        sweep_s = sum(2 * channel.nplc / 50 for channel in self.channels.values())
        sweep = await self._scpi.ask("READ?", decode_sweep, self.link.timeout_s + sweep_s)
        if sweep.keys() != {channel.input for channel in self.channels.values()}:
            raise self.link.error("the scan list has been changed on the instrument")
        readings = {}
        for name, channel in self.channels.items():
            value, label = sweep[channel.input]
            unit = _UNITS[channel.measure]
            if not label or label.upper() in _LABELS[unit]:
                readings[name] = _scpi.reading(value, unit)
            else:
                cause = f"input {channel.input} has been changed to {label} on the instrument"
                readings[name] = Reading.without_value(Quality.INVALID, cause, value)
        return readings

    def most(self, name: str) -> tuple[float, str] | None:
        return None if self.outputs[name].dac is None else (_DAC_LIMIT_V, "that is its DAC's range")

    async def write(self, name: str, value: float) -> None:
        output, scpi = self.outputs[name], self._scpi
        wanted: float
        if output.relay is not None:
            wanted, query = bool(value), f"ROUT:CLOS? (@{output.relay})"
            command = f"ROUT:{'CLOS' if value else 'OPEN'} (@{output.relay})"
        elif output.bit is not None:
            query = f"SOUR:DIG:DATA:BYTE? (@{output.port})"
            others = int(await scpi.ask(query, _scpi.number)) & ~(1 << output.bit)
            wanted = others | bool(value) << output.bit
            command = f"SOUR:DIG:DATA:BYTE {wanted},(@{output.port})"
        else:
            if abs(value) > _DAC_LIMIT_V:
                raise InstrumentError(f"{name}: {value:g} V is beyond the DAC's ±12 V")
            wanted, query = value, f"SOUR:VOLT? (@{output.dac})"
            command = f"SOUR:VOLT {value:.3f},(@{output.dac})"
        await scpi.set(command, query, wanted, _DAC_STEP_V)
