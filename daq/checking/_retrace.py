"""Plays a trace back to the drivers, with no instrument: the same calls, and the same answers."""

import asyncio
import json
import math
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import BaseModel, Field, ValidationError

from daq.acquisition._instrument import Instrument
from daq.acquisition._trace import FORMAT, LARGEST_BYTES
from daq.bench import Bench, bench_of
from daq.errors import InputError
from daq.files import FilePath, read_bytes
from drivers import DriverError, LinkError, Reading
from drivers.transports import MemoryTransport

_LATIN_1 = r"^[\x00-\xff]*$"


class _Link(BaseModel):
    port: str
    is_stream: bool
    is_serial: bool


class _Head(BaseModel):
    trace: Literal[1]
    bench: dict[Literal["name", "file", "text"], str] = Field(min_length=3)
    channels: list[str]
    links: dict[str, _Link]


class _Event(BaseModel):
    t: float = Field(ge=0, le=1e8)
    link: str
    call: Literal["connect", "connected", "read", "write", "skip"] | None = None
    count: int = Field(0, ge=0)
    owed: list[str] = []
    output: str = ""
    value: float = Field(0, allow_inf_nan=False)
    sent: str | None = Field(None, pattern=_LATIN_1)
    received: str | None = Field(None, pattern=_LATIN_1)
    adapter: str | None = None
    failed: str | None = None
    not_opened: str | None = None


@dataclass(frozen=True)
class TraceFile:
    head: _Head
    events: list[_Event]

    @classmethod
    def read(cls, path: FilePath) -> Self:
        data = read_bytes(path, 4 * LARGEST_BYTES)
        encoding = json.detect_encoding(data)
        first, *lines = data.decode(encoding, "replace").lstrip("\ufeff \r\n").split("\n")
        try:
            head = _Head.model_validate_json(first)
        except ValidationError:
            raise InputError(
                f"{path} is not a trace of format {FORMAT}; give a file that --trace wrote"
            ) from None
        events = []
        for number, line in enumerate(lines, 2):
            try:
                events += [_Event.model_validate_json(line)] if line.strip() else []
            except ValidationError:
                # A crash can leave half of the last line.
                if number <= len(lines):
                    raise InputError(f"{path}, line {number} is damaged; delete it") from None
        return cls(head, events)

    def bench(self) -> Bench:
        bench = bench_of({str(key): text for key, text in self.head.bench.items()})
        return bench.with_only(self.head.channels, keep_outputs=True)


@dataclass
class Retraced:
    """What one instrument did. `readings` and `faults` have the times of the trace."""

    instrument: Instrument
    readings: list[tuple[float, dict[str, Reading]]] = field(default_factory=list)
    faults: list[tuple[float, str]] = field(default_factory=list)


class _Told(Instrument):
    """It connects when the trace says that it did, and not by itself."""

    async def _recover(self) -> None:
        await self._driver.close()

    async def obey(self, event: _Event) -> dict[str, Reading] | None:
        self.link.count = event.count
        if event.call == "read":
            return await self.read()
        if event.call == "connect":
            await self.close()
            self._owed_safe = [name for name in event.owed if name in self.outputs]
            await self.connect()
        elif event.output in self.outputs:
            await self.write(event.output, event.value, -math.inf)
        return None


class _Player(MemoryTransport):
    """The instrument's end. Each answer comes as long after its request as it did."""

    def __init__(self, name: str, link: _Link, events: list[_Event]) -> None:
        super().__init__(name, self)
        self.description, self.is_stream, self.is_serial = link.port, link.is_stream, link.is_serial
        self.events = events
        self.next = 0
        self.stirred = asyncio.Event()
        self.requests: list[bytes] = []
        self.failure: str | None = None

    def attach(self, deliver: Any, hang_up: Any) -> None:
        self.failure = None

    def detach(self) -> None:
        """Nothing is kept for a later opening."""

    def receive(self, data: bytes) -> None:
        self.requests.append(data)
        self.stirred.set()

    def _of_this_call(self, key: str) -> str | None:
        for index in range(self.next, len(self.events)):
            if self.events[index].call:
                break
            if (found := getattr(self.events[index], key)) is not None:
                return str(found)
        return None

    async def adapter(self) -> str:
        return self._adapter

    def begin_call(self) -> None:
        self.requests.clear()
        self._adapter = self._of_this_call("adapter") or ""
        self._refusal = self._of_this_call("not_opened")

    async def open(self) -> None:
        if self._refusal:
            raise LinkError(self._refusal)
        await super().open()

    async def write(self, data: bytes) -> None:
        if self.failure:
            raise LinkError(self.failure)
        await super().write(data)

    async def read(self, timeout_s: float) -> bytes:
        try:
            return await super().read(timeout_s)
        except LinkError as error:
            raise LinkError(self.failure or str(error)) from None

    def deliver(self, data: bytes) -> None:
        self._inbox.put(data)

    def fail(self, failure: str) -> None:
        self.failure = failure
        self._inbox.lose()


async def retrace(trace: TraceFile, bench: Bench) -> dict[str, Retraced]:
    """For an event loop in virtual time."""
    for name in bench.instruments.keys() - trace.head.links.keys():
        raise InputError(f"the trace has no instrument {name!r}, which {bench.file.name} has")
    played = await asyncio.gather(*(_play(trace, bench, name) for name in bench.instruments))
    return dict(zip(bench.instruments, played, strict=True))


async def _play(trace: TraceFile, bench: Bench, name: str) -> Retraced:
    loop = asyncio.get_running_loop()
    player = _Player(name, trace.head.links[name], [e for e in trace.events if e.link == name])
    called_s = 0.0

    def report(_: str, online: bool, text: str) -> None:
        result.faults += [] if online else [(called_s, text)]

    instrument = _Told(bench, name, player, report)
    result = Retraced(instrument)

    async def perform(event: _Event) -> None:
        try:
            if (readings := await instrument.obey(event)) is not None:
                result.readings.append((event.t, readings))
        except DriverError as error:
            report(name, False, str(error))
        finally:
            player.stirred.set()

    call = asyncio.create_task(asyncio.sleep(0))
    # The loop's time less the trace's. It is taken anew at each request.
    shift_s: float | None = None
    for event in player.events:
        player.next += 1
        if shift_s is None or event.call == "skip":
            shift_s = None if event.call == "skip" else loop.time() - event.t
        else:
            await asyncio.sleep(shift_s + event.t - loop.time() if event.sent is None else 0)
        if event.call in ("connect", "read", "write"):
            await call
            player.begin_call()
            call = asyncio.create_task(perform(event))
            called_s, shift_s = event.t, loop.time() - event.t
            await asyncio.sleep(0)
        elif event.call == "connected":
            await call
        elif event.sent is not None:
            while not player.requests and not call.done():
                player.stirred.clear()
                await player.stirred.wait()
            if player.requests and (sent := player.requests.pop(0)) != event.sent.encode("latin-1"):
                player.fail(f"the driver sends {sent!r} where the trace has {event.sent!r}")
            shift_s = loop.time() - event.t
        elif event.failed is not None:
            player.fail(event.failed)
        elif event.received is not None and not player.failure:
            player.deliver(event.received.encode("latin-1"))
            # The driver must see each piece as it did, and not two at once.
            await asyncio.sleep(1e-5)
    # A call that the trace's end has cut short has nothing to tell.
    await asyncio.wait([call], timeout=0.5)
    call.cancel()
    await asyncio.gather(call, return_exceptions=True)
    await instrument.close()
    return result
