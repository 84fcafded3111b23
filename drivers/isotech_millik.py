"""Isotech milliK: resistance on its two inputs, and on those of a millisKanner."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Literal

from pydantic import Field

from drivers import _scpi
from drivers._driver import Driver
from drivers._errors import InstrumentError, LinkError
from drivers._options import Options
from drivers._reading import Reading
from drivers.platinum import Thermometer


class Channel(Thermometer):
    input: int = Field(ge=1, le=47)
    range_ohm: Literal[115, 460, 500_000] = 460
    wires: Literal[3, 4] = 4
    current: Literal["normal", "root2"] = "normal"


class MilliK(Driver[Options, Channel, Options]):
    channel_model = Channel

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Channel], outputs: Mapping[str, Options]
    ) -> list[str]:
        return cls.sharing((name, f"input {channel.input}") for name, channel in channels.items())

    @classmethod
    def native_unit(cls, wired: Channel | Options) -> str:
        return "°C" if isinstance(wired, Channel) and wired.probe else "Ω"

    async def configure(self) -> str:
        self._scpi = _scpi.Scpi(self.link, b"\r")
        await self._scpi.send("MILLIK:REMOTE")
        scanners: set[bytes] = set()

        # One line comes for each unit on the chain, the milliK's last.
        def decode(frame: bytes) -> str | None:
            if b",milliskanner," in frame.lower():
                scanners.add(frame)
            return frame.decode("latin-1") if b",milliK," in frame else None

        identity = await self.link.resynchronise(b"mill:list?\r", decode)
        await self.identified(_scpi.serial_in(identity))
        # The scanners are chained to input 2.
        spans = [(10 * n, 10 * n + 7) for n in range(1, len(scanners) + 1)] or [(2, 2)]
        for name, channel in self.channels.items():
            if channel.input != 1 and not any(low <= channel.input <= top for low, top in spans):
                inputs = ", ".join(f"{a} to {b}" if a < b else str(a) for a, b in spans)
                raise InstrumentError(
                    f"{self.link.description} has no resistance input {channel.input} for {name}; "
                    f"with {len(scanners) or 'no'} millisKanner it has 1, {inputs}"
                )
        return identity

    async def close(self) -> None:
        with suppress(LinkError):
            await self.link.send(b"MILLIK:LOCAL\r")
        await super().close()

    async def read(self) -> dict[str, Reading]:
        readings = {}
        for name, channel in self.channels.items():
            query = (
                f"SENSE:CHANNEL {channel.input};SENSE:FUNCTION RESISTANCE;"
                f"SENSE:RESISTANCE:RANGE {channel.range_ohm};"
                f"SENSE:RESISTANCE:WIRES {channel.wires};"
                f"SENSE:CURRENT {channel.current.upper()};READ?"
            )
            ohms = _scpi.reading(await self._scpi.ask(query, _scpi.number), "Ω")
            readings[name] = channel.probe.convert(ohms) if channel.probe else ohms
        return readings
