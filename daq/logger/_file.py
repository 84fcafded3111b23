"""The text log of a logger: what happened, without the scans."""

import logging
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from logging.handlers import QueueListener, RotatingFileHandler
from pathlib import Path

from daq.errors import InputError

LARGEST_BYTES, OLDER_FILES = 2**20, 5


class _Handler(RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk has its own alarm, and the journal has each of these lines."""


@contextmanager
def log_file(path: Path) -> Iterator[Callable[[str, str], None]]:
    """Yields a function of a level and a text. A thread writes, so a slow disk delays no scan."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        handler = _Handler(path, maxBytes=LARGEST_BYTES, backupCount=OLDER_FILES, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}; see --log-file") from None
    formatter = logging.Formatter("%(asctime)s %(levelname)-7s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler.setFormatter(formatter)
    lines: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    writer = QueueListener(lines, handler)
    writer.start()
    try:
        yield lambda level, text: lines.put(
            logging.makeLogRecord({"levelname": level.upper(), "msg": text})
        )
    finally:
        writer.stop()
        with suppress(OSError):
            handler.close()
