"""Commands that conduct a run."""

from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli._app import app, conclude, display_for
from daq.cli._progress import shown


@app.command()
def run(
    procedure: o.Procedure,
    bench: o.Bench,
    db: o.Db = None,
    as_json: o.Json = False,
    inputs: o.Inputs = None,
    assignments: o.Set = None,
    simulate: o.Simulate = False,
    speed: o.Speed = None,
    interval: o.Interval = None,
    budget: o.Budget = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
    operator: o.Operator = None,
    mqtt: o.Mqtt = None,
    sync: o.Sync = None,
    faults: o.Faults = None,
    trace: o.Trace = None,
    positions: Annotated[
        list[str] | None,
        typer.Option("--position", metavar="NAME", help="Of the bench; repeat it to run several."),
    ] = None,
) -> None:
    """Run a test."""
    with display_for(as_json) as display:
        documents = daq.run_together(
            procedure,
            bench,
            positions or [None],
            db=db,
            inputs=inputs,
            settings=o.settings(assignments),
            simulate=simulate,
            speed=o.speed(speed),
            interval=interval,
            budget=budget,
            trials=trials,
            seed=seed,
            operator=operator,
            watcher=display,
            mqtt=mqtt,
            sync=sync,
            faults=faults or (),
            trace=trace,
        )
    conclude(documents, as_json)


@app.command()
def resume(
    runs: o.Runs,
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="B", help="If its addresses have changed.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
    speed: o.Speed = None,
    operator: o.Operator = None,
    mqtt: o.Mqtt = None,
    sync: o.Sync = None,
    trace: o.Trace = None,
    gap: Annotated[
        str | None,
        typer.Option("--gap", metavar="TIME|clock", help="Its true length; or trust the clock."),
    ] = None,
) -> None:
    """Go on with interrupted runs, or close those that cannot go on."""
    with display_for(as_json) as display:
        documents = daq.resume(
            *runs,
            bench=bench,
            db=db,
            speed=o.speed(speed),
            operator=operator,
            watcher=display,
            mqtt=mqtt,
            sync=sync,
            gap=gap,
            trace=trace,
        )
    conclude(documents, as_json)


@app.command()
def replay(
    recording: Annotated[
        str,
        typer.Argument(metavar="RUN|FILE", help="A stored run, an archive or an SBI data file."),
    ],
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="B", help="In place of the original's.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
    inputs: o.Inputs = None,
    assignments: o.Set = None,
    budget: o.Budget = None,
    speed: o.Speed = None,
    trials: o.Trials = None,
    seed: Annotated[int | None, typer.Option("--seed", metavar="N", min=0)] = None,
    operator: o.Operator = None,
) -> None:
    """Play a recording through the simulators and the real drivers."""
    with display_for(as_json) as display, shown("Replaying", as_json) as display.progress:
        document = daq.replay(
            recording,
            bench=bench,
            budget=budget,
            inputs=inputs,
            settings=o.settings(assignments),
            db=db,
            speed=o.speed(speed),
            trials=trials,
            seed=seed,
            operator=operator,
            watcher=display,
        )
    conclude([document], as_json)
