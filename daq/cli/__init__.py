"""The `daq` command."""

import io
import os
import sys

from daq.cli import commands
from daq.cli._app import app
from daq.cli._harmless import HarmlessStream
from daq.errors import DaqError

__all__ = ["app", "commands", "main"]


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Windows would write files and pipes in a code page that has no "φ" or "≤".
        if isinstance(stream, io.TextIOWrapper):
            is_settled = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_settled else "utf-8", errors="replace")
    streams = sys.stdout, sys.stderr
    sys.stdout, sys.stderr = (stream and HarmlessStream(stream) for stream in streams)
    try:
        app(prog_name="daq")
    except DaqError as error:
        for line in str(error).splitlines():
            print(f"daq: {line}", file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        sys.stdout, sys.stderr = streams
