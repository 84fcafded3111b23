"""The functions behind the commands. `daq` offers each under its own name."""

import getpass
from contextlib import suppress


def login() -> str:
    """The operator's name, where none is given."""
    with suppress(OSError, KeyError, ImportError):
        return getpass.getuser()
    return "unknown"
