"""Live and simulated runs."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TypedDict, Unpack

from daq import registry
from daq.acquisition import Stage
from daq.api import login
from daq.bench import load_bench
from daq.documents import Document
from daq.files import FilePath
from daq.running import Plan, Request, Session, Watcher, conduct, plan_run, resume_runs
from daq.settings import Layer, Settings
from daq.store import Store, split_details


class RunOptions(TypedDict, total=False):
    """`settings` override the TOML file `inputs`, which overrides the bench's own.

    Keys of `settings` that begin with "rig." go to the simulated rig, and those that begin with
    a position's name to that position alone. Those with "report." are the run's details.
    A simulation runs as fast as it can unless `speed`
    is given. A `watcher` follows the run and answers its prompts. `mqtt` and `sync` are URLs in
    place of the bench file's, or "off". `trace` is a file for every byte of every link.
    """

    db: str | None
    inputs: FilePath | None
    settings: Settings | None
    simulate: bool
    speed: float | None
    interval: float | None
    budget: FilePath | None
    trials: int | None
    seed: int
    operator: str | None
    watcher: Watcher | None
    faults: Sequence[str]
    mqtt: str | None
    sync: str | None
    trace: FilePath | None


def run(
    procedure: str, bench: FilePath, *, position: str | None = None, **options: Unpack[RunOptions]
) -> Document:
    """Run a test to its end, and return its document, whose `state` tells how it ended.

    Raises only where the run could not begin.
    """
    return run_together(procedure, bench, [position], **options)[0]


def run_together(
    procedure: str, bench: FilePath, positions: Sequence[str | None], **options: Unpack[RunOptions]
) -> list[Document]:
    """Run a test at each position of one bench, at once. None stands for the first."""
    for key in options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {key!r}")
    declared, loaded = registry.procedure(procedure), load_bench(bench)
    loaded = loaded.with_outlets(options.get("mqtt"), options.get("sync"))
    Plan.require_live(declared)
    rig_settings, typed = Layer.from_settings(options.get("settings")).split("rig")
    details, typed = split_details(typed, options.get("db"))
    seed = options.get("seed", 0)
    stage = Stage.choose(
        loaded,
        options.get("simulate", False),
        options.get("speed"),
        rig_settings,
        seed,
        options.get("faults", ()),
    )
    stage.trace = Path(trace) if (trace := options.get("trace")) else None
    request = Request(
        procedure=declared,
        layers=(Layer.from_file(options.get("inputs")), typed),
        budget=options.get("budget"),
        trials=options.get("trials"),
        seed=seed,
        interval_s=options.get("interval"),
        operator=options.get("operator") or login(),
    )
    plans = [plan_run(request, stage, position, options.get("db")) for position in positions]
    with Store(options.get("db"), create=True, repeatable=stage.clock.virtual) as store:
        session = Session(stage, store, plans[0].interval_s, options.get("watcher") or Watcher())
        return conduct(
            session, plans, [partial(session.run, plan, details=details) for plan in plans]
        )


def resume(
    *runs: str,
    bench: FilePath | None = None,
    db: str | None = None,
    speed: float | None = None,
    operator: str | None = None,
    watcher: Watcher | None = None,
    mqtt: str | None = None,
    sync: str | None = None,
    gap: str | float | None = None,
    trace: FilePath | None = None,
) -> list[Document]:
    """Go on with runs that a crash or a stop has cut. Name together all that share a bench.

    One that cannot go on, such as an SBI test, is closed as interrupted with its data kept.
    `bench` replaces the stored bench file, where an address has changed. `gap` is the time
    since the last scan where the clock cannot tell it, or "clock" to confirm one of over a week.
    """
    other = load_bench(bench) if bench else None
    return resume_runs(
        runs,
        db,
        other,
        speed,
        operator or login(),
        watcher or Watcher(),
        mqtt=mqtt,
        sync=sync,
        gap=gap,
        trace=Path(trace) if trace else None,
    )


def demo(
    *,
    db: str | None = None,
    settings: Settings | None = None,
    speed: float | None = None,
    trials: int | None = None,
    seed: int = 0,
    watcher: Watcher | None = None,
) -> Document:
    """A simulated SBI test from start to result. The document's `truth` is the rig's."""
    return run(
        "sbi",
        "sbi",
        db=db,
        settings=settings,
        simulate=True,
        speed=speed,
        trials=trials,
        seed=seed,
        watcher=watcher,
    )
