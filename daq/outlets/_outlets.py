"""The outlets that a bench file asks for."""

import asyncio
from typing import TYPE_CHECKING, Self

from daq.bench import Bench
from daq.outlets._central import Syncer
from daq.outlets._outlet import Outlet, Report
from daq.store import Entry, Store

if TYPE_CHECKING:
    from daq.outlets._mqtt import Publisher


class Outlets:
    def __init__(self, bench: Bench, store: Store, simulated: bool, report: Report) -> None:
        self._publisher: Publisher | None = None
        self._all: list[Outlet] = []
        if bench.sections.mqtt is not None:
            from daq.outlets import _mqtt

            self._publisher = _mqtt.Publisher(bench, bench.sections.mqtt, store, simulated, report)
            self._all.append(self._publisher)
        if bench.sections.sync is not None:
            self._all.append(Syncer(bench.sections.sync, store, report))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        for outlet in self._all:
            outlet.finishing.set()
        for outlet in self._all:
            await asyncio.get_running_loop().run_in_executor(None, outlet.finish)

    def start(self) -> None:
        """Once there is someone to hear their reports. It may be called again."""
        for outlet in self._all:
            outlet.start()

    def follow(self, run: str, last: Entry | None) -> None:
        """Call before the run's next entry. `last` is where a resumed run stood."""
        if self._publisher is not None:
            self._publisher.follow(run, -1 if last is None else last.seq)
