"""A clock that is set back, a folder that is read-only, and a SQLite that checkpoints unsafely."""

import os
import shutil
import sqlite3
import tempfile
import time
from contextlib import chdir, contextmanager
from pathlib import Path

import pytest

import daq
from daq.store import Store, _database
from tests.records import default_store
from tests.servers import IS_ROOT
from tests.support import posix_only

_NOBODY = 65534


def logged(duration=30):
    return daq.log("bomb", simulate=True, duration=duration)["run"]


def test_last_is_the_latest_run_though_the_clock_was_set_back(monkeypatch):
    first, now_ns = logged(), time.time_ns
    monkeypatch.setattr(time, "time_ns", lambda: now_ns() - 86400 * 10**9)
    second = logged()
    assert daq.show("last")["run"] == second
    assert [document["run"] for document in daq.runs()] == [first, second]


@contextmanager
def read_only(content):
    """Root may write anywhere, so it becomes another user meanwhile."""
    path = Path(tempfile.mkdtemp(), "kept.sqlite")
    path.write_bytes(content)
    path.chmod(0o444)
    path.parent.chmod(0o555)
    with chdir(path.parent):
        os.seteuid(_NOBODY if IS_ROOT else os.geteuid())
        try:
            yield path.name
        finally:
            os.seteuid(os.getuid())
    path.parent.chmod(0o755)
    shutil.rmtree(path.parent)


@posix_only
def test_a_sound_file_in_a_read_only_folder_is_read_and_is_not_called_damaged():
    run = logged()
    shown, verdict = daq.show(run), daq.verify(run)
    with read_only(default_store().read_bytes()) as db:
        assert (daq.show("last", db=db), daq.verify(run, db=db)) == (shown, verdict)
        with pytest.raises(daq.InputError, match=r"is read-only.*copy it to a folder of your own"):
            Store(db, create=True)


@pytest.mark.parametrize(
    ("version", "has_it"),
    [
        ((3, 40, 1), True),
        ((3, 44, 5), True),
        ((3, 44, 6), False),
        ((3, 45, 3), True),
        ((3, 50, 7), False),
        ((3, 51, 2), True),
        ((3, 51, 3), False),
        ((3, 53, 0), False),
    ],
)
def test_the_versions_of_sqlite_that_can_lose_a_commit_are_known(version, has_it):
    assert _database.has_wal_race(version) is has_it


def test_with_such_a_version_only_checkpoints_that_hold_the_write_lock_keep_the_log_small(
    monkeypatch,
):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 40, 1))
    monkeypatch.setattr(_database, "_LARGEST_WAL_BYTES", 200_000)
    with Store(None, create=True) as store:
        with store.connect() as connection:
            assert connection.exec_driver_sql("PRAGMA wal_autocheckpoint").scalar() == 0
        run = logged(3000)
        # Each of its 1000 commits adds at least a page of 4096 bytes.
        assert Path(f"{default_store()}-wal").stat().st_size < 400_000
    assert daq.verify(run)["intact"]
