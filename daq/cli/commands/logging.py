"""Commands for headless logging."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import daq
from daq.cli import _options as o
from daq.cli import _text
from daq.cli._app import app, conclude, print_answer
from daq.documents import SIMULATED
from daq.plain_text import table
from daq.rounding import on_clock


@app.command()
def log(
    bench: o.Bench,
    duration: Annotated[
        str | None, typer.Option("--duration", metavar="TIME", help="Such as 10m, 8h or 30d.")
    ] = None,
    channels: Annotated[
        list[str] | None,
        typer.Option("--channel", metavar="NAME", help="Only this one; may be repeated."),
    ] = None,
    show: Annotated[
        bool, typer.Option("--show", help="Print each scan once it is stored.")
    ] = False,
    file: Annotated[
        Path | None, typer.Option("--log-file", metavar="FILE", help="The text log; it rotates.")
    ] = None,
    interval: o.Interval = None,
    db: o.Db = None,
    mqtt: o.Mqtt = None,
    sync: o.Sync = None,
    as_json: o.Json = False,
    simulate: o.Simulate = False,
    speed: o.Speed = None,
    assignments: o.Set = None,
    faults: o.Faults = None,
    seed: o.Seed = 0,
    operator: o.Operator = None,
    trace: o.Trace = None,
) -> None:
    """Log without a procedure. A log that a crash has cut goes on."""
    from daq.cli._log_lines import LogLines

    with LogLines(sys.stderr if as_json else sys.stdout, show) as lines:
        document = daq.log(
            bench,
            duration=duration,
            channels=channels or (),
            interval=interval,
            db=db,
            mqtt=mqtt,
            sync=sync,
            file=file,
            simulate=simulate,
            speed=o.speed(speed),
            settings=o.settings(assignments),
            faults=faults or (),
            seed=seed,
            operator=operator,
            watcher=lines,
            trace=trace,
        )
    conclude([document], as_json)


@app.command()
def status(
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="NAME", help="Only the bench of this name.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Show what is running. Exits 1 if nothing is, or if anything is amiss."""
    found = daq.status(db=db, bench=bench)
    print_answer(
        found, as_json, lambda _: "\n\n".join(map(_status, found)) or "Nothing is running."
    )
    raise typer.Exit(0 if found and not any(run["problems"] for run in found) else 1)


def _time_of(run: dict[str, Any]) -> str:
    clock = "run time" if run["zero_s"] is None else run["clock"].lower()
    return f"{on_clock(run['time_s'], run['clock'], run['zero_s'])} ({clock})"


def _status(run: dict[str, Any]) -> str:
    heading = [
        f"{run['procedure']} on {run['bench']}",
        run["position"],
        run["run"],
        run["state"],
        run["phase"],
    ]
    rows = [
        (name, _text.number(c["value"], 6), c["unit"], c["quality"], c["cause"])
        for name, c in run["channels"].items()
    ]
    lines = [
        " | ".join(filter(None, heading)),
        SIMULATED * run["simulated"],
        f"{run['scans']} scans; the last was {run['age_s']:g} s ago, at {_time_of(run)}.",
        table(rows, right=[1]),
        *(f"ALARM: {problem}" for problem in run["problems"]),
    ]
    return "\n".join(filter(None, lines))
