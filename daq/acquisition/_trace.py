"""Every byte on every link, with its time, in a file of bounded size: one JSON object a line."""

import asyncio
import json
from collections.abc import Awaitable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Self, TypeVar

from daq.bench import Bench
from daq.clock import Clock
from daq.errors import InputError
from drivers import LinkError
from drivers.transports import Relay, Transport

T = TypeVar("T")

FORMAT = 1
LARGEST_BYTES = 8 * 2**20
_MOST_LINES_OF_A_SET_UP = 2000
_MOST_LINES_WAITING = 20_000
_FLUSH_AFTER_S = 0.2


class Trace:
    """A full file becomes FILE.1. The next begins with how each instrument was last set up, so
    that it can be played back alone.

    A thread does the writing, and its failure ends only the trace: a run matters more.
    """

    def __init__(self, path: Path, bench: Bench, clock: Clock) -> None:
        self.trouble: str | None = None
        self._path, self._older = path, path.with_name(path.name + ".1")
        self._head = {"trace": FORMAT, "utc_s": clock.utc_s(), "bench": bench.as_entry()}
        self._head |= {"channels": list(bench.channels), "links": {}}
        self._loop = asyncio.get_running_loop()
        self._origin = self._loop.time()
        self._thread = ThreadPoolExecutor(1, "trace")
        self._waiting: list[str] = []
        self._timer: asyncio.TimerHandle | None = None
        self._writing: asyncio.Future[None] | None = None
        self._set_ups: dict[str, list[str]] = {}
        self._setting_up: dict[str, list[str]] = {}
        self._size = 0

    def over(self, transports: Mapping[str, Transport]) -> dict[str, Transport]:
        """Begins the file. Returns transports that write to it."""
        self._head["links"] = {
            name: {"port": t.description, "is_stream": t.is_stream, "is_serial": t.is_serial}
            for name, t in transports.items()
        }
        try:
            for path in (self._path, self._older):
                if path.is_file() and not _is_a_trace(path):
                    raise InputError(f"{path} exists, and is not a trace; give another name")
            self._older.unlink(missing_ok=True)
            self._path.write_text(self._opening(), encoding="ascii", newline="\n")
        except OSError as error:
            raise InputError(
                f"the trace {self._path} cannot be written: {error.strerror}"
            ) from None
        return {name: Traced(transport, name, self) for name, transport in transports.items()}

    def add(self, link: str, **event: Any) -> None:
        if len(self._waiting) > _MOST_LINES_WAITING:
            self.trouble = self.trouble or "its disk does not keep up"
        if self.trouble:
            return
        time_s = round(self._loop.time() - self._origin, 4)
        line = json.dumps({"t": time_s, "link": link} | event) + "\n"
        self._waiting.append(line)
        if event.get("call") == "connect":
            self._setting_up[link] = []
        if (lines := self._setting_up.get(link)) is not None:
            lines += [line] * (len(lines) < _MOST_LINES_OF_A_SET_UP)
            if event.get("call") == "connected":
                self._set_ups[link] = self._setting_up.pop(link)
        if self._timer is None:
            self._timer = self._loop.call_later(_FLUSH_AFTER_S, self._flush)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        while self._writing is not None:
            writing, self._writing = self._writing, None
            await writing
            if self._waiting:
                self._flush()
        if self._waiting:
            self._write("".join(self._waiting), None)
        if self._timer is not None:
            self._timer.cancel()
        self._thread.shutdown()

    def _opening(self) -> str:
        text = json.dumps(self._head) + "\n"
        for link, lines in self._set_ups.items():
            text += "".join(lines) + json.dumps({"t": 0, "link": link, "call": "skip"}) + "\n"
        self._size = len(text)
        return text

    def _flush(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._timer = None
        if self._writing is not None and not self._writing.done():
            return
        text, self._waiting = "".join(self._waiting), []
        self._size += len(text)
        opening = self._opening() if self._size > LARGEST_BYTES else None
        self._writing = self._loop.run_in_executor(self._thread, self._write, text, opening)

    def _write(self, text: str, next_opening: str | None) -> None:
        try:
            with self._path.open("a", encoding="ascii", newline="\n") as file:
                file.write(text)
            if next_opening is not None:
                self._path.replace(self._older)
                self._path.write_text(next_opening, encoding="ascii", newline="\n")
        except OSError as error:
            self.trouble = f"{self._path} cannot be written: {error.strerror}"


def _is_a_trace(path: Path) -> bool:
    with path.open("rb") as file:
        return b'{"trace":'.startswith(file.read(9))


class Traced(Relay):
    """Bytes are written as the characters of Latin-1."""

    def __init__(self, inner: Transport, name: str, trace: Trace) -> None:
        super().__init__(inner)
        self.trace, self._name = trace, name

    def note(self, **event: Any) -> None:
        self.trace.add(self._name, **event)

    async def adapter(self) -> str:
        self.note(adapter=(adapter := await self.inner.adapter()))
        return adapter

    async def open(self) -> None:
        await self._noting_failure(self.inner.open(), "not_opened")

    async def close(self) -> None:
        await self.inner.close()

    async def write(self, data: bytes) -> None:
        await self._noting_failure(self.inner.write(data))
        self.note(sent=data.decode("latin-1"))

    async def read(self, timeout_s: float) -> bytes:
        if data := await self._noting_failure(self.inner.read(timeout_s)):
            # A read that does not wait is how a driver clears what has come unasked.
            self.note(**{"received" if timeout_s > 0 else "dropped": data.decode("latin-1")})
        return data

    async def _noting_failure(self, call: Awaitable[T], key: str = "failed") -> T:
        try:
            return await call
        except LinkError as error:
            self.note(**{key: str(error)})
            raise
