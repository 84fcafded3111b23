"""Shows each recorded scan to the simulated instruments, and reads it back through the drivers."""

import asyncio
from collections.abc import AsyncIterator, Iterator, Mapping
from dataclasses import replace
from typing import cast

from daq import progress, units
from daq.acquisition import Stage, Station, Sweep
from daq.bench import Bench, ChannelSpec
from daq.clock import Clock
from daq.errors import InputError
from daq.replaying._tape import Tape
from daq.simulation import LocalWorld
from daq.store import Entry, scan_readings
from drivers import Quality, Reading
from simulators.rigs.recorded import RecordedRig

_PATIENCE_S = 60.0
_FRAME_S = 0.01


def _as_it_was(spec: ChannelSpec, old: ChannelSpec | None) -> ChannelSpec:
    """The simulator gets the old sensor and the driver the new, so the raw signal is read anew."""
    kept = {
        key for key in ("sensor", "probe") if getattr(spec, key, None) and getattr(old, key, None)
    }
    keys = kept | {"unit"} if "sensor" in kept else kept
    changes = {key: getattr(old, key) for key in keys}
    if old is not None:
        changes["correction"] = old.correction
        if old.correction and units.is_same_kind(old.unit, unit := changes.get("unit", spec.unit)):
            to = units.converter(old.unit, unit)
            changes["correction"] = tuple((to(x), to(x + dx) - to(x)) for x, dx in old.correction)
    return spec.model_copy(update=changes)


class Playback:
    """Its stage is always simulated, whatever addresses the bench has, and it has no outlets."""

    def __init__(self, tape: Tape, bench: Bench, interval_s: float, speed: float) -> None:
        wired = {name: spec for name, spec in bench.channels.items() if spec.instrument}
        if lacking := [name for name in wired if name not in tape.units]:
            raise InputError(
                f"{tape.name} has no channel {lacking[0]!r}; take it out of {bench.file.name}"
            )
        self.tape, self._interval_s = tape, interval_s
        self._rig = RecordedRig(tape.units)
        old = tape.bench.channels if tape.bench else {}
        wired = {name: _as_it_was(spec, old.get(name)) for name, spec in wired.items()}
        self.stage = Stage(
            bench.with_outlets("off", "off"),
            Clock.simulated(speed),
            self._rig,
            wired_as=replace(bench, channels=wired),
        )
        self._show(self._readings(next(self._scans(), None)))

    async def play(self, station: Station) -> AsyncIterator[Sweep | Entry]:
        """Sweeps in place of scans. Every other entry comes as it is."""
        loop, world = asyncio.get_running_loop(), cast(LocalWorld, self.stage.world)
        due, number = loop.time(), 0
        for entry in progress.counted(self.tape.entries(), "Replaying", self.tape.length):
            if entry.kind != "scan":
                yield entry
                continue
            self._show(recorded := self._readings(entry))
            await asyncio.sleep(due - loop.time())
            # An instrument that talks unasked must not be heard with the scan before.
            if [port for port in world.ports.values() if port.talk_now()]:
                await asyncio.sleep(_FRAME_S)
            readings = await station.read(_PATIENCE_S)
            # There is no value to send down the wire for a reading that was lost.
            readings |= {
                name: recorded[name]
                for name, reading in readings.items()
                if name not in station.bench.formulas
                and recorded[name].value is None
                and reading.quality is not Quality.IDLE
            }
            station.bench.with_computed(readings)
            if self.tape.header is None:
                # A data file holds what a procedure takes, and not what that was computed from.
                readings |= {name: recorded[name] for name in station.bench.formulas}
            utc_s = self.stage.clock.epoch_s + entry.time_s
            yield Sweep(number, due, utc_s, 0, readings)
            due, number = max(due + self._interval_s, loop.time()), number + 1

    def _scans(self) -> Iterator[Entry]:
        return (entry for entry in self.tape.entries() if entry.kind == "scan")

    def _readings(self, scan: Entry | None) -> dict[str, Reading]:
        return scan_readings(self.tape.units, scan.data) if scan else {}

    def _show(self, readings: Mapping[str, Reading]) -> None:
        self._rig.shown |= {name: r.value for name, r in readings.items() if r.value is not None}
