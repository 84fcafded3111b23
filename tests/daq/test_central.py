"""Against a real PostgreSQL, read back with psycopg alone."""

import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest

import daq
from daq.store import Store
from tests.logs import logging_in_background
from tests.servers import PostgreSQL
from tests.support import edited_bench, posix_only, simulate

pytestmark = posix_only
ALL = "SELECT run, seq, kind, time_s, utc_us, body, hash FROM entries"


@pytest.fixture(scope="module")
def lasting_server():
    with PostgreSQL() as server:
        yield server


@pytest.fixture
def server(lasting_server):
    query(lasting_server, "DROP SCHEMA public CASCADE; CREATE SCHEMA public; SELECT 1")
    return lasting_server


def query(server, statement):
    with psycopg.connect(server.url) as connection:
        cursor = connection.execute(statement)
        return sorted(cursor.fetchall()) if cursor.description else None


def local(db, statement=ALL):
    with closing(sqlite3.connect(db)) as connection, connection:
        return sorted(connection.execute(statement).fetchall())


def test_benches_sync_at_once_incrementally_and_idempotently(server):
    files = [f"bench{number}.sqlite" for number in range(3)]
    for db in files:
        daq.log("bomb", simulate=True, duration=60, db=db)
    with Store(files[0], create=True) as store:
        store.add_calibration("c1", "bomb", "bomb", True, "{}")
    with ThreadPoolExecutor() as threads:
        reports = list(threads.map(lambda db: daq.sync(server.url, db=db), files))
    assert [(r["runs"], r["entries"], r["calibrations"]) for r in reports] == [
        (1, 22, 1),
        (1, 22, 0),
        (1, 22, 0),
    ]
    again = daq.sync(server.url, db=files[0])
    assert (again["entries"], again["calibrations"]) == (0, 0)
    daq.log("bomb", simulate=True, duration=30, db=files[0])
    assert daq.sync(server.url, db=files[0])["entries"] == 12
    assert query(server, ALL) == sorted(row for db in files for row in local(db))
    assert [run["state"] for run in daq.runs(db=server.url)] == 4 * ["completed"]


def test_a_journal_that_was_changed_is_not_copied(server):
    daq.log("bomb", simulate=True, duration=30, db="a.sqlite")
    local("a.sqlite", "UPDATE entries SET time_s = 7 WHERE seq = 3")
    (refusal,) = daq.sync(server.url, db="a.sqlite")["refused"]
    assert "entry 3 (the scan at 7.0 s) has been changed" in refusal
    assert query(server, ALL) == []


def test_an_outage_of_the_central_database_costs_nothing(server):
    bench = edited_bench("bomb", sync={"url": server.url, "every_s": 0.05})
    with logging_in_background(bench, db="a.sqlite") as log:
        log.scan(20)
        server.stop()
        try:
            log.hear("the central database is lost")
            log.scan(30)
        finally:
            server.start()
        log.hear("the central database is back")
        assert daq.runs(db=server.url)[0]["state"] == "running"
    assert log.document["missing_scans"] == 0
    assert query(server, ALL) == local("a.sqlite")
    assert daq.show("last", db=server.url) == daq.show("last", db="a.sqlite")


def test_a_log_straight_into_postgresql_holds_its_scans_while_that_is_away(server):
    with logging_in_background(db=server.url) as log:
        log.scan(10)
        server.stop()
        try:
            log.hear("Scans are held in memory")
        finally:
            server.start()
        log.hear("the database is back, and holds every scan")
    times_s = [row[3] for row in query(server, ALL) if row[2] == "scan"]
    assert times_s == list(range(0, 3 * log.document["scans"], 3))
    assert daq.verify("last", db=server.url)["intact"]


def test_a_procedure_runs_and_replays_in_postgresql(server):
    document = simulate("langavant", db=server.url, interval=900)
    assert daq.show("last", db=server.url) == document
    assert daq.replay("last", db=server.url)["findings"]["same_results"]


def test_a_server_that_is_away_is_named_without_its_password(server):
    url = server.url.replace("lab@", "lab:secret@") + "-absent"
    with pytest.raises(daq.StoreError, match="cannot be reached") as refusal:
        daq.sync(url)
    assert "secret" not in str(refusal.value)
