"""Commands that compute a result, and report it."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import daq
from daq.cli import _options as o
from daq.cli._app import app, conclude, print_answer
from daq.errors import InputError

_Report = Annotated[
    Path | None,
    typer.Option(
        "--report", metavar="FILE", help="Also write a .pdf or .html; --set report.KEY=VALUE."
    ),
]
_Language = Annotated[
    str, typer.Option("--language", "--lang", metavar="en|pt", help="Of the report.")
]
_Details = Annotated[
    Path | None,
    typer.Option("--details", metavar="FILE", help="The report's customer and item, in TOML."),
]
_Laboratory = Annotated[
    Path | None,
    typer.Option("--laboratory", metavar="FILE", help="Default: laboratory.toml, with your data."),
]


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
    keep: Annotated[bool, typer.Option("--keep", help="Store it as a calibration.")] = False,
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="Use the stored calibration.")
    ] = False,
    db: o.Db = None,
    report: _Report = None,
    language: _Language = "en",
    details: _Details = None,
    laboratory: _Laboratory = None,
) -> None:
    """Compute a result from a data file, from typed inputs, or both."""
    settings, write = _reporter(report, assignments, language, details, laboratory)
    document = daq.analyse(
        procedure,
        file,
        inputs=inputs,
        settings=settings,
        budget=budget,
        trials=trials,
        seed=seed,
        keep=keep,
        calibrated=calibrated,
        db=db,
    )
    write(document, sources=filter(None, (file, inputs, budget)))
    conclude([document], as_json)


@app.command()
def series(
    runs: Annotated[list[str] | None, typer.Argument(metavar="[RUN|FILE]...")] = None,
    db: o.Db = None,
    as_json: o.Json = False,
    inputs: o.Inputs = None,
    assignments: o.Set = None,
    budget: o.Budget = None,
    trials: o.Trials = None,
    seed: o.Seed = 0,
    report: _Report = None,
    language: _Language = "en",
    details: _Details = None,
    laboratory: _Laboratory = None,
) -> None:
    """A product's value from the stored runs, or the data files, of its specimens."""
    settings, write = _reporter(report, assignments, language, details, laboratory)
    document = daq.series(
        *runs or (),
        db=db,
        inputs=inputs,
        settings=settings,
        budget=budget,
        trials=trials,
        seed=seed,
    )
    files = [] if "runs" in document else runs or []
    write(document, db=db, sources=filter(None, (*files, inputs, budget)))
    conclude([document], as_json)


@app.command()
def report(
    runs: o.Runs,
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help=".pdf or .html")],
    db: o.Db = None,
    as_json: o.Json = False,
    language: _Language = "en",
    details: _Details = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="One detail, such as customer=NAME."),
    ] = None,
    laboratory: _Laboratory = None,
) -> None:
    """Write the report of a stored run, or one report of the runs of a series."""
    options = {"language": language, "details": details, "laboratory": laboratory}
    path = _write(runs, output, db=db, settings=o.settings(assignments), **options)
    print_answer({"report": str(path)}, as_json, lambda _: f"Wrote {path}.")


def _reporter(
    file: Path | None,
    assignments: list[str] | None,
    language: str,
    details: Path | None,
    laboratory: Path | None,
) -> tuple[dict[str, Any], Callable[..., None]]:
    """The procedure's own settings, and a function that writes the report if one is wanted."""
    settings = o.settings(assignments)
    stated = {
        key.removeprefix("report."): settings.pop(key)
        for key in list(settings)
        if key.startswith("report.")
    }
    if file is None:
        if stated or details or laboratory:
            raise InputError("these details are for a report; add --report FILE")
        return settings, lambda *_, **__: None
    from daq.reports import Words, format_of
    from daq.reports.details import read_details, read_laboratory

    # Each may refuse, and had better do so before the Monte Carlo trials.
    _ = format_of(file), Words(language), read_details(details, stated), read_laboratory(laboratory)

    def write(document: daq.Document, **more: Any) -> None:
        options = {"language": language, "details": details, "laboratory": laboratory} | more
        print(f"Wrote {_write(document, file, settings=stated, **options)}.", file=sys.stderr)

    return settings, write


def _write(subject: Any, file: Path, **options: Any) -> Path:
    from daq.reports.details import laboratory_file

    path = daq.report(subject, file, **options)
    if options["laboratory"] is None and not laboratory_file().exists():
        print(f"No laboratory is named: put its name in {laboratory_file()}.", file=sys.stderr)
    return path
