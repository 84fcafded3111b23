"""The engine's side of the guardian: it starts that process, and keeps showing that it is alive.

Lines of JSON go down the guardian's standard input: a brief, and then a beat every second. It
answers each with a line.
"""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

BEAT_S = 1.0
ANSWER = b"ok\n"
# Beyond this many, the pipe could fill, and writing to it would stop the engine.
_MOST_UNANSWERED = 10


class Guardian:
    """One process. `failure` is set once it has ended, or could not start."""

    def __init__(self, brief: Mapping[str, Any]) -> None:
        self.failure: str | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._sent, self._answered = 1, 0
        self._dismissed = False
        # A slow disk can hold up the start of a process, and must not hold up the scans.
        threading.Thread(target=self._attend, args=[brief], name="guardian", daemon=True).start()

    @property
    def is_ready(self) -> bool:
        return self._answered > 0 and self.failure is None

    def beat(self, on: Sequence[str], runs: Sequence[str]) -> bool:
        """Returns whether it was sent. While any output is `on`, it acts if the beats stop."""
        if not self.is_ready or self._process is None or self._process.stdin is None:
            return False
        if self._sent - self._answered >= _MOST_UNANSWERED:
            self.failure = "it does not answer"
            self._process.kill()
            return False
        self._sent += 1
        try:
            self._process.stdin.write(_line({"on": on, "runs": runs}))
        except (OSError, ValueError):
            return False
        return True

    def dismiss(self) -> None:
        """If an output was left on, it takes the ports once they are free. Otherwise it leaves."""
        self._dismissed = True
        if self._process is not None and self._process.stdin is not None and self._answered:
            with suppress(OSError):
                self._process.stdin.close()

    def _attend(self, brief: Mapping[str, Any]) -> None:
        said = b""
        try:
            with _spawn() as self._process:
                assert self._process.stdin is not None and self._process.stdout is not None
                with suppress(OSError):  # What it said as it ended is the better message.
                    self._process.stdin.write(_line(brief))
                for line in self._process.stdout:
                    if line.strip() == ANSWER.strip():
                        self._answered += 1
                    else:
                        said = line.strip() or said
                    if self._dismissed:
                        self.dismiss()
            cause = said.decode(errors="replace") or f"exit status {self._process.returncode}"
        except OSError as error:
            cause = str(error)
        self.failure = self.failure or cause


def _line(message: Mapping[str, Any]) -> bytes:
    return json.dumps(message).encode() + b"\n"


def _spawn() -> "subprocess.Popen[bytes]":
    """Apart from the terminal, so that closing it or pressing Ctrl-C does not reach it."""
    # It must find the same drivers as this process does, and nothing else from the current folder.
    command = [sys.executable, "-P", "-m", "daq.guardian"]
    options: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "bufsize": 0,
        "env": os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
    }
    if sys.platform == "win32":
        apart = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        # Above the engine, which could otherwise spin and keep it from the only core.
        apart |= subprocess.HIGH_PRIORITY_CLASS
        # A terminal may end its whole job as it closes. Not every job lets a process leave it.
        with suppress(PermissionError):
            leaving = apart | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=leaving, **options)
        return subprocess.Popen(command, creationflags=apart, **options)
    return subprocess.Popen(command, start_new_session=True, **options)
