"""Commands that compute a result, and report it."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import daq
from daq.cli import _options as o
from daq.cli import _quality_text
from daq.cli._app import app, conclude, print_answer
from daq.cli._progress import shown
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
Laboratory = Annotated[
    Path | None,
    typer.Option("--laboratory", metavar="FILE", help="Default: laboratory.toml, with your data."),
]
_Output = Annotated[
    Path | None, typer.Option("-o", "--output", metavar="FILE", help=".pdf or .html")
]
By = Annotated[str | None, typer.Option("--by", metavar="NAME", help="Who does this.")]
Reason = Annotated[str | None, typer.Option("--reason", metavar="TEXT", help="Why; it is kept.")]
_Keep = Annotated[bool, typer.Option("--keep", help="Store it; a calibration becomes a record.")]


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
    keep: _Keep = False,
    by: By = None,
    calibrated: Annotated[
        bool, typer.Option("--calibrated", help="Use the stored calibration.")
    ] = False,
    db: o.Db = None,
    report: _Report = None,
    language: _Language = "en",
    details: _Details = None,
    laboratory: Laboratory = None,
) -> None:
    """Compute a result from a data file, from typed inputs, or both."""
    settings, write = _reporter(report, assignments, language, details, laboratory, keep)
    with shown("Analysing", as_json):
        document = daq.analyse(
            procedure,
            file,
            inputs=inputs,
            settings=settings,
            budget=budget,
            trials=trials,
            seed=seed,
            keep=keep,
            by=by,
            calibrated=calibrated,
            db=db,
        )
    write(document, db=db, sources=filter(None, (file, inputs, budget)))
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
    keep: _Keep = False,
    by: By = None,
    report: _Report = None,
    language: _Language = "en",
    details: _Details = None,
    laboratory: Laboratory = None,
) -> None:
    """A product's value from the stored runs, or the data files, of its specimens."""
    settings, write = _reporter(report, assignments, language, details, laboratory, keep)
    with shown("Computing the series", as_json):
        document = daq.series(
            *runs or (),
            db=db,
            inputs=inputs,
            settings=settings,
            budget=budget,
            trials=trials,
            seed=seed,
            keep=keep,
            by=by,
        )
    files = [] if "runs" in document else runs or []
    write(document, db=db, sources=filter(None, (*files, inputs, budget)))
    conclude([document], as_json)


@app.command()
def report(
    runs: o.Runs,
    output: _Output = None,
    issue: Annotated[
        bool, typer.Option("--issue", help="Number it, and keep it in the register.")
    ] = False,
    by: By = None,
    reason: Reason = None,
    db: o.Db = None,
    as_json: o.Json = False,
    language: _Language = "en",
    details: _Details = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="One detail, such as customer=NAME."),
    ] = None,
    laboratory: Laboratory = None,
    from_: o.From = None,
    to: o.To = None,
) -> None:
    """Write a draft report of a run or a series, or issue it; or report a stretch of a log."""
    options: dict[str, Any] = {"language": language, "details": details, "laboratory": laboratory}
    options |= {"db": db, "settings": o.settings(assignments), "by": by, "reason": reason}
    if issue and (from_, to) == (None, None):
        with shown("Issuing the report", as_json):
            item = daq.issue_report(runs, output, **options) | {"report": output and str(output)}
        wrote = f" Wrote {output}." if output else ""
        print_answer(
            item,
            as_json,
            lambda _: "Issued {number}, revision {revision}.".format_map(item) + wrote,
        )
        _mention_laboratory(laboratory)
        return
    if output is None:
        remedy = ", or --issue the report" * ((from_, to) == (None, None))
        raise InputError(f"name the draft's file with -o FILE{remedy}")
    with shown("Writing the report", as_json):
        path = daq.report(runs, output, issue=issue, from_=from_, to=to, **options)
    print_answer({"report": str(path)}, as_json, lambda _: f"Wrote {path}.")
    _mention_laboratory(laboratory)


@app.command()
def reports(
    number: Annotated[str | None, typer.Argument(help="One report's number.")] = None,
    output: Annotated[
        Path | None, typer.Option("-o", "--output", metavar="FILE", help="Write its PDF.")
    ] = None,
    revision: Annotated[
        int | None, typer.Option("--revision", metavar="N", help="Default: the latest.")
    ] = None,
    search: Annotated[str, typer.Option("--search", metavar="TEXT", help="Words in it.")] = "",
    force: o.Force = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """List the register of issued reports, or write a copy of one."""
    if number is not None and output is not None:
        item = daq.issued_report(number, output, revision=revision, force=force, db=db)
        print_answer(item, as_json, lambda _: f"Wrote {output}, which is {item['status']}.")
    elif output is not None or revision is not None:
        raise InputError("for a copy, write `daq reports NUMBER -o FILE`")
    else:
        items = daq.reports_(search=f"{number or ''} {search}", db=db)
        print_answer(items, as_json, _quality_text.register)


def _reporter(
    file: Path | None,
    assignments: list[str] | None,
    language: str,
    details: Path | None,
    laboratory: Path | None,
    keep: bool,
) -> tuple[dict[str, Any], Callable[..., None]]:
    """The procedure's own settings, and a function that writes the report if one is wanted."""
    settings = o.settings(assignments)
    stated = {k.removeprefix("report."): v for k, v in settings.items() if k.startswith("report.")}
    if keep:
        # The details are then stored with the result, and its report finds them there.
        stated = {}
    else:
        settings = {key: value for key, value in settings.items() if not key.startswith("report.")}
    if file is None:
        if stated or details or laboratory:
            raise InputError("these details are for a report; add --report FILE")
        if language != "en":
            print("daq: warning: --language is for a report; add --report FILE", file=sys.stderr)
        return settings, lambda *_, **__: None
    from daq.reports import Words, format_of
    from daq.reports.details import read_details, read_laboratory

    # Each may refuse, and had better do so before the Monte Carlo trials.
    _ = format_of(file), Words(language), read_details(details, stated), read_laboratory(laboratory)

    def write(document: daq.Document, **more: Any) -> None:
        options: dict[str, Any] = {"language": language, "details": details, **more}
        options["laboratory"] = laboratory
        print(f"Wrote {daq.report(document, file, settings=stated, **options)}.", file=sys.stderr)
        _mention_laboratory(laboratory)

    return settings, write


def _mention_laboratory(given: Path | None) -> None:
    from daq.reports.details import laboratory_file

    if given is None and not laboratory_file().exists():
        print(f"No laboratory is named: put its name in {laboratory_file()}.", file=sys.stderr)
