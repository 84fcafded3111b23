"""Live and simulated runs."""

import getpass
from contextlib import suppress

from daq import budgets, registry
from daq.bench import load_bench
from daq.documents import Document
from daq.files import FilePath
from daq.running import Plan, Session, Stage, Watcher, stop_on_signals
from daq.settings import Layer, Settings, combine
from daq.store import Store


def run(
    procedure: str,
    bench: FilePath,
    *,
    db: str | None = None,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    simulate: bool = False,
    speed: float | None = None,
    interval: float | None = None,
    budget: FilePath | None = None,
    trials: int | None = None,
    seed: int = 0,
    operator: str | None = None,
    watcher: Watcher | None = None,
) -> Document:
    """Run a test to its end, and return its document, whose `state` tells how it ended.

    Raises only where the run could not begin. `settings` override the TOML file `inputs`, which
    overrides the bench's own; keys that begin with "rig." go to the simulated rig. A simulation
    runs as fast as it can unless `speed` is given. A `watcher` follows the run and answers prompts.
    """
    declared, loaded = registry.procedure(procedure), load_bench(bench)
    rig_settings, typed = Layer.from_settings(settings).split("rig")
    sections = loaded.sections
    own = Layer(sections.settings.get(procedure, {}), loaded.file.place("settings", procedure))
    if budget is None and procedure in sections.budgets:
        budget = loaded.folder / sections.budgets[procedure]
    budget_file = budgets.budget_file(declared, budget)
    Plan.require_live(declared)
    plan = Plan(
        declared,
        loaded,
        combine(declared.inputs, own, Layer.from_file(inputs), typed),
        budget_file,
        budgets.evaluation(declared, budget_file, trials, seed),
        sections.interval_s if interval is None else interval,
        operator or _login(),
    )
    stage = Stage.choose(loaded, simulate, speed, rig_settings, seed)
    with Store(db, create=True) as store:
        session = Session(stage, store, plan.interval_s, watcher or Watcher())

        async def main() -> Document:
            async with session.open():
                return await session.run(plan)

        with stop_on_signals(session.stop):
            return stage.clock.run(main())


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


def _login() -> str:
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"
