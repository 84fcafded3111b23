"""A bench's instruments, taken together."""

import asyncio
from collections.abc import Iterable, Mapping, Sequence

from daq.acquisition._instrument import Instrument, Report
from daq.bench import Bench
from drivers import DriverError, Reading
from drivers.transports import Transport

_COMMAND_PATIENCE_S = 6.0


class Station:
    def __init__(self, bench: Bench, transports: Mapping[str, Transport]) -> None:
        self.bench = bench
        self.listeners: list[Report] = []
        self.instruments = {
            name: Instrument(bench, name, transport, self._report)
            for name, transport in transports.items()
        }
        self._reading: dict[str, asyncio.Task[dict[str, Reading]]] = {}

    @property
    def identities(self) -> dict[str, str]:
        return {name: instrument.identity for name, instrument in self.instruments.items()}

    async def connect(self, keep_trying: bool = False) -> dict[str, str]:
        """Connect to everything, and make every output safe. Returns all the faults, by name."""
        faults = {}

        async def bring_up(instrument: Instrument) -> None:
            try:
                await instrument.connect()
            except DriverError as error:
                faults[instrument.name] = str(error)
                if keep_trying:
                    instrument.wait_for_it(error)
            else:
                # A crash may have left gas or a heater on.
                faults.update(await self.make_safe(instrument.outputs))

        await asyncio.gather(*map(bring_up, self.instruments.values()))
        return {
            name: faults[name]
            for name in (*self.instruments, *self.bench.outputs)
            if name in faults
        }

    async def close(self) -> None:
        for task in self._reading.values():
            task.cancel()
        await asyncio.gather(*self._reading.values(), return_exceptions=True)
        await asyncio.gather(*(instrument.close() for instrument in self.instruments.values()))

    async def read(self, within_s: float) -> dict[str, Reading]:
        """Read all instruments at once. A late one is left to finish, and is not waited for."""
        started = {
            name: asyncio.create_task(instrument.read())
            for name, instrument in self.instruments.items()
            if instrument.channels and (name not in self._reading or self._reading[name].done())
        }
        self._reading |= started
        if started:
            await asyncio.wait(started.values(), timeout=within_s)
        readings = {}
        for name, instrument in self.instruments.items():
            if name in started and started[name].done():
                readings.update(started[name].result())
            elif instrument.channels:
                late = f"{instrument.link.description} did not answer within {within_s:g} s"
                readings.update(instrument.missing(late))
        return readings

    def missing(self, cause: str) -> dict[str, Reading]:
        return {
            name: reading
            for instrument in self.instruments.values()
            for name, reading in instrument.missing(cause).items()
        }

    async def apply(self, commands: Sequence[tuple[str, float]]) -> dict[str, str]:
        """Set outputs in order. Returns the causes of those that failed.

        After a failure nothing more is turned on: gas must not follow an igniter that did not.
        """
        if all(value == 0 for _, value in commands):
            return await self.make_safe(name for name, _ in commands)
        return await self._in_order(commands)

    async def make_safe(self, outputs: Iterable[str]) -> dict[str, str]:
        """All instruments at once, so that a dead one does not hold up the others."""
        wanted = set(outputs)
        results = await asyncio.gather(
            *(
                self._in_order([(name, 0) for name in instrument.outputs if name in wanted])
                for instrument in self.instruments.values()
            )
        )
        return {name: cause for failures in results for name, cause in failures.items()}

    async def _in_order(self, commands: Sequence[tuple[str, float]]) -> dict[str, str]:
        deadline = asyncio.get_running_loop().time() + _COMMAND_PATIENCE_S
        failures: dict[str, str] = {}
        for name, value in commands:
            if failures and value != 0:
                failures[name] = f"not tried, as {next(iter(failures))} failed"
                continue
            try:
                await self.instruments[self.bench.outputs[name].instrument].write(
                    name, value, deadline
                )
            except DriverError as error:
                failures[name] = str(error)
        return failures

    def _report(self, instrument: str, online: bool, text: str) -> None:
        for listener in self.listeners:
            listener(instrument, online, text)
