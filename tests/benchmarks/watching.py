"""Follows a `daq` process from outside."""

import sqlite3
import subprocess
import time
from contextlib import closing, suppress


def resident_mib(process):
    answer = subprocess.run(["ps", "-o", "rss=", "-p", str(process.pid)], capture_output=True)
    return int(answer.stdout or 0) / 1024


def entries_as_they_grow(process, db="calorbench.sqlite"):
    """Yields the count of entries, each second while the process lives."""
    while process.poll() is None:
        time.sleep(1)
        with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{db}?mode=ro", uri=True)) as c:
            query = "SELECT max(seq) FROM entries WHERE run = (SELECT max(id) FROM runs)"
            count = c.execute(query).fetchone()[0]
            yield count or 0
