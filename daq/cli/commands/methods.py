"""Commands about the methods themselves."""

from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli._app import app, print_answer
from daq.cli._progress import shown


@app.command()
def describe(procedure: Annotated[str | None, typer.Argument()] = None) -> None:
    """List the procedures, or one procedure's inputs, channels and results."""
    from daq.cli._describe import describe_all, describe_one

    print(describe_one(procedure) if procedure else describe_all())


@app.command()
def validate(
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", metavar="FILE", help="A .txt, .json, .html or .pdf file."),
    ] = None,
    as_json: o.Json = False,
    assignments: o.Set = None,
) -> None:
    """Check this installation against published reference values."""
    from daq.audit import as_text, in_brief

    with shown("Validating", as_json):
        validation = daq.validate(output, settings=o.settings(assignments))
    print_answer(validation, as_json, as_text if output is None else in_brief)
    raise typer.Exit(0 if validation["valid"] else 1)
