"""Commands about the methods themselves."""

from typing import Annotated

import typer

from daq.cli._app import app


@app.command()
def describe(procedure: Annotated[str | None, typer.Argument()] = None) -> None:
    """List the procedures, or one procedure's inputs, channels and results."""
    from daq.cli._describe import describe_all, describe_one

    print(describe_one(procedure) if procedure else describe_all())
