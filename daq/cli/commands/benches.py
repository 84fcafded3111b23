"""Commands about a bench and its instruments."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import daq
from daq.cli import _options as o
from daq.cli import _text
from daq.cli._app import app, print_answer


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="BENCH")],
    file: Annotated[Path | None, typer.Argument()] = None,
    budget: Annotated[
        bool, typer.Option("--budget", help="Write the budget of that name.")
    ] = False,
    force: o.Force = False,
) -> None:
    """Write a shipped bench file out for editing."""
    print(f"Wrote {daq.init(name, file, budget=budget, force=force)}")


@app.command()
def check(
    bench: o.Bench, simulate: o.Simulate = False, assignments: o.Set = None, as_json: o.Json = False
) -> None:
    """Connect to everything, read each channel, and list all faults."""
    report = daq.check(bench, simulate=simulate, settings=o.settings(assignments))
    print_answer(report, as_json, _text.bench_report)
    for warning in report["warnings"]:
        print(f"daq: warning: {warning}", file=sys.stderr)
    for fault in report["faults"]:
        print(f"daq: {fault}", file=sys.stderr)
    raise typer.Exit(1 if report["faults"] else 0)


@app.command()
def simulate(
    bench: o.Bench,
    write: Annotated[
        Path, typer.Option("--write", metavar="FILE", help="The bench file to write.")
    ],
    links: Annotated[
        Literal["auto", "pty", "tcp", "visa"],
        typer.Option("--links", help="auto: like the bench's own addresses."),
    ] = "auto",
    speed: o.Speed = None,
    assignments: o.Set = None,
    faults: o.Faults = None,
    seed: o.Seed = 0,
) -> None:
    """Serve a bench's simulated instruments on ptys and TCP."""
    chosen = o.speed(speed)
    daq.simulate(
        bench,
        write,
        links=links,
        speed=1.0 if chosen is None else chosen,
        settings=o.settings(assignments),
        faults=faults or (),
        seed=seed,
        ready=lambda _: print(f"Serving. Use --bench {write} elsewhere; Ctrl-C stops.", flush=True),
    )


@app.command()
def fault(
    faults: Annotated[list[str], typer.Argument(metavar="KIND:TARGET[=SIZE][@START][+LENGTH]...")],
    bench: o.Bench,
) -> None:
    """Give a fault to a running `daq simulate`.

    An instrument can have silence, late, garbage, split, unplug or power-cycle, and a channel
    overload, stuck, spike, step or drift. The last three need a size, in the channel's unit. For
    example: unplug:logger@1m+30s, or step:o2=-0.1@10m. With no length a fault stays, and a spike
    lasts one scan. For late, the length is the delay of one reply; for drift, the time it takes.
    """
    daq.fault(bench, *faults)
