"""Brings back a SQLite file that was deleted, moved or replaced while it was being written.

On POSIX, writing to such a file succeeds, and all of it vanishes when the last connection closes.
"""

import sqlite3
import tempfile
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

from daq.errors import DaqError, StoreError
from daq.store._schema import metadata


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return found.st_dev, found.st_ino


class HeldFile:
    """A connection of its own keeps the file readable, whatever becomes of its name."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._copy: Path | None = None
        self._hold()

    def close(self) -> None:
        self._connection.close()

    @property
    def is_gone(self) -> bool:
        return _identity(self._path) != self._identity

    def restore(self, open_anew: Callable[[], None]) -> None:
        """`open_anew` makes the tables. What another program has stored there since is kept."""
        path, old = self._path, self._connection
        try:
            if _identity(path) is None or not path.stat().st_size:
                # These belong to the old file, and would be taken for the new one's.
                for suffix in ("-wal", "-shm"):
                    Path(f"{path}{suffix}").unlink(missing_ok=True)
            open_anew()
            with closing(sqlite3.connect(path, timeout=60)) as new, new:
                for table in metadata.sorted_tables:
                    names, marks = ",".join(table.c.keys()), ",".join("?" * len(table.c))
                    rows = old.execute(f"SELECT {names} FROM {table.name}")
                    new.executemany(
                        f"INSERT OR IGNORE INTO {table.name} ({names}) VALUES ({marks})", rows
                    )
            self._hold()
        except (OSError, sqlite3.Error, DaqError) as error:
            raise StoreError(
                f"the database {path} is gone, and cannot be made again ({error}){self._saved()}"
            ) from None
        old.close()

    def _hold(self) -> None:
        connection = sqlite3.connect(self._path, check_same_thread=False)
        # A first read opens its write-ahead log too.
        connection.execute("SELECT count(*) FROM sqlite_master").fetchall()
        self._connection, self._identity = connection, _identity(self._path)

    def _saved(self) -> str:
        if self._copy is None:
            with suppress(OSError, sqlite3.Error):
                copy = Path(tempfile.mkdtemp(prefix="calorbench-")) / self._path.name
                with closing(sqlite3.connect(copy)) as target:
                    self._connection.backup(target)
                self._copy = copy
        return f"; all that it held is in {self._copy}, so name that with --db" * bool(self._copy)
