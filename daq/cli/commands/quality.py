"""Commands on the laboratory's own quality."""

from pathlib import Path
from typing import Annotated

import typer

import daq
from daq.cli import _options as o
from daq.cli import _quality_text as text
from daq.cli._app import app, print_answer
from daq.cli.commands.results import By, Laboratory, Reason
from daq.errors import InputError

_Simulated = Annotated[
    bool | None,
    typer.Option("--simulated/--real", help="Default: real runs, if there are any."),
]
_Last = Annotated[int, typer.Option("--last", metavar="N", help="So many of the newest runs.")]


@app.command()
def calibrations(
    add: Annotated[
        Path | None,
        typer.Option("--add", metavar="FILE", help="Enter an outside certificate, in TOML."),
    ] = None,
    withdraw: Annotated[
        str | None,
        typer.Option("--withdraw", metavar="ID", help="A record, or the run that made it."),
    ] = None,
    reason: Reason = None,
    by: By = None,
    laboratory: Laboratory = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """List the calibration records, oldest first, and what is overdue or was never calibrated."""
    if withdraw is None and (reason or by):
        raise InputError("--reason and --by are for withdrawing a record; add --withdraw ID")
    if add is not None:
        daq.add_calibration(add, db=db)
    if withdraw is not None:
        record = daq.withdraw_calibration(withdraw, reason=reason or "", by=by or "", db=db)
        print_answer(record, as_json, text.withdrawal)
        return
    print_answer(daq.calibrations(db=db), as_json, text.calibration_list)
    if not as_json:
        rows = daq.due(laboratory=laboratory, db=db)
        if wanting := [row for row in rows if row["status"] in ("overdue", "never")]:
            print(f"\n{text.due_list(wanting)}")


@app.command()
def due(
    bench: Annotated[
        str | None, typer.Option("--bench", metavar="B", help="Default: all that have a run.")
    ] = None,
    laboratory: Laboratory = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """List every calibration and certificate by its due date, and what has none."""
    print_answer(daq.due(bench=bench, laboratory=laboratory, db=db), as_json, text.due_list)


@app.command()
def trend(
    procedure: o.Procedure,
    name: Annotated[
        str, typer.Argument(help="A result, check, finding, input or calibration value.")
    ],
    item: Annotated[
        str | None, typer.Option("--item", metavar="NAME", help="A bench or position: langavant/A.")
    ] = None,
    simulated: _Simulated = None,
    last: _Last = 100,
    baseline: Annotated[
        int, typer.Option("--baseline", metavar="N", help="The first N points set the limits.")
    ] = 20,
    centre: Annotated[float | None, typer.Option("--centre", help="In place of the mean.")] = None,
    sigma: Annotated[float | None, typer.Option("--sigma", help="Limits are 3 of it away.")] = None,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """A control chart of one stored figure, with its limits and run rules."""
    chart = daq.trend(
        procedure,
        name,
        item=item,
        simulated=simulated,
        last=last,
        baseline=baseline,
        centre=centre,
        sigma=sigma,
        db=db,
    )
    print_answer(chart, as_json, text.trend)


@app.command()
def capability(
    procedure: o.Procedure,
    simulated: _Simulated = None,
    last: _Last = 500,
    db: o.Db = None,
    as_json: o.Json = False,
) -> None:
    """The uncertainty of each result over its range, from the valid stored runs."""
    found = daq.capability(procedure, simulated=simulated, last=last, db=db)
    print_answer(found, as_json, text.capability)
