"""Commands on what is stored."""

from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli import _text
from daq.cli._app import app, print_answer


@app.command()
def runs(db: o.Db = None, as_json: o.Json = False) -> None:
    """List the stored runs, oldest first."""
    print_answer(daq.runs(db=db), as_json, _text.run_list)


@app.command()
def show(
    run: o.Run,
    db: o.Db = None,
    as_json: o.Json = False,
    budget: Annotated[bool, typer.Option("--budget", help="Print each result's budget.")] = False,
) -> None:
    """Show a stored run."""
    print_answer(daq.show(run, db=db), as_json, lambda document: _text.document(document, budget))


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
    print_answer(daq.calibrations(db=db), as_json, _text.calibration_list)
