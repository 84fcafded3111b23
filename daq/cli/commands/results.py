"""Commands that compute a result."""

from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli._app import app, conclude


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
    conclude([document], as_json)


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
    conclude([document], as_json)
