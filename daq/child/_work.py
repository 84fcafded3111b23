"""The child's side: it does each job that it is sent, and ends when its parent does."""

import os
import pickle
import threading
import traceback
from functools import partial
from io import BytesIO
from queue import SimpleQueue
from types import FunctionType
from typing import IO, Any, NoReturn

from daq.child._child import NotPortableError


class _Pickler(pickle.Pickler):
    """A result refers to its model, which is a local function and cannot leave this process."""

    def reducer_override(self, value: object) -> Any:
        if isinstance(value, FunctionType) and "<" in value.__qualname__:
            return partial, (_left_behind, value.__qualname__)
        return NotImplemented


def _left_behind(name: str, *_: object, **__: object) -> NoReturn:
    raise NotPortableError(f"{name} has stayed in a child process")


def main() -> None:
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
        _Pickler(pickled := BytesIO()).dump(answer)
        return pickled.getvalue()
    except Exception as error:
        return pickle.dumps((False, NotPortableError(f"a child process cannot do it: {error}")))
