"""A bench's instruments, taken together."""

import asyncio
from collections.abc import Callable, Iterable, Mapping, Sequence

from daq.acquisition._instrument import Instrument, Report
from daq.bench import Bench
from drivers import DriverError, Quality, Reading
from drivers.transports import Transport

Veto = Callable[[], str | None]
"""Asked just before an output is set. It gives any reason not to."""

_COMMAND_PATIENCE_S = 6.0


def _no_veto() -> None:
    return None


class Station:
    def __init__(self, bench: Bench, transports: Mapping[str, Transport]) -> None:
        self.bench = bench
        self.listeners: list[Report] = []
        self.instruments = {
            name: Instrument(bench, name, transport, self._report)
            for name, transport in transports.items()
        }
        self._reading: dict[str, asyncio.Task[dict[str, Reading]]] = {}
        self._not_shut: dict[str, str] = {}
        self._in_doubt: set[str] = set()

    @property
    def unsafe(self) -> dict[str, str]:
        """Outputs that could not be switched off and may still be on, each with the cause."""
        return {name: cause for name, cause in self._not_shut.items() if self.may_be_on(name)}

    def may_be_on(self, output: str) -> bool:
        """One that was seen to be off stays so while its link is lost."""
        return self._owner(output).written.get(output) != 0

    def known(self, output: str) -> float | None:
        """Its value as read back, or None.

        One that was on when its link was lost stays unknown until it is set again, since the
        instrument may have lost its power meanwhile.
        """
        if self.loss(output) or (output in self._in_doubt and self.may_be_on(output)):
            return None
        return self._owner(output).written.get(output)

    def loss(self, output: str) -> str | None:
        """Says so if its instrument is out of reach."""
        instrument = self._owner(output)
        return None if instrument.is_online else f"{instrument.name} is lost"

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
        return self.bench.with_computed(readings)

    def missing(self, cause: str) -> dict[str, Reading]:
        return dict.fromkeys(self.bench.channels, Reading.without_value(Quality.MISSING, cause))

    async def apply(
        self, commands: Sequence[tuple[str, float]], veto: Veto = _no_veto
    ) -> dict[str, str]:
        """Set outputs in order. Returns the causes of those that failed.

        After a failure nothing more is turned on: gas must not follow an igniter that did not.
        `veto` can hold back only what would be turned on.
        """
        if all(value == 0 for _, value in commands):
            return await self.make_safe(name for name, _ in commands)
        return await self._in_order(commands, veto)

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

    async def write(
        self, output: str, value: float, veto: Veto = _no_veto, deadline: float | None = None
    ) -> str | None:
        """Returns the cause if it failed."""
        if deadline is None:
            deadline = asyncio.get_running_loop().time() + _COMMAND_PATIENCE_S
        try:
            await self._owner(output).write(output, value, deadline, veto)
        except DriverError as error:
            return str(error)
        # A fault in a driver must not keep the other outputs from being made safe.
        except Exception as error:
            return f"its driver failed: {error!r}"
        self._not_shut.pop(output, None)
        self._in_doubt.discard(output)
        return None

    async def _in_order(
        self, commands: Sequence[tuple[str, float]], veto: Veto = _no_veto
    ) -> dict[str, str]:
        deadline = asyncio.get_running_loop().time() + _COMMAND_PATIENCE_S
        failures: dict[str, str] = {}
        for name, value in commands:
            if value == 0:
                if cause := await self.write(name, 0, deadline=deadline):
                    failures[name] = self._not_shut[name] = cause
            elif failures:
                failures[name] = f"not tried, as {next(iter(failures))} failed"
            elif cause := await self.write(name, value, veto, deadline):
                failures[name] = cause
        return failures

    def _owner(self, output: str) -> Instrument:
        return self.instruments[self.bench.outputs[output].instrument]

    def _report(self, instrument: str, online: bool, text: str) -> None:
        if not online:
            self._in_doubt.update(self.instruments[instrument].outputs)
        for listener in self.listeners:
            listener(instrument, online, text)
