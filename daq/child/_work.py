"""The child's side: it does each job that it is sent, and ends when its parent does."""

import os
import pickle
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import IO

from daq.child._child import NotPortableError

_NICENESS = 5


def main() -> None:
    if sys.platform != "win32":
        os.nice(_NICENESS)
    # The pipes move aside, so that nothing which a job prints or reads can meet them.
    sent, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    os.dup2(nothing, 0)
    os.dup2(nothing, 1)
    jobs: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=[sent, jobs], daemon=True).start()
    while True:
        pickle.dump(_answer(jobs.get()), answers)
        answers.flush()


def _listen(sent: IO[bytes], jobs: SimpleQueue[bytes]) -> None:
    """The pipe closes when the parent dies, even in the middle of a job."""
    try:
        while True:
            jobs.put(pickle.load(sent))
    finally:
        os._exit(0)


def _answer(job: bytes) -> bytes:
    try:
        function, args, kwargs = pickle.loads(job)
        try:
            answer = True, function(*args, **kwargs)
        except Exception as error:
            error.add_note(f"In the child process:\n{traceback.format_exc()}")
            answer = False, error
        return pickle.dumps(answer)
    except Exception as error:
        return pickle.dumps((False, NotPortableError(f"a child process cannot do it: {error}")))
