"""Keeps one instrument usable: one call at a time, in the bench's units, reconnecting when lost."""

import asyncio
import math
from collections.abc import Callable
from contextlib import nullcontext, suppress

from daq import units
from daq.bench import Bench
from drivers import DriverError, InstrumentError, Link, LinkError, Quality, Reading
from drivers.transports import Transport

Report = Callable[[str, bool, str], None]
"""Told an instrument's name, whether it is online, and its identity or the cause of its loss."""

_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 15.0


def _words(error: Exception) -> str:
    return str(error) if isinstance(error, DriverError) else f"its driver failed: {error!r}"


class Instrument:
    def __init__(self, bench: Bench, name: str, transport: Transport, report: Report) -> None:
        spec, driver = bench.instruments[name], bench.drivers[name]
        self.name = name
        self.identity = ""
        self.channels = bench.channels_of(name)
        self.outputs = bench.outputs_of(name)
        self.written: dict[str, float] = {}
        """What each output was last set to, where the instrument took it."""
        self.link = Link(transport, spec.timeout_s or driver.reply_timeout_s)
        self._driver = driver(self.link, spec, self.channels, self.outputs)
        self._driver.on_identity = self._take_identity
        self._report = report
        self._lock = asyncio.Lock()
        self._online = asyncio.Event()
        self._needed_now = asyncio.Event()
        self._recovery: asyncio.Task[None] | None = None
        self._cause = "not connected"
        self._reported_lost = False
        # A crash may have left gas or a heater on.
        self._owed_safe = list(self.outputs)
        self._identified = False
        self._repeats: dict[str, tuple[float | None, int]] = {}

    async def connect(self) -> None:
        """Raises DriverError, and does not try again."""
        try:
            self._identified = False
            identity = await self._driver.connect()
            if not self._identified:
                await self._take_identity("")
            await self._make_safe_what_is_owed()
            self.identity = identity
        except Exception as error:
            self._cause = _words(error)
            await self._driver.close()
            raise DriverError(self._cause) from error
        self._online.set()

    async def _take_identity(self, serial: str) -> None:
        self._identified = True
        await self._make_safe_what_is_owed()

    async def _make_safe_what_is_owed(self) -> None:
        """Outputs are never turned on again on reconnecting: nothing may relight by itself."""
        for name in list(self._owed_safe):
            with suppress(InstrumentError), self.link.transport.urgent():
                await self._write(name, 0)

    @property
    def warnings(self) -> list[str]:
        """What is no fault, and should be known: of its wiring, and of what it has said."""
        return [*self._driver.cautions(self.channels, self.outputs), *self._driver.warnings]

    def wait_for_it(self, error: DriverError) -> None:
        """After `connect` has failed. Its outputs are made safe when it comes."""
        self._lose(error)

    @property
    def is_online(self) -> bool:
        return self._online.is_set()

    async def close(self) -> None:
        if self._recovery is not None:
            self._recovery.cancel()
            await asyncio.gather(self._recovery, return_exceptions=True)
        self._online.clear()
        await self._driver.close()

    def missing(self, cause: str) -> dict[str, Reading]:
        return dict.fromkeys(self.channels, Reading.without_value(Quality.MISSING, cause))

    async def read(self) -> dict[str, Reading]:
        """A reading of every channel; never raises."""
        async with self._lock:
            if not self._online.is_set():
                return self.missing(self._cause)
            try:
                raw = await self._driver.read()
                readings = {
                    name: self._unless_stuck(name, self._converted(name, raw[name]))
                    for name in self.channels
                }
            # Even a fault in a driver must not end a month's run.
            except Exception as error:
                self._lose(error)
                return self.missing(self._cause)
        if self._reported_lost:
            self._reported_lost = False
            self._report(self.name, True, self.identity)
        return readings

    async def write(
        self,
        name: str,
        value: float,
        deadline: float,
        veto: Callable[[], str | None] = lambda: None,
    ) -> None:
        """Tries across reconnections until `deadline`, then raises DriverError.

        `veto` is asked just before each try, and gives any reason not to send it after all.
        An output that could not be made safe is made so as soon as the instrument is back.
        """
        if value == 0 and name not in self._owed_safe:
            self._owed_safe.append(name)
        loop = asyncio.get_running_loop()
        while True:
            if self._online.is_set():
                with nullcontext() if value else self.link.transport.urgent():
                    async with self._lock:
                        try:
                            if self._online.is_set() and not veto():
                                return await self._write(name, value)
                        except LinkError as error:
                            self._lose(error)
            # It may have answered for long enough to be made safe, and then failed to set up.
            if value == 0 and name not in self._owed_safe:
                return None
            if reason := veto():
                raise DriverError(reason)
            if loop.time() >= deadline:
                raise LinkError(self._cause)
            self._needed_now.set()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._online.wait(), _FIRST_RETRY_S)

    async def _write(self, name: str, value: float) -> None:
        spec = self.outputs[name]
        try:
            if spec.sensor is not None:
                native = spec.sensor.terminal_value(value)
            else:
                native = value and units.converter(spec.unit, self._driver.output_unit(name))(value)
        except units.UnitError as error:
            raise InstrumentError(f"{name}: {error}") from None
        self.written.pop(name, None)
        await self._driver.write(name, native)
        self.written[name] = value
        if name in self._owed_safe:
            self._owed_safe.remove(name)

    def _converted(self, name: str, reading: Reading) -> Reading:
        spec, value = self.channels[name], reading.value
        if value is None:
            return reading
        if not math.isfinite(value):
            return Reading.without_value(Quality.INVALID, "the instrument sent no finite number")
        if spec.sensor is not None:
            return spec.sensor.convert(reading, spec.unit)
        if reading.unit == spec.unit:
            return reading
        try:
            converted = units.converter(reading.unit, spec.unit)(value)
        except units.UnitError as error:
            return Reading.without_value(Quality.INVALID, f"the instrument's unit {error}", value)
        raw = value if reading.raw is None else reading.raw
        return Reading(converted, spec.unit, reading.quality, reading.cause, raw)

    def _unless_stuck(self, name: str, reading: Reading) -> Reading:
        if (most := self.channels[name].most_repeats) is None:
            return reading
        previous, count = self._repeats.get(name, (math.nan, 0))
        # The first value after a break counts as a repeat: it may have stuck meanwhile.
        count = count + 1 if previous == reading.value else int(previous is None)
        self._repeats[name] = (reading.value, count)
        if count <= most or reading.value is None:
            return reading
        return Reading.without_value(Quality.STALE, "the value is not seen to move", reading.value)

    def _lose(self, error: Exception) -> None:
        self._cause = _words(error)
        self._repeats = dict.fromkeys(self.channels, (None, 0))
        self._online.clear()
        if not self._reported_lost:
            self._reported_lost = True
            self._report(self.name, False, self._cause)
        self._recovery = asyncio.create_task(self._recover())

    async def _recover(self) -> None:
        await self._driver.close()
        wait_s = _FIRST_RETRY_S
        while True:
            with suppress(DriverError):
                return await self.connect()
            self._needed_now.clear()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._needed_now.wait(), wait_s)
            wait_s = min(2 * wait_s, _LONGEST_RETRY_S)
