"""What every instrument driver offers."""

from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable, Iterable, Mapping
from typing import ClassVar, Generic, TypeVar

from drivers._errors import InstrumentError
from drivers._link import Link
from drivers._options import Options
from drivers._reading import Reading
from drivers.transports import LineSettings

SettingsT = TypeVar("SettingsT", bound=Options)
ChannelT = TypeVar("ChannelT", bound=Options)
OutputT = TypeVar("OutputT", bound=Options)


class Driver(ABC, Generic[SettingsT, ChannelT, OutputT]):
    """One instrument. The caller makes one call at a time, and reconnects after a DriverError."""

    settings_model: ClassVar[type[Options]] = Options
    channel_model: ClassVar[type[Options]] = Options
    output_model: ClassVar[type[Options] | None] = None
    factory_line: ClassVar[LineSettings] = LineSettings()
    reply_timeout_s: ClassVar[float] = 2.0

    on_identity: Callable[[str], Awaitable[None]] | None = None
    """Set by the caller, which checks the serial number and makes the outputs safe in it."""

    warnings: tuple[str, ...] = ()
    """What the instrument has told of itself that is no fault, and that its user should know."""

    def __init__(
        self,
        link: Link,
        settings: SettingsT,
        channels: Mapping[str, ChannelT],
        outputs: Mapping[str, OutputT],
    ) -> None:
        self.link = link
        self.settings = settings
        self.channels = channels
        self.outputs = outputs

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, ChannelT], outputs: Mapping[str, OutputT]
    ) -> list[str]:
        """Why these channels and outputs cannot be on one instrument; empty if they can."""
        return []

    @classmethod
    def cautions(
        cls, channels: Mapping[str, ChannelT], outputs: Mapping[str, OutputT]
    ) -> list[str]:
        """What is allowed in this wiring, but unwise."""
        return []

    @classmethod
    def node(cls, settings: SettingsT) -> int | str | None:
        """Its address on a port that it shares; None if it must have the port to itself."""
        return None

    @staticmethod
    def sharing(uses: Iterable[tuple[str, str]]) -> list[str]:
        """The conflicts among pairs of a name and the terminal that it uses."""
        users: dict[str, list[str]] = {}
        for name, terminal in uses:
            users.setdefault(terminal, []).append(name)
        return [
            f"{' and '.join(names)} both use {t}" for t, names in users.items() if len(names) > 1
        ]

    @classmethod
    def native_unit(cls, wired: ChannelT | OutputT) -> str | None:
        """The unit of a channel or output, or None where only the instrument can tell."""
        return None

    def output_unit(self, name: str) -> str:
        """The unit in which `write` takes its value, once connected. Empty for a switch."""
        return self.native_unit(self.outputs[name]) or ""

    def most(self, name: str) -> tuple[float, str] | None:
        """The most that an output can give, once connected, and what holds it to that."""
        return None

    async def connect(self) -> str:
        """Open the link, configure the instrument and return its identity. Moves no output."""
        self.warnings = ()
        await self.link.open()
        return await self.configure()

    async def identified(self, serial: str) -> None:
        """For `configure` to call as soon as `write` can take 0, and before anything else can fail.

        `serial` is empty where the instrument tells none.
        """
        if self.on_identity is not None:
            await self.on_identity(serial)

    def warn(self, warning: str) -> None:
        if warning not in self.warnings:
            self.warnings += (warning,)

    async def close(self) -> None:
        await self.link.close()

    @abstractmethod
    async def configure(self) -> str:
        """Get in step with the instrument, set it up without a reset, and return its identity."""

    @abstractmethod
    async def read(self) -> dict[str, Reading]:
        """One fresh reading of each channel."""

    async def write(self, name: str, value: float) -> None:
        """Set an output, and confirm it by reading it back."""
        raise InstrumentError(f"{self.link.description} has no output {name!r}")
