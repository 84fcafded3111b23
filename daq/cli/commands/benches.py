"""Commands about a bench and its instruments."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import daq
from daq.cli import _bench_text
from daq.cli import _options as o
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
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="B", help="A bench file, or a shipped name.")
    ] = None,
    simulate: o.Simulate = False,
    assignments: o.Set = None,
    notify: Annotated[bool, typer.Option("--notify", help="Send a trial notice.")] = False,
    trace: o.Trace = None,
    playback: Annotated[
        Path | None,
        typer.Option("--playback", metavar="FILE", help="Read this trace, and no instrument."),
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Connect to everything, read each channel, and list all faults."""
    report = daq.check(
        bench,
        simulate=simulate,
        settings=o.settings(assignments),
        notify=notify,
        trace=trace,
        playback=playback,
    )
    print_answer(report, as_json, _bench_text.bench_report)
    for warning in report["warnings"]:
        print(f"daq: warning: {warning}", file=sys.stderr)
    for fault in report["faults"]:
        print(f"daq: {fault}", file=sys.stderr)
    raise typer.Exit(1 if report["faults"] else 0)


@app.command()
def ports(
    ask: Annotated[
        str | None,
        typer.Option("--ask", metavar="ADDRESS", help="Ask this one port what is on it."),
    ] = None,
    baud: Annotated[
        int | None, typer.Option("--baud", metavar="N", help="Ask at this speed alone.")
    ] = None,
    visa_library: Annotated[
        str, typer.Option("--visa-library", metavar="NAME", help="@ivi for an installed VISA.")
    ] = "@py",
    as_json: o.Json = False,
) -> None:
    """List this computer's serial ports and VISA resources."""
    found = daq.ports(ask, baud=baud, visa_library=visa_library)
    print_answer(found, as_json, _bench_text.port_list)
    raise typer.Exit(1 if found["asked"] and not found["asked"]["instrument"] else 0)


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
    swap:A,B makes the USB adapters of two instruments change places.
    """
    daq.fault(bench, *faults)
