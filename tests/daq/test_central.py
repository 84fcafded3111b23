"""Against a real PostgreSQL, read back with psycopg alone."""

import lzma
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import psycopg
import pytest
import sqlalchemy as sa
from alembic import command

import daq
from daq.store import Store
from daq.store._database import alembic_config
from tests.logs import logging_in_background
from tests.records import SAID, default_store, released_store
from tests.servers import PgBouncer, PostgreSQL
from tests.support import ROOT, edited_bench, posix_only, simulate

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


def test_a_report_number_that_another_bench_has_given_out_is_refused_aloud(server):
    own = {"settings": {"temperature_rise_k": 1, "sample_g": 0.5}, "trials": 100, "keep": True}
    for db in ("a.sqlite", "b.sqlite"):
        run = daq.analyse("bomb", db=db, **own)["run"]
        daq.issue_report(run, f"{db}.pdf", by="Head", settings={"number": "R-7"}, db=db)
    assert daq.sync(server.url, db="a.sqlite")["refused"] == []
    (refusal,) = daq.sync(server.url, db="b.sqlite")["refused"]
    assert "report number R-7 is another's" in refusal and "report_prefix" in refusal
    assert daq.reports_(db=server.url) == daq.reports_(db="a.sqlite")
    assert len(daq.runs(db=server.url)) == 2

    # A bench that copies by itself has no terminal to say it on.
    with logging_in_background(sync=server.url, db="b.sqlite") as log:
        log.hear(refusal)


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


def administer(server, statement):
    with psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute(statement)


def test_a_database_in_sql_ascii_takes_any_text(server):
    administer(server, "CREATE DATABASE plain ENCODING 'SQL_ASCII' TEMPLATE template0")
    url = server.url.removesuffix("postgres") + "plain"
    run = daq.log("bomb", simulate=True, duration=30, settings={"report.customer": "Conceição"})
    assert daq.sync(url)["refused"] == []
    assert daq.verify(run["run"], db=url)["intact"]
    assert [found["details"] for found in daq.runs(search="conceicao", db=url)] == [run["details"]]


def test_sync_goes_through_a_pooler_again_and_again(server):
    with PgBouncer(server) as pooler:
        for _ in range(3):
            for _ in range(3):
                daq.log("bomb", simulate=True, duration=30)
            assert daq.sync(pooler.url)["runs"] == 3
    assert query(server, ALL) == local(default_store())


def test_a_role_that_may_not_create_tables_is_told_so_and_the_remedy_works(server):
    administer(server, "CREATE ROLE bench LOGIN; GRANT USAGE ON SCHEMA public TO bench")
    url = server.url.replace("lab@", "bench@")
    daq.log("bomb", simulate=True, duration=30)
    with pytest.raises(daq.StoreError, match=r"may not create.*as the database's owner"):
        daq.sync(url)
    daq.sync(server.url)
    administer(server, "GRANT SELECT, INSERT, UPDATE ON ALL TABLES IN SCHEMA public TO bench")
    daq.log("bomb", simulate=True, duration=30)
    assert daq.sync(url)["runs"] == 1


def test_a_database_of_the_first_release_opens_whole_and_takes_amendments_by_sync(server):
    Path("old.sqlite").write_bytes(
        lzma.decompress((ROOT / "tests/fixtures/1/database.xz").read_bytes())
    )
    source = sa.create_engine("sqlite:///old.sqlite")
    target = sa.create_engine(server.url.replace("postgresql:", "postgresql+psycopg:"))
    with source.connect() as old, target.begin() as connection:
        config, tables = alembic_config(), sa.MetaData()
        config.attributes["connection"] = connection
        command.upgrade(config, "0001")
        tables.reflect(old, only=["runs", "entries", "calibrations"])
        for table in tables.sorted_tables:
            connection.execute(table.insert(), old.execute(table.select()).mappings().all())
    source.dispose()
    target.dispose()
    assert daq.runs(db=server.url) == daq.runs(db="old.sqlite") != []
    assert daq.calibrations(db=server.url) == daq.calibrations(db="old.sqlite") != []
    run = released_store()["bomb"]
    amended = daq.amend(run, settings={"report.job": "7"}, **SAID)
    assert daq.sync(server.url)["refused"] == []
    assert daq.show(run, db=server.url)["amendments"] == amended["amendments"]
    assert all(daq.verify(each["run"], db=server.url)["intact"] for each in daq.runs())
