"""Small benches for the tests of drivers, whose channels show whatever a test tells them to."""

from contextlib import asynccontextmanager
from pathlib import Path

import tomlkit

from daq.acquisition import Station
from daq.bench import load_bench
from daq.simulation import LocalWorld
from simulators.rigs.recorded import RecordedRig


class Panel(RecordedRig):
    """`outputs` has what each output was last driven to."""

    def __init__(self, bench, shown):
        super().__init__(bench.units)
        self.shown |= shown
        self.driven = {name: spec.unit for name, spec in bench.outputs.items()}
        self.outputs = {}

    def drive(self, name, value):
        self.outputs[name] = value


def written(instruments, channels, outputs=None, path="bench.toml", **more):
    """A channel or output with no instrument is on the first."""
    own = {"instrument": next(iter(instruments))}
    tables = {
        "instruments": instruments,
        "channels": {n: c if "formula" in c else own | c for n, c in channels.items()},
        "outputs": {n: own | o for n, o in (outputs or {}).items()},
    }
    Path(path).write_text(tomlkit.dumps(more | tables), encoding="utf-8")
    return Path(path)


@asynccontextmanager
async def on_a_panel(path, **shown):
    """Yields a station that is not yet connected, and its world."""
    bench = load_bench(path, for_procedures=False)
    world = LocalWorld(bench, Panel(bench, shown))
    station = Station(bench, world.transports(bench))
    try:
        yield station, world
    finally:
        await station.close()
        world.close()


async def values(station, within_s=10):
    return {name: reading.value for name, reading in (await station.read(within_s)).items()}
