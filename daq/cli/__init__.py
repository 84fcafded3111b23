"""The `daq` command."""

import io
import sys

from daq.cli import _commands
from daq.errors import DaqError


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe may have no "φ" or "≤", and that must not end a run.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        _commands.app(prog_name="daq")
    except DaqError as error:
        for line in str(error).splitlines():
            print(f"daq: {line}", file=sys.stderr)
        sys.exit(error.exit_status)
