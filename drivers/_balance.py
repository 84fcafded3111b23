"""What the drivers of balances share: one channel, the mass, and one output, which tares."""

from abc import abstractmethod
from collections.abc import Mapping

from drivers._driver import Driver
from drivers._options import Options
from drivers._reading import Quality, Reading

UNSETTLED = "the balance has not settled"
OVERLOADED = Reading.without_value(Quality.OVERLOAD, "the balance is overloaded")
UNDERLOADED = Reading.without_value(Quality.OVERLOAD, "the balance is underloaded: is its pan on?")


class Tare(Options):
    """An output that tares the balance each time that it is turned on."""


class Balance(Driver[Options, Options, Options]):
    output_model = Tare

    @classmethod
    def conflicts(
        cls, channels: Mapping[str, Options], outputs: Mapping[str, Options]
    ) -> list[str]:
        return cls.sharing(
            [*((n, "its pan") for n in channels), *((n, "its tare") for n in outputs)]
        )

    @classmethod
    def native_unit(cls, wired: Options) -> str | None:
        return "" if isinstance(wired, Tare) else "g"

    @abstractmethod
    async def weigh(self) -> Reading: ...

    @abstractmethod
    async def tare(self) -> None: ...

    async def read(self) -> dict[str, Reading]:
        return dict.fromkeys(self.channels, await self.weigh())

    async def write(self, name: str, value: float) -> None:
        if value:
            await self.tare()
