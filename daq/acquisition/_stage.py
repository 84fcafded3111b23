"""Where a bench's instruments are: real, simulated in this process, or served by another."""

import math
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from daq.acquisition._ports import claim_ports
from daq.acquisition._station import Station
from daq.acquisition._trace import Trace
from daq.bench import Bench
from daq.clock import Clock, require_speed
from daq.errors import InputError
from daq.settings import Layer
from drivers.transports import Transport

if TYPE_CHECKING:
    from daq.simulation import Fault, World
    from simulators import Rig


@dataclass
class Stage:
    """`world` is set while a simulated stage is open.

    `rig_age_s` is for a rig that is resumed. `wired_as` is for a rig whose sensors are not as
    `bench` says.
    """

    bench: Bench
    clock: Clock
    rig: "Rig | None" = None
    rig_options: dict[str, Any] = field(default_factory=dict)
    rig_age_s: float = 0.0
    faults: "Sequence[Fault]" = ()
    wired_as: Bench | None = None
    world: "World | None" = None
    trace: Path | None = None
    """Where every byte on every link is written."""
    ports: dict[str, list[str]] = field(default_factory=dict)
    """The names under which each instrument's port is claimed, once the stage is open."""

    @classmethod
    def choose(
        cls,
        bench: Bench,
        simulate: bool,
        speed: float | None,
        rig_settings: Layer,
        seed: int,
        faults: Sequence[str] = (),
    ) -> "Stage":
        require_speed(speed)
        if simulate:
            from daq.simulation import Fault, build_rig

            rig, options = build_rig(bench, rig_settings, seed)
            planned = [Fault.parse(text, bench) for text in faults]
            return cls(bench, Clock.simulated(speed or math.inf), rig, options, faults=planned)
        if rig_settings.values or faults:
            option = "--fault" if faults else "--set rig.…"
            raise InputError(f"{option} needs --simulate, or goes to `daq simulate`")
        served = bench.sections.served
        clock = Clock(served.speed, epoch_s=served.epoch_s) if served else Clock()
        if speed not in (None, clock.speed):
            why = f"its simulator runs at {clock.speed:g}" if served else "add --simulate"
            raise InputError(f"{bench.file.name} cannot run at --speed {speed:g}: {why}")
        return cls(bench, clock)

    @asynccontextmanager
    async def open(self) -> AsyncIterator[Station]:
        """The station, not yet connected. No other process can use its ports meanwhile."""
        async with AsyncExitStack() as stack:
            transports = await self._transports(stack)
            if self.trace is not None:
                trace = await stack.enter_async_context(Trace(self.trace, self.bench, self.clock))
                transports = trace.over(transports)
            station = Station(self.bench, transports)
            stack.push_async_callback(station.close)
            yield station

    @property
    def says_simulated(self) -> bool:
        return self.rig is not None or self.bench.sections.served is not None

    def facts(self, station: Station) -> dict[str, Any]:
        """What a run's first entry says of its bench."""
        return {
            "simulated": self.is_simulated(station),
            "rig": self.rig_options if self.rig else None,
            "bench": self.bench.as_entry(),
            "instruments": station.identities,
            "channels": self.bench.units,
        }

    def is_simulated(self, station: Station) -> bool:
        """Simulators say so in their identity, in case a bench file no longer does."""
        return self.says_simulated or any("SIMULATED" in i for i in station.identities.values())

    async def _transports(self, stack: AsyncExitStack) -> dict[str, Transport]:
        if self.rig is not None:
            from daq.simulation import LocalWorld

            self.world = world = LocalWorld(
                self.wired_as or self.bench, self.rig, self.rig_age_s, self.faults
            )
            stack.callback(world.close)
            return world.transports(self.bench)
        if served := self.bench.sections.served:
            from daq.simulation import RemoteWorld

            self.world = RemoteWorld(served.control_port)
            await self.world.truth({})
        self.ports = stack.enter_context(claim_ports(self.bench))
        return self.bench.transports()
