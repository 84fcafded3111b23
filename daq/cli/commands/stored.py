"""Commands on what is stored."""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

import daq
from daq.cli import _options as o
from daq.cli import _text
from daq.cli._app import app, print_answer
from daq.cli._progress import shown
from daq.cli.commands.quality import calibrations as calibrations


@app.command()
def runs(
    search: Annotated[
        str, typer.Option("--search", metavar="TEXT", help="Words: a customer, a job, a product.")
    ] = "",
    limit: Annotated[
        int | None, typer.Option("--limit", metavar="N", help="So many of the newest.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """List the stored runs, oldest first."""
    found = daq.runs(db=db, search=search, limit=limit)
    print_answer(
        found, as_json, _text.run_list if found or not search else lambda _: "No run matches."
    )


@app.command()
def show(
    run: o.Run,
    revision: Annotated[
        int | None, typer.Option("--revision", metavar="N", help="0 is the original.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
    budget: Annotated[bool, typer.Option("--budget", help="Print each result's budget.")] = False,
    from_: o.From = None,
    to: o.To = None,
) -> None:
    """Show a stored run, at its latest revision. Of a log or a stretch, its channels' figures."""
    with shown("Reading", as_json):
        document = daq.show(run, db=db, revision=revision, from_=from_, to=to)
        is_bare_log = document["procedure"] == "log" and "stretch" not in document
        if is_bare_log and document["scans"] and not as_json:
            document = daq.show(document["run"] or "", db=db, revision=revision, from_=0)
    print_answer(document, as_json, lambda _: _text.document(document, budget))


@app.command()
def export(
    run: o.Run,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help=".csv, .xlsx, .json or .zip.")
    ],
    chosen: Annotated[
        Literal["csv", "xlsx", "json", "sbi", "archive"] | None,
        typer.Option("--format", help="Default: by FILE's suffix. sbi is the two-block file."),
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="With semicolons between the cells.")
    ] = False,
    force: o.Force = False,
    db: o.Db = None,
    from_: o.From = None,
    to: o.To = None,
) -> None:
    """Write a stored run, or a stretch of it, to a file."""
    with shown("Exporting"):
        path = daq.export(
            run,
            output,
            db=db,
            format=chosen,
            decimal_comma=decimal_comma,
            force=force,
            from_=from_,
            to=to,
        )
    print(f"Wrote {path}")


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(help="An archive, a BenchLink export or a rescue file.")],
    db: o.Db = None,
    as_json: o.Json = False,
    assignments: o.Set = None,
) -> None:
    """Store the run that a file holds."""
    with shown("Importing", as_json):
        document = daq.import_(file, db=db, settings=o.settings(assignments))
    print_answer(document, as_json, _text.document)


@app.command()
def verify(
    run: Annotated[str, typer.Argument(metavar="RUN|FILE", help="A stored run, or an archive.")],
    expected: Annotated[
        str | None, typer.Option("--hash", metavar="HEX", help="As a report gives it.")
    ] = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Name the first entry of a journal that was changed or removed."""
    with shown("Checking", as_json):
        verdict = daq.verify(run, db=db, hash=expected)
    words = (
        "is NOT INTACT: {problem}."
        if verdict["problem"]
        else "is intact: {entries} entries, hash {hash}"
    )
    if verdict["intact"]:
        words += "".join(
            f"\n  with {name}, hash {digest}" for name, digest in verdict["records"].items()
        )
    print_answer(verdict, as_json, f"Run {{run}} {words}".format_map)
    raise typer.Exit(0 if verdict["intact"] else 1)


@app.command()
def sync(
    url: Annotated[str, typer.Argument(metavar="URL", help="postgresql://USER@HOST/DATABASE")],
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Copy to a central database whatever it lacks."""
    with shown("Copying", as_json):
        report = daq.sync(url, db=db)
    words = "Copied to {to}: {entries} entries of {runs} runs, and {calibrations} calibrations."
    print_answer(report, as_json, words.format_map)
    for refusal in report["refused"]:
        print(f"daq: not copied: {refusal}", file=sys.stderr)
    raise typer.Exit(1 if report["refused"] else 0)
