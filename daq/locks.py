"""Locks between processes. The system frees them when their holder dies."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from daq.errors import DaqError

# Long enough to outlast another process that is only looking.
_PATIENCE_S = 0.5


def _path(folder: Path, name: str) -> Path:
    return folder / f"{hashlib.sha256(name.encode()).hexdigest()[:24]}.lock"


@contextmanager
def hold(folder: Path, name: str, refusal: str, patience_s: float = _PATIENCE_S) -> Iterator[None]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(_path(folder, name), thread_local=False)
        lock.acquire(patience_s)
    except Timeout:
        raise DaqError(refusal) from None
    except OSError as error:
        raise DaqError(f"{folder} cannot be written: {error.strerror}") from None
    try:
        yield
    finally:
        lock.release()


def is_held(folder: Path, name: str) -> bool:
    if not _path(folder, name).exists():
        return False
    try:
        with FileLock(_path(folder, name), timeout=0):
            return False
    except OSError:  # filelock's Timeout is one
        return True
