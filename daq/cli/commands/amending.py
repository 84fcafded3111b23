"""Commands that add to a stored run."""

from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli._app import app, conclude, print_answer
from daq.cli._progress import shown
from daq.cli.commands.results import By, Reason


@app.command()
def amend(
    run: o.Run,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="An input, answer, observation or report.KEY."
        ),
    ] = None,
    exclude: Annotated[
        list[str] | None,
        typer.Option("--exclude", metavar="CHANNEL@START+LENGTH", help="Leave out these readings."),
    ] = None,
    detach: Annotated[
        list[str] | None, typer.Option("--detach", metavar="NAME", help="Take off an attachment.")
    ] = None,
    revert: Annotated[
        int | None, typer.Option("--revert", metavar="N", help="Go back to revision N first.")
    ] = None,
    reason: Reason = None,
    by: By = None,
    trials: o.Trials = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Correct a stored run, or compute it again, as a new revision. The original stands."""
    with shown("Amending", as_json):
        document = daq.amend(
            run,
            reason=reason or "",
            by=by or "",
            settings=o.settings(assignments),
            exclude=exclude or (),
            detach=detach or (),
            revert=revert,
            trials=trials,
            db=db,
        )
    conclude([document], as_json)


@app.command()
def attach(
    run: o.Run,
    file: Annotated[Path, typer.Argument(help="A photograph or a document, of 20 MiB at most.")],
    caption: Annotated[str, typer.Option("--caption", metavar="TEXT", help="For the report.")] = "",
    by: By = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Store a file with a run. Photographs appear in its report."""
    found = daq.attach(run, file, caption=caption, by=by, db=db)
    kind = "photograph" if found["photograph"] else "document"
    words = f"Attached {{name}} to run {{run}}, as a {kind}; SHA-256 {{sha256}}"
    print_answer(found, as_json, words.format_map)


@app.command()
def attachment(
    run: o.Run,
    name: Annotated[str, typer.Argument(help="Its name or its id, as `daq show` lists them.")],
    output: Annotated[Path, typer.Option("-o", "--output", metavar="FILE")],
    force: o.Force = False,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """Write one of a run's attachments to a file."""
    print_answer(
        daq.attachment(run, name, output, force=force, db=db), as_json, "Wrote {file}.".format_map
    )
