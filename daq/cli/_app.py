"""What all commands share. Each hands its options to the function of its name, and prints."""

import json
import sys
from collections.abc import Callable
from importlib.metadata import version
from itertools import chain
from typing import Annotated, Any, NoReturn, TypeVar

import typer

import daq
from daq.cli import _text

T = TypeVar("T")

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    epilog="Exit status: 0 done and valid; 1 failed or aborted; 2 bad input; 3 a check failed.",
)


def print_answer(answer: T, as_json: bool, text: Callable[[T], str]) -> None:
    print(json.dumps(answer) if as_json else text(answer), flush=True)


def conclude(documents: list[daq.Document], as_json: bool) -> NoReturn:
    if as_json:
        for line in chain.from_iterable(map(_text.problems, documents)):
            print(line, file=sys.stderr)
        print(json.dumps(documents[0] if len(documents) == 1 else documents))
    else:
        print("\n\n".join(map(_text.document, documents)))
    raise typer.Exit(daq.exit_status(*documents))


def display_for(as_json: bool) -> Any:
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
