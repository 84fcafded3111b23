"""Bench files: writing one out, trying one, and serving one."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypedDict

from daq import places
from daq.acquisition import Stage
from daq.bench import load_bench
from daq.clock import Clock
from daq.errors import InputError
from daq.files import FilePath, drafted, write_text
from daq.guardian import lacks_heartbeat
from daq.settings import Layer, Settings
from daq.signals import stop_on_signals
from daq.simulation import Fault, Links, RemoteWorld, build_rig, serve
from daq.validation import suggestion

_CHECK_PATIENCE_S = 20.0


class BenchReport(TypedDict):
    bench: str
    simulated: bool
    instruments: dict[str, dict[str, Any]]
    channels: dict[str, dict[str, Any]]
    faults: list[str]
    warnings: list[str]


def init(
    name: str, file: FilePath | None = None, *, budget: bool = False, force: bool = False
) -> Path:
    """Write a shipped bench file, or with `budget` a shipped uncertainty budget, for editing."""
    kind, shipped = (
        ("budget", places.shipped("budgets")) if budget else ("bench", places.shipped("benches"))
    )
    if name not in shipped:
        raise InputError(f"there is no shipped {kind} {name!r}; {suggestion(name, shipped)}")
    path = Path(file or (f"{name}-budget.toml" if budget else f"{name}.toml"))
    write_text(path, shipped[name].read_text(encoding="utf-8"), force)
    return path


def check(
    bench: FilePath, *, simulate: bool = False, settings: Settings | None = None
) -> BenchReport:
    """Connect to every instrument, make the outputs safe, and read each channel once."""
    stage = Stage.choose(load_bench(bench), simulate, None, Layer.only("rig", settings), 0)
    return stage.clock.run(_check(stage))


async def _check(stage: Stage) -> BenchReport:
    async with stage.open() as station:
        faults = await station.connect()
        readings = await station.read(_CHECK_PATIENCE_S)
        bench = stage.bench
        return BenchReport(
            bench=bench.name,
            simulated=stage.is_simulated(station),
            instruments={
                name: {"port": instrument.link.description, "identity": instrument.identity or None}
                for name, instrument in station.instruments.items()
            },
            channels={
                name: {
                    "value": readings[name].value,
                    "unit": spec.unit,
                    "raw": readings[name].raw,
                    "quality": readings[name].quality.value,
                }
                for name, spec in bench.channels.items()
            },
            faults=[f"{name}: {fault}" for name, fault in faults.items()]
            + [
                f"{name} is {reading.quality}: {reading.cause}"
                for name, reading in readings.items()
                if reading.quality.is_fault and bench.channels[name].instrument not in faults
            ],
            warnings=[
                f"{name}: {warning}"
                for name, instrument in station.instruments.items()
                for warning in instrument.warnings
            ]
            + lacks_heartbeat(bench),
        )


def simulate(
    bench: FilePath,
    write: FilePath,
    *,
    links: Links = "auto",
    speed: float = 1.0,
    settings: Settings | None = None,
    faults: Sequence[str] = (),
    seed: int = 0,
    ready: Callable[[Callable[[], None]], None] | None = None,
) -> None:
    """Serve a bench's simulated instruments, and write a bench file that points at them.

    Runs until a stop signal. `ready` is called once the file is written, with a function that
    stops the simulator from any thread.
    """
    if not 0 < speed < math.inf:
        raise InputError("--speed must be a number above 0: another process has to keep up")
    loaded, target = load_bench(bench), Path(write)
    if target.is_file() and target.stat().st_size and b"[served]" not in target.read_bytes():
        raise InputError(f"{target} exists, and `daq simulate` did not write it; give another name")
    rig, _ = build_rig(loaded, Layer.only("rig", settings), seed)
    planned = [Fault.parse(text, loaded) for text in faults]
    clock = Clock(speed, epoch_s=time.time())

    async def main() -> None:
        loop, stopped = asyncio.get_running_loop(), asyncio.Event()

        def stop(_reason: str = "") -> None:
            loop.call_soon_threadsafe(stopped.set)

        with stop_on_signals(stop):
            async with serve(loaded, rig, clock, links, planned) as text:
                # Whoever waits for the file must never see half of it.
                with drafted(target) as draft:
                    draft.write_text(text, encoding="utf-8")
                if ready is not None:
                    ready(stop)
                await stopped.wait()

    clock.run(main())


def fault(bench: FilePath, *faults: str) -> None:
    """Give faults to a running simulator. `bench` is the file that `simulate` wrote."""
    loaded = load_bench(bench, for_procedures=False)
    if (served := loaded.sections.served) is None:
        raise InputError(f"{bench} is not served; give the file that `daq simulate` wrote")
    for each in [Fault.parse(text, loaded) for text in faults]:
        Clock().run(RemoteWorld(served.control_port).request(do="fault", fault=each))
