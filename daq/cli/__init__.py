"""The `daq` command."""

import io
import sys

from daq.cli import commands
from daq.cli._app import app
from daq.errors import DaqError

__all__ = ["app", "commands", "main"]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe may have no "φ" or "≤", and that must not end a run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="daq")
    except DaqError as error:
        for line in str(error).splitlines():
            print(f"daq: {line}", file=sys.stderr)
        sys.exit(error.exit_status)
