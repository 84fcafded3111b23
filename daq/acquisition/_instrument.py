"""Keeps one instrument usable: one call at a time, in the bench's units, reconnecting when lost."""

import asyncio
import math
import re
from collections.abc import Callable
from contextlib import nullcontext, suppress

from daq import units
from daq.acquisition._trace import Traced
from daq.bench import Bench, ChannelSpec
from drivers import (
    DRIVERS,
    ON_CALIBRATION_GAS,
    DriverError,
    InstrumentError,
    Link,
    LinkError,
    Quality,
    Reading,
    recognise,
)
from drivers.transports import Transport

Report = Callable[[str, bool, str], None]
"""Told an instrument's name, whether it is online, and its identity or the cause of its loss."""

Remark = Callable[[str, str, str | None], None]
"""Told an instrument's name, "warning" or "alarm", and the words. No words end its alarm."""

_SIGNAL_UNITS = ("V", "mV", "A", "mA")
_FIRST_RETRY_S = 0.5
_LONGEST_RETRY_S = 15.0


class _Impostor(InstrumentError):
    """Another instrument answers at this one's address."""


def _holds(text: str | None, serial: str) -> bool:
    """A simulator adds a word to the number that the bench file gives it."""
    word = re.escape(serial.removesuffix("-SIMULATED"))
    return bool(text and serial and re.search(rf"(?<![\w-]){word}(-SIMULATED)?(?![\w-])", text))


def _words(error: Exception) -> str:
    return str(error) if isinstance(error, DriverError) else f"its driver failed: {error!r}"


class Instrument:
    def __init__(self, bench: Bench, name: str, transport: Transport, report: Report) -> None:
        spec, driver = bench.instruments[name], bench.drivers[name]
        self.name = name
        self.identity = ""
        self.reply_s: float | None = None
        """How long its last reading took."""
        self.on_remark: Remark | None = None
        self.impostor: str | None = None
        """Says so while another instrument stands in its place."""
        self.channels = bench.channels_of(name)
        self.outputs = bench.outputs_of(name)
        self.written: dict[str, float] = {}
        """What each output was last set to, where the instrument took it."""
        self.link = Link(transport, spec.timeout_s or driver.reply_timeout_s)
        self._driver = driver(self.link, spec, self.channels, self.outputs)
        self._driver.on_identity = self._take_identity
        self._bench = bench
        self._serial, self._adapter = spec.serial or "", ""
        self._earlier = ""
        self._warned: set[str] = set()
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
            self._note(call="connect", owed=self._owed_safe)
            identity = await self._driver.connect()
            if not self._identified:
                # A driver of another package may tell the number only as part of its identity.
                await self._take_identity(self._serial * _holds(identity, self._serial))
            await self._make_safe_what_is_owed()
            self.identity = identity
        except Exception as error:
            self._cause = _words(error) + self._whose_answer()
            if isinstance(error, _Impostor) and self.impostor is None:
                self.impostor = f"{self.name} stays off line: {self._cause}"
                self._remark("alarm", self.impostor)
            await self._driver.close()
            raise DriverError(self._cause) from error
        self._note(call="connected")
        if self.impostor is not None:
            self.impostor = None
            self._remark("alarm", None)
        self._online.set()

    async def _take_identity(self, serial: str) -> None:
        """Nothing is read from another instrument, and nothing of it is switched."""
        if self._serial and not serial:
            raise InstrumentError(
                f"{self.link.description} tells no serial number, and should be {self._serial}"
            )
        if serial and (known := self._serial or self._earlier) and not _holds(known, serial):
            owners = [n for n, s in self._bench.instruments.items() if _holds(s.serial, serial)]
            raise _Impostor(
                f"{self.link.description} answers with serial number {serial}"
                + "".join(f", which is that of {owner}" for owner in owners[:1])
                + f", in place of {known}; look for two cables or USB adapters that have changed "
                "places. If it has been replaced, give its serial in the bench file and start again"
            )
        if not self._serial and (self._adapter or not serial):
            adapter = await self.link.transport.adapter()
            if self._adapter not in ("", adapter):
                raise _Impostor(
                    f"{self.link.description} is now the USB adapter {adapter or 'of no name'}, "
                    f"in place of {self._adapter}; plug the adapters in as they were, and name "
                    "each port by its adapter (see `daq ports`)"
                )
            self._adapter = adapter
        self._serial, self._identified = self._serial or serial, True
        await self._make_safe_what_is_owed()

    def expect(self, identity: str) -> None:
        """For a run that goes on after a cut: it must be the instrument that the run began with."""
        if self._bench.instruments[self.name].serial or "not reported" in identity:
            return
        if identity and not _holds(identity, self._serial):
            is_another = bool(self._serial)
            self._serial, self._earlier = "", identity
            if is_another and self.is_online:
                self._lose(InstrumentError("it is not the instrument that the run began with"))

    def _whose_answer(self) -> str:
        found, instruments = recognise(self.link.heard), self._bench.instruments
        if found is None or self._identified:
            return ""
        kind = DRIVERS.get(found.driver or "")
        if type(self._driver) is kind or (kind is None and found.name[2:] in self._cause):
            return ""
        owners = [name for name in instruments if self._bench.drivers[name] is kind]
        whose = f", as {' or '.join(owners)} is: are two addresses swapped?" if owners else ""
        return f". That looks like {found.name}{whose}"

    def _remark(self, level: str, text: str | None) -> None:
        if self.on_remark is not None:
            self.on_remark(self.name, level, text)

    def _note(self, **event: object) -> None:
        if isinstance(self.link.transport, Traced):
            self.link.transport.note(**event, count=self.link.count)

    async def _make_safe_what_is_owed(self) -> None:
        """Outputs are never turned on again on reconnecting: nothing may relight by itself."""
        for name in list(self._owed_safe):
            with suppress(InstrumentError), self.link.transport.urgent():
                await self._write(name, 0)

    @property
    def warnings(self) -> list[str]:
        """What is no fault, and should be known: of its wiring, and of what it has said."""
        return [*self._driver.cautions(self.channels, self.outputs), *self._driver.warnings]

    def most(self, output: str) -> tuple[float, str] | None:
        """The most that it can give, in the output's unit, and what holds it to that."""
        spec = self.outputs[output]
        if spec.sensor or not self.is_online or (most := self._driver.most(output)) is None:
            return None
        try:
            return units.converter(self._driver.output_unit(output), spec.unit)(most[0]), most[1]
        except units.UnitError:
            return None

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
                self._note(call="read")
                now = asyncio.get_running_loop().time
                began = now()
                raw = await self._driver.read()
                self.reply_s = now() - began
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
        for warning in self._driver.warnings if self.on_remark else ():
            if warning not in self._warned:
                self._warned.add(warning)
                self._remark("warning", f"{self.name}: {warning}")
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
                                self._note(call="write", output=name, value=value)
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
            if reading.cause != ON_CALIBRATION_GAS:
                return reading
            # An adjustment takes it from `raw`, so there it must be as the channel would have it.
            sound = self._converted(name, Reading(reading.raw, reading.unit))
            return Reading.without_value(reading.quality, reading.cause, sound.value)
        return spec.with_correction(self._in_its_unit(spec, reading, value))

    def _in_its_unit(self, spec: ChannelSpec, reading: Reading, value: float) -> Reading:
        if not math.isfinite(value):
            return Reading.without_value(Quality.INVALID, "the instrument sent no finite number")
        if spec.sensor is not None:
            if reading.unit != spec.sensor.terminal_unit and reading.unit in _SIGNAL_UNITS:
                cause = f"the instrument sends {reading.unit}, not {spec.sensor.terminal_unit}"
                return Reading.without_value(Quality.INVALID, cause, value)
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
