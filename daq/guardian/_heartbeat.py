"""The heartbeat: an output that keeps a watchdog relay, in series with the gas valve, closed.

Only a rising edge feeds the watchdog, so making the output safe can never open a valve.
"""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from daq import registry
from daq.acquisition import Station, Veto
from daq.bench import Bench

HEARTBEAT = "heartbeat"

_PERIOD_S = 3.0
_SHORTEST_PULSE_S = 0.1
LAPSE_S = 12.0
"""The watchdog is set to a second more. After so long, a beat might let gas onto a cold burner."""


def lacks_heartbeat(bench: Bench) -> list[str]:
    """A warning, where some procedure would guard an output of this bench and it has none."""
    if HEARTBEAT in bench.outputs or not bench.outputs:
        return []
    roles = {o.name for procedure in registry.procedures() for o in procedure.outputs if o.guarded}
    wired = {
        at.get(role, role) for at in ({}, *bench.sections.positions.values()) for role in roles
    }
    if not (exposed := [name for name in bench.outputs if name in wired]):
        return []
    return [
        f"there is no [outputs.{HEARTBEAT}], so nothing switches {', '.join(exposed)} off if the "
        "computer stops or a cable comes out. Fit a watchdog relay, and a contactor that drops "
        "out with the relays' mains, as the manual's page on safety shows"
    ]


class Heartbeat:
    """One spell of beating. Once it has stopped or lapsed, it never beats again.

    `hindrance` gives any reason to leave a beat out, and `on_lapse` is told why it has lapsed.
    """

    def __init__(self, station: Station, hindrance: Veto, on_lapse: Callable[[str], None]) -> None:
        self._station = station
        self._hindrance = hindrance
        self._on_lapse = on_lapse
        self._loop = asyncio.get_running_loop()
        self._rose = self._loop.time()
        self._stopped = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self.lapse: str | None = None

    async def start(self, veto: Veto) -> str | None:
        """Gives the first beat. Returns the cause if that failed."""
        if (cause := await self.pulse(veto)) is None:
            self._rose = self._loop.time()
            self._task = asyncio.create_task(self._beat())
        return cause

    async def pulse(self, veto: Veto) -> str | None:
        """One rising edge, after which the output stays closed."""
        if self._station.known(HEARTBEAT) != 0:
            if cause := await self._station.write(HEARTBEAT, 0, veto):
                return cause
            await asyncio.sleep(_SHORTEST_PULSE_S)
        return await self._station.write(HEARTBEAT, 1, veto)

    def stop(self) -> None:
        """It is not cancelled: an exchange that is cut short would cost a reconnection."""
        self._stopped.set()

    async def finish(self) -> None:
        self.stop()
        if self._task is not None:
            await self._task

    def _veto(self) -> str | None:
        if self._stopped.is_set():
            return "it has been stopped"
        if self._too_late:
            return self._station.loss(HEARTBEAT) or "the computer was busy or asleep"
        return self._hindrance()

    @property
    def _too_late(self) -> bool:
        return self._loop.time() - self._rose > LAPSE_S

    async def _beat(self) -> None:
        # It starts just after a scan, and keeping that phase keeps it out of the scans' way.
        origin, half_s, cause = self._rose, _PERIOD_S / 2, None
        while True:
            now = self._loop.time()
            overdue = cause or now - self._rose > _PERIOD_S
            wait_s = 0 if overdue else half_s - (now - origin) % half_s
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stopped.wait(), max(wait_s, _SHORTEST_PULSE_S))
            if self._stopped.is_set():
                return
            if self._too_late:
                cause = self._hindrance() or self._veto()
                self.lapse = f"no heartbeat could be given for {LAPSE_S:g} s ({cause})"
                self._on_lapse(self.lapse)
                return
            if cause := self._veto():
                continue
            if cause is None and self._loop.time() - self._rose < _PERIOD_S - 0.5:
                cause = await self._station.write(HEARTBEAT, 0, self._veto)
            elif (cause := await self.pulse(self._veto)) is None:
                self._rose = self._loop.time()
