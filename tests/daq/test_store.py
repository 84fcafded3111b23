import hashlib
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import daq
from daq.store import Store, _database
from daq.store._database import alembic_config
from daq.store._schema import REVISION, VERSION_TABLE, metadata


def short_run(db="runs.sqlite"):
    return daq.log("bomb", db=db, simulate=True, duration=600)


def execute(statement, db="runs.sqlite"):
    with closing(sqlite3.connect(db)) as connection, connection:
        return connection.execute(statement).fetchall()


def test_migrations_build_the_declared_schema_in_durable_wal_mode():
    engine, config = sa.create_engine("sqlite:///migrated.sqlite"), alembic_config()
    with engine.begin() as config.attributes["connection"]:
        command.upgrade(config, "head")
    engine.dispose()
    columns = "SELECT m.name, c.* FROM sqlite_master m, pragma_table_info(m.name) c ORDER BY 1, 2"
    with Store("runs.sqlite", create=True) as store, store.connect() as connection:
        assert execute(columns) == execute(columns, "migrated.sqlite")
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        assert context.get_current_revision() == REVISION
        assert compare_metadata(context, metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_the_chain_can_be_checked_from_the_manual_alone():
    short_run()
    previous, rows = (
        b"",
        execute("SELECT run, seq, kind, time_s, utc_us, body, hash FROM entries ORDER BY seq"),
    )
    assert len(rows) > 100
    for *fields, stored in rows:
        previous = hashlib.sha256(previous + "\n".join(map(str, fields)).encode()).digest()
        assert previous == stored


def test_runs_are_listed_oldest_first_and_found_by_a_part_of_their_id():
    first, second = short_run()["run"], short_run()["run"]
    assert [document["run"] for document in daq.runs(db="sqlite:///runs.sqlite")] == [first, second]
    assert daq.show(first[-8:], db="runs.sqlite")["run"] == first
    assert daq.show("last", db="runs.sqlite")["run"] == second
    for reference, message in (("-", "2 runs match"), ("nothing", "there is no run")):
        with pytest.raises(daq.InputError, match=message):
            daq.show(reference, db="runs.sqlite")


def test_looking_creates_no_database():
    assert daq.runs(db="absent.sqlite") == []
    assert list(Path().iterdir()) == []


def newer():
    short_run()
    execute(f"UPDATE {VERSION_TABLE} SET version_num = '9999'")


def damaged():
    short_run()
    data = bytearray(Path("runs.sqlite").read_bytes())
    data[-20_000:] = bytes(20_000)
    Path("runs.sqlite").write_bytes(data)


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (newer, "newer calorbench"),
        (damaged, "damaged|malformed"),
        (lambda: execute("CREATE TABLE invoices (n)"), "another program"),
        (lambda: Path("runs.sqlite").write_text("a letter " * 99), "not a database"),
    ],
)
def test_a_database_that_is_not_ours_to_write_is_refused_and_untouched(prepare, message):
    prepare()
    before = Path("runs.sqlite").read_bytes()
    with pytest.raises(daq.InputError, match=message):
        daq.demo(db="runs.sqlite")
    assert Path("runs.sqlite").read_bytes() == before


@pytest.mark.parametrize("table", ["entries", "runs"])
def test_a_large_database_is_opened_without_reading_its_scans(table, monkeypatch):
    monkeypatch.setattr(_database, "_LARGEST_CHECKED_BYTES", 0)
    short_run()
    with closing(sqlite3.connect("runs.sqlite")) as database:
        query = "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = ?"
        page, size = database.execute(query, [table]).fetchone()
    with Path("runs.sqlite").open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(bytes(size))
    if table == "runs":
        with pytest.raises(daq.InputError, match=r"damaged|malformed"):
            Store("runs.sqlite", create=True)
    else:
        Store("runs.sqlite", create=True).close()
        with pytest.raises(daq.StoreError, match="malformed"):
            daq.verify("last", db="runs.sqlite")
