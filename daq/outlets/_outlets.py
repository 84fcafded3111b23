"""The outlets that a bench file asks for."""

import asyncio
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Self

from daq.alarms import Alarms
from daq.bench import Bench
from daq.outlets._addresses import Address
from daq.outlets._central import Syncer
from daq.outlets._notices import Notifier
from daq.outlets._outlet import Outlet, Report
from daq.store import Entry, Journal, Store

if TYPE_CHECKING:
    from daq.outlets._mqtt import Publisher


class Outlets:
    """`report` and `warn` are called from the outlets' threads."""

    def __init__(
        self,
        bench: Bench,
        store: Store,
        simulated: bool,
        report: Report,
        warn: Callable[[str], None] = lambda text: None,
        addresses: Sequence[Address] = (),
    ) -> None:
        self._publisher: Publisher | None = None
        self._notifiers = [Notifier(bench, each, store, simulated, report) for each in addresses]
        self._all: list[Outlet] = [*self._notifiers]
        if (spec := bench.sections.mqtt) is not None:
            from daq.outlets import _mqtt

            self._publisher = _mqtt.Publisher(bench, spec, store, simulated, report, warn)
            self._all.append(self._publisher)
        if bench.sections.sync is not None:
            self._all.append(Syncer(bench.sections.sync, store, report, warn))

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
        for outlet in self._all:
            outlet.follow(run, -1 if last is None else last.seq)

    def follow_live(self, journal: Journal, position: str | None, alarms: Alarms) -> None:
        """As `follow`, and with what is known of the run even while its database fails."""
        for notifier in self._notifiers:
            notifier.journals[journal.row.id] = journal
        if self._publisher is not None:
            self._publisher.show(journal, position, alarms)
        self.follow(journal.row.id, journal.last)
