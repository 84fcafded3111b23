"""Bench files: writing one out, trying one, and serving one."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from daq import places
from daq.acquisition import Stage
from daq.bench import load_bench
from daq.checking import BenchReport as BenchReport
from daq.checking import PortList, TraceFile, ask_port, check_bench, check_trace, plugged_in
from daq.clock import Clock
from daq.errors import InputError
from daq.files import FilePath, drafted, write_text
from daq.guardian import lacks_heartbeat
from daq.outlets import addresses_of, send_trial
from daq.settings import Layer, Settings
from daq.signals import stop_on_signals
from daq.simulation import Fault, Links, RemoteWorld, build_rig, serve
from daq.validation import suggestion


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
    bench: FilePath | None = None,
    *,
    simulate: bool = False,
    settings: Settings | None = None,
    notify: bool = False,
    trace: FilePath | None = None,
    playback: FilePath | None = None,
) -> BenchReport:
    """Connect to every instrument, make the outputs safe, and read each channel once.

    The addresses of notices are examined too. With `notify`, each is sent a trial.
    `trace` is a file for every byte on every link. `playback` is such a file, whose bytes then
    stand in for the instruments; it holds its own bench, unless another is given.
    """
    if playback is not None:
        if simulate or settings or trace or notify:
            raise InputError("--playback goes with no other option but --bench and --json")
        recorded = TraceFile.read(playback)
        loaded = recorded.bench() if bench is None else load_bench(bench)
        return Clock.simulated().run(check_trace(recorded, loaded))
    if bench is None:
        raise InputError("give --bench, or --playback with a trace")
    stage = Stage.choose(load_bench(bench), simulate, None, Layer.only("rig", settings), 0)
    stage.trace = None if trace is None else Path(trace)
    report = stage.clock.run(check_bench(stage))
    report["warnings"] += lacks_heartbeat(stage.bench)
    if not notify:
        addresses_of(stage.bench)
        return report
    for name, cause in send_trial(stage.bench, report["simulated"]).items():
        if cause:
            report["faults"].append(f"{name} did not take the trial: {cause}")
        else:
            report["warnings"].append(f"{name} has taken a trial; see that it has arrived")
    return report


def ports(
    ask: str | None = None, *, baud: int | None = None, visa_library: str = "@py"
) -> PortList:
    """The serial ports and VISA resources of this computer. It scans no network.

    Nothing is sent to any of them, but to the address `ask`: that is asked what it is.
    """
    if baud is not None and (ask is None or baud <= 0):
        raise InputError("--baud is a number above 0, and goes with --ask")
    found = plugged_in(visa_library)
    if ask is not None:
        found["asked"] = Clock().run(ask_port(ask, baud, visa_library))
    return found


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
