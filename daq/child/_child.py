"""The parent's side of a child process.

`multiprocessing` would run the user's main script again on Windows, and forking is not safe beside
threads. So the child is a plain interpreter, and takes its jobs through its standard input.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, ParamSpec, Self, TypeVar, cast

from daq.child._priority import put_behind
from daq.clock import Clock
from daq.errors import DaqError

P = ParamSpec("P")
T = TypeVar("T")

_START = "import sys; sys.path[:] = sys.argv[1:]; from daq.child._work import main; main()"
# Numerical libraries would otherwise take every core.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"), "1")


class NotPortableError(DaqError):
    """A job or its answer cannot pass between processes, as one that holds a lambda cannot."""


class Child:
    """Does one job at a time. Its process starts with the first, and ends when idle for `idle_s`.

    With `inline`, jobs are done by the thread that asks.
    """

    def __init__(self, inline: bool = False, idle_s: float = 120) -> None:
        self._idle_s = idle_s
        self._inline = inline
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._idle: threading.Timer | None = None
        self._stopped = False

    @classmethod
    def beside(cls, clock: Clock) -> Self:
        """A simulation that outruns real time has no scan to be late for, and needs no process."""
        return cls(inline=clock.virtual and clock.speed > 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()
        self._retire()

    def call(self, function: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Blocks, and returns or raises what `function` does. That must be a module's own."""
        if self._inline:
            return function(*args, **kwargs)
        try:
            job = pickle.dumps((function, args, kwargs))
        except Exception as error:
            raise NotPortableError(f"the job cannot go to a child process: {error}") from None
        with self._turn:
            succeeded, answer = self._exchange(job)
            self._idle = threading.Timer(self._idle_s, self._retire)
            self._idle.daemon = True
            self._idle.start()
        if succeeded:
            return cast(T, answer)
        raise answer

    def stop(self) -> None:
        """From any thread. The job in hand, and every later one, raises DaqError."""
        self._stopped = True
        if (process := self._process) is not None:
            process.kill()

    def _exchange(self, job: bytes) -> tuple[bool, Any]:
        if self._idle is not None:
            self._idle.cancel()
        if self._process is not None and self._process.poll() is not None:
            self._end_process()
        try:
            if not self._stopped:
                self._process = self._process or _start()
            if self._stopped or self._process is None:
                raise EOFError
            jobs, answers = (
                cast(IO[bytes], p) for p in (self._process.stdin, self._process.stdout)
            )
            pickle.dump(job, jobs)
            jobs.flush()
            answer = pickle.load(answers)
        except BaseException as error:
            self._end_process()
            if not isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise
            why = "was stopped" if self._stopped else f"has died ({error!r}); try again"
            raise DaqError(f"a child process {why}") from None
        try:
            return cast(tuple[bool, Any], pickle.loads(answer))
        except Exception as error:
            return False, NotPortableError(f"the child's answer cannot be read: {error}")

    def _retire(self) -> None:
        with self._turn:
            if self._idle is not None:
                self._idle.cancel()
            self._end_process()

    def _end_process(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            # Leaving the block closes the pipes and waits.
            with suppress(OSError), process:
                process.kill()


def _start() -> "subprocess.Popen[bytes]":
    """In a process group of its own, so that a Ctrl-C reaches the parent alone.

    It stays in the session: Linux shares the cores among sessions first, whatever their niceness.
    """
    flags = 0
    if sys.platform == "win32":
        # Any lower, and it would get no time at all on a busy computer. The scanner is above it.
        flags = subprocess.CREATE_NO_WINDOW | subprocess.NORMAL_PRIORITY_CLASS
    process = subprocess.Popen(
        [sys.executable, "-c", _START, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=_ONE_THREAD | dict(os.environ),
        creationflags=flags,
        process_group=0,
    )
    put_behind(process.pid)
    return process
