"""The commands. Each hands its options to the function of the same name, and prints the answer."""

import json
import sys
from collections.abc import Callable
from importlib.metadata import version
from itertools import chain
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn, TypeVar

import typer

import daq
from daq.cli import _options as o
from daq.cli import _text

T = TypeVar("T")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 done and valid; 1 failed or aborted; 2 bad input; 3 a check failed.",
)


def _print(answer: T, as_json: bool, text: Callable[[T], str]) -> None:
    print(json.dumps(answer) if as_json else text(answer), flush=True)


def _conclude(documents: list[daq.Document], as_json: bool) -> NoReturn:
    if as_json:
        for line in chain.from_iterable(map(_text.problems, documents)):
            print(line, file=sys.stderr)
        print(json.dumps(documents[0] if len(documents) == 1 else documents))
    else:
        print("\n\n".join(map(_text.document, documents)))
    raise typer.Exit(daq.exit_status(*documents))


def _display(as_json: bool) -> Any:
    from daq.cli._display import Display

    return Display(sys.stderr if as_json else sys.stdout)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"calorbench {version('calorbench')}")
        raise typer.Exit


@app.callback()
def _daq(
    _: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Acquisition and test control for construction-materials laboratories."""


@app.command()
def demo(
    db: o.Db = None,
    as_json: o.Json = False,
    assignments: o.Set = None,
    speed: o.Speed = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
) -> None:
    """A simulated SBI test from start to result."""
    with _display(as_json) as display:
        document = daq.demo(
            db=db,
            settings=o.settings(assignments),
            speed=o.speed(speed),
            trials=trials,
            seed=seed,
            watcher=display,
        )
    _conclude([document], as_json)


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="BENCH")],
    file: Annotated[Path | None, typer.Argument()] = None,
    budget: Annotated[
        bool, typer.Option("--budget", help="Write the budget of that name.")
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Overwrite FILE.")] = False,
) -> None:
    """Write a shipped bench file out for editing."""
    print(f"Wrote {daq.init(name, file, budget=budget, force=force)}")


@app.command()
def describe(procedure: Annotated[str | None, typer.Argument()] = None) -> None:
    """List the procedures, or one procedure's inputs, channels and results."""
    from daq.cli._describe import describe_all, describe_one

    print(describe_one(procedure) if procedure else describe_all())


@app.command()
def check(
    bench: o.Bench, simulate: o.Simulate = False, assignments: o.Set = None, as_json: o.Json = False
) -> None:
    """Connect to everything, read each channel, and list all faults."""
    report = daq.check(bench, simulate=simulate, settings=o.settings(assignments))
    _print(report, as_json, _text.bench_report)
    for fault in report["faults"]:
        print(f"daq: {fault}", file=sys.stderr)
    raise typer.Exit(1 if report["faults"] else 0)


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
    positions: Annotated[
        list[str] | None,
        typer.Option("--position", metavar="NAME", help="Of the bench; repeat it to run several."),
    ] = None,
) -> None:
    """Run a test."""
    with _display(as_json) as display:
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
        )
    _conclude(documents, as_json)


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
) -> None:
    """Go on with interrupted runs, or close those that cannot go on."""
    with _display(as_json) as display:
        documents = daq.resume(
            *runs, bench=bench, db=db, speed=o.speed(speed), operator=operator, watcher=display
        )
    _conclude(documents, as_json)


@app.command()
def series(
    runs: Annotated[list[str] | None, typer.Argument(metavar="[RUN]...")] = None,
    db: o.Db = None,
    as_json: o.Json = False,
    inputs: o.Inputs = None,
    assignments: o.Set = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
) -> None:
    """A product's value from the stored runs of its specimens."""
    document = daq.series(
        *runs or (),
        db=db,
        inputs=inputs,
        settings=o.settings(assignments),
        trials=trials,
        seed=seed,
    )
    _conclude([document], as_json)


@app.command()
def calibrations(
    add: Annotated[
        Path | None,
        typer.Option("--add", metavar="FILE", help="Enter an outside certificate, in TOML."),
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """List the calibration records, oldest first."""
    if add is not None:
        daq.add_calibration(add, db=db)
    _print(daq.calibrations(db=db), as_json, _text.calibration_list)


@app.command()
def analyse(
    procedure: o.Procedure,
    file: Annotated[Path | None, typer.Argument(help="A data file: CSV, text or xlsx.")] = None,
    as_json: o.Json = False,
    inputs: o.Inputs = None,
    assignments: o.Set = None,
    budget: o.Budget = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
) -> None:
    """Compute a result from a data file, from typed inputs, or both."""
    document = daq.analyse(
        procedure,
        file,
        inputs=inputs,
        settings=o.settings(assignments),
        budget=budget,
        trials=trials,
        seed=seed,
    )
    _conclude([document], as_json)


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
        seed=seed,
        ready=lambda _: print(f"Serving. Use --bench {write} elsewhere; Ctrl-C stops.", flush=True),
    )


@app.command()
def runs(db: o.Db = None, as_json: o.Json = False) -> None:
    """List the stored runs, oldest first."""
    _print(daq.runs(db=db), as_json, _text.run_list)


@app.command()
def show(
    run: o.Run,
    db: o.Db = None,
    as_json: o.Json = False,
    budget: Annotated[bool, typer.Option("--budget", help="Print each result's budget.")] = False,
) -> None:
    """Show a stored run."""
    _print(daq.show(run, db=db), as_json, lambda document: _text.document(document, budget))
