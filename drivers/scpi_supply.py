"""A programmable DC supply that speaks SCPI. Its output stays on if the link drops."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import InstrumentError
from drivers._options import Options
from drivers._reading import Reading

_SETTING_STEP_V = 0.02
_OWN_RANGE = 'that is its present range; if it has a higher one, try setup = ["VOLT:RANG HIGH"]'


class Settings(_scpi.Settings):
    voltage_limit_v: float = Field(60, gt=0)
    current_limit_a: float = Field(0.1, gt=0)


class Channel(Options):
    measure: Literal["volts", "current"]


class Output(Options):
    sets: Literal["voltage", "switch"]


class ScpiSupply(Driver[Settings, Channel, Output]):
    settings_model = Settings
    channel_model = Channel
    output_model = Output

    @classmethod
    def conflicts(cls, channels: Mapping[str, Channel], outputs: Mapping[str, Output]) -> list[str]:
        return cls.sharing((name, f"its {output.sets}") for name, output in outputs.items())

    @classmethod
    def native_unit(cls, wired: Channel | Output) -> str:
        if isinstance(wired, Channel):
            return "V" if wired.measure == "volts" else "A"
        return "V" if wired.sets == "voltage" else ""

    async def configure(self) -> str:
        self._scpi = _scpi.Scpi(self.link, settings=self.settings)
        identity = await self._scpi.identify()
        await self.identified(_scpi.serial_in(identity))
        # No *RST: it would turn the output off in mid-plateau.
        await self._scpi.command("*CLS", f"CURR {self.settings.current_limit_a:g}")
        self._most_v = None
        if any(output.sets == "voltage" for output in self.outputs.values()):
            self._most_v = await self._scpi.ask_if_known("VOLT? MAX")
        if self._most_v and self._most_v < self.settings.voltage_limit_v:
            self.warn(f"it gives at most {self._most_v:g} V: {_OWN_RANGE}")
        return identity

    def most(self, name: str) -> tuple[float, str] | None:
        if self.outputs[name].sets == "switch":
            return None
        if self._most_v and self._most_v < self.settings.voltage_limit_v:
            return self._most_v, _OWN_RANGE
        return self.settings.voltage_limit_v, "that is its voltage_limit_v"

    async def read(self) -> dict[str, Reading]:
        readings = {}
        for name, channel in self.channels.items():
            query = "MEAS:VOLT?" if channel.measure == "volts" else "MEAS:CURR?"
            # Some add the unit's letter.
            value = await self._scpi.ask(query, lambda text: _scpi.number(text.rstrip("VA")))
            readings[name] = _scpi.reading(value, self.native_unit(channel))
        return readings

    async def write(self, name: str, value: float) -> None:
        if self.outputs[name].sets == "switch":
            if value:
                # A supply that has lost power since it was configured has lost its limit too.
                await self._scpi.command(f"CURR {self.settings.current_limit_a:g}")
            await self._scpi.set(f"OUTP {bool(value):d}", "OUTP?", bool(value))
        elif 0 <= value <= self.settings.voltage_limit_v:
            await self._scpi.set(f"VOLT {value:g}", "VOLT?", value, _SETTING_STEP_V)
        else:
            limit = self.settings.voltage_limit_v
            raise InstrumentError(
                f"{name}: {value:g} V is outside 0 to {limit:g} V (voltage_limit_v)"
            )
