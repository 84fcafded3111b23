"""Opens a database: creates it, migrates it, or refuses it and leaves it as it is."""

import errno
import os
import secrets
import shutil
import sqlite3
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from daq import locks, places
from daq.errors import InputError, StoreError
from daq.store._lost_file import HeldFile
from daq.store._schema import REVISION, VERSION_TABLE, metadata, versions

if TYPE_CHECKING:
    from alembic.config import Config

_BUSY_TIMEOUT_S = 10
# Reading years of scans would take minutes, and after a crash the gas waits for it.
_LARGEST_CHECKED_BYTES = 256 * 2**20
# A network that goes silent must end in an error, and not in a wait of hours.
_NETWORK = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "tcp_user_timeout": 30_000,
    # Without this, a database in SQL_ASCII answers with bytes.
    "client_encoding": "utf8",
    # A pooler such as PgBouncer may give each transaction to another of the server's sessions.
    "prepare_threshold": None,
}
_NOT_PERMITTED = "42501"
_LARGEST_WAL_BYTES = 4 * 2**20


def has_wal_race(version: tuple[int, ...]) -> bool:
    """Whether this SQLite can lose commits when a checkpoint meets another connection's commit.

    See "The WAL-reset bug" in sqlite.org/wal.html.
    """
    mended_in = {(3, 44): 6, (3, 50): 7, (3, 51): 3}.get((version[0], version[1]))
    return version < (3, 52) if mended_in is None else version[2] < mended_in


def _is_read_only(path: Path) -> bool:
    """Its folder is tried, because Windows does not say truly whether one can be written."""
    probe = Path(f"{path}.{secrets.token_hex(4)}.probe")
    try:
        probe.touch()
        probe.unlink()
    except OSError as error:
        return isinstance(error, PermissionError) or error.errno == errno.EROFS
    return not os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids)


def _cause(error: Exception) -> str:
    return " ".join(str(getattr(error, "orig", None) or error).split())


class Database:
    """`url` is a SQLAlchemy URL or the path of a SQLite file. With `create`, it is for writing.

    Each commit waits for the disk, unless the run is `repeatable`, as a simulation in virtual
    time is. Its commits then survive a crash of the program, and a power cut may undo the last.
    """

    def __init__(self, url: str | None, create: bool, repeatable: bool = False) -> None:
        self._synchronous = "NORMAL" if repeatable else "FULL"
        self.url = self._parse(url or str(places.data_folder() / "calorbench.sqlite"))
        self.path = (
            Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        )
        self.name = str(
            self.path or self.url.difference_update_query(["password"]).render_as_string()
        )
        self.lock_folder = (
            Path(f"{self.path}.locks") if self.path else places.data_folder() / "locks"
        )
        self.exists = self.path is None or self.path.exists()
        self.on_commit: list[Callable[[], None]] = []
        """Each is called, on the writer's thread, when a run has new entries."""
        self.restorations: list[str] = []
        """A sentence for each time that its file was gone, and was made again."""
        self._held: HeldFile | None = None
        self._in_place = threading.Lock()
        self._writing = threading.Lock()
        self._writer: sa.PoolProxiedConnection | None = None
        self._checkpoints = self.path is not None and has_wal_race(sqlite3.sqlite_version_info)
        # Made once: each new Path interns its parts, and Python's table of those then grows.
        self._wal = Path(f"{self.path}-wal")
        self._to_remove = ExitStack()
        self.read_only = self.path is not None and self.exists and _is_read_only(self.path)
        if self.read_only and create:
            raise self._refusal(
                "cannot be written: it, or its folder, is read-only",
                "copy it to a folder of your own, and name that with --db",
            )
        self.engine = self._engine(self.url)
        try:
            if self.path is not None and self.read_only:
                self._open_to_read(self.path)
            if self.exists or create:
                self._prepare(create)
            # Windows lets no one delete a file that is open.
            if create and self.path is not None and os.name != "nt":
                self._held = HeldFile(self.path)
                self._to_remove.callback(self._held.close)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        # A write that has stalled must not keep the program from ending.
        if self._writing.acquire(blocking=False):
            self._release_writer()
            self._writing.release()
        self.engine.dispose()
        self._to_remove.close()

    @contextmanager
    def connect(self) -> Iterator[sa.Connection]:
        """A transaction that commits at the end of the block."""
        try:
            with self.engine.begin() as connection:
                yield connection
        except SQLAlchemyError as error:
            raise self._failure(error) from error

    @contextmanager
    def in_place(self) -> Iterator[None]:
        """For each commit of a journal, so that none goes to a file that has been deleted."""
        if (held := self._held) is None:
            yield
            return
        with self._in_place:
            if held.is_gone:
                # Other processes may be about to make it again too.
                with locks.hold(Path(tempfile.gettempdir()), f"restoring {self.name}", "busy", 60):
                    held.restore(self._open_anew)
                self.restorations.append(
                    f"the database {self.name} was deleted or replaced; it has been made again, "
                    "with all that it held"
                )
            yield

    def _open_anew(self) -> None:
        self._release_writer()
        self.engine.dispose()
        self._prepare(create=True)

    def insert_quickly(self, table: sa.Table, rows: Sequence[Sequence[object]]) -> None:
        """One commit, straight through the driver: SQLAlchemy's path would double its cost."""
        mark = "?" if self.path else "%s"
        statement = f"INSERT INTO {table.name} VALUES ({','.join([mark] * len(table.columns))})"
        with self._writing:
            try:
                self._writer = self._writer or self.engine.raw_connection()
                self._writer.cursor().executemany(statement, rows)
                self._writer.commit()
            except (SQLAlchemyError, self.engine.dialect.loaded_dbapi.Error) as error:
                # SQLite's goes back to the pool: on a full disk it could not be opened again.
                if self._writer is not None and self.path is None:
                    self._writer.invalidate()
                self._release_writer()
                raise self._failure(error) from error
            # A server's is taken anew each time, so that the pool sees that it is alive.
            if self.path is None:
                self._release_writer()

    def limit_wal(self) -> None:
        """Where SQLite's own checkpoints are unsafe, make one while no connection can commit."""
        # What fails here is tried again after a later commit. All are safe in the log meanwhile.
        with suppress(OSError, SQLAlchemyError):
            if self._checkpoints and self._wal.stat().st_size > _LARGEST_WAL_BYTES:
                with self.engine.connect() as holder, self.engine.connect() as other:
                    holder.exec_driver_sql("BEGIN IMMEDIATE")
                    other.exec_driver_sql("PRAGMA wal_checkpoint(PASSIVE)").all()

    def _release_writer(self) -> None:
        if self._writer is not None:
            self._writer.close()
            self._writer = None

    def _failure(self, error: Exception) -> StoreError:
        return StoreError(f"the database {self.name} failed: {_cause(error)}")

    @staticmethod
    def _parse(url: str) -> sa.URL:
        try:
            parsed = sa.make_url(url) if "://" in url else sa.URL.create("sqlite", database=url)
        except (ArgumentError, ValueError):
            raise InputError("--db is not a database URL; write sqlite:///FILE") from None
        if parsed.get_backend_name() not in ("sqlite", "postgresql"):
            raise InputError(
                f"--db: {parsed.drivername} is not supported; use sqlite or postgresql"
            )
        if parsed.get_backend_name() == "sqlite" and parsed.database in (None, "", ":memory:"):
            raise InputError("--db: a database in memory would lose the run; name a file")
        return (
            parsed.set(drivername="postgresql+psycopg")
            if parsed.drivername == "postgresql"
            else parsed
        )

    def _engine(self, url: sa.URL) -> sa.Engine:
        if self.path is None:
            try:
                return sa.create_engine(url, pool_pre_ping=True, connect_args=_NETWORK)
            except (ImportError, ArgumentError) as error:
                raise InputError(
                    f"{self.name}: {error}; install calorbench with its extra [postgresql]"
                ) from None
        engine = sa.create_engine(url, connect_args={"timeout": _BUSY_TIMEOUT_S})

        @sa.event.listens_for(engine, "connect")
        def survive_power_cuts(connection: sqlite3.Connection, _: object) -> None:
            connection.execute(f"PRAGMA synchronous = {self._synchronous}")
            connection.execute("PRAGMA fullfsync = ON")
            if self._checkpoints:
                connection.execute("PRAGMA wal_autocheckpoint = 0")
                connection.execute(f"PRAGMA journal_size_limit = {_LARGEST_WAL_BYTES}")

        return engine

    def _open_to_read(self, path: Path) -> None:
        """SQLite wants to write beside a file even to read it, unless it is told not to.

        A file that must be upgraded first, or whose log a crash has left, is read from a copy.
        """
        logs = [log for log in [Path(f"{path}-wal")] if log.exists()]
        query = {"mode": "ro", "uri": "true"} | ({} if logs else {"immutable": "1"})
        self.engine = self._engine(self.url.set(database=path.resolve().as_uri(), query=query))
        with suppress(SQLAlchemyError), self.engine.connect() as connection:
            if self._revision(connection) in (None, REVISION):
                return
        self.engine.dispose()
        folder = Path(self._to_remove.enter_context(tempfile.TemporaryDirectory()))
        try:
            for file in (path, *logs):
                shutil.copyfile(file, folder / file.name)
        except OSError as error:
            problem = f"is read-only, and no copy can be made to read it ({error.strerror})"
            raise self._refusal(problem, "copy it to a folder of your own") from None
        self.engine = self._engine(self.url.set(database=str(folder / path.name)))
        self.lock_folder = folder

    def _prepare(self, create: bool) -> None:
        try:
            if self.path is not None and create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.engine.connect() as connection:
                revision = self._revision(connection)
                if self.path is not None and create:
                    self._require_sound(connection, self.path.stat().st_size)
            self.exists = revision is not None or create
            if revision is None and create:
                self._create()
            elif revision is not None and revision != REVISION:
                self._migrate(revision)
        except OSError as error:
            raise InputError(f"the database {self.name} cannot be made: {error.strerror}") from None
        except SQLAlchemyError as error:
            if getattr(getattr(error, "orig", None), "sqlstate", None) == _NOT_PERMITTED:
                raise StoreError(
                    f"this role may not create, upgrade or read the tables of {self.name} "
                    f"({_cause(error)}); run `daq sync` once as the database's owner, then grant "
                    "this role SELECT, INSERT and UPDATE on all its tables"
                ) from None
            if self.path is None:
                raise StoreError(
                    f"the database {self.name} cannot be reached: {_cause(error)}"
                ) from None
            raise self._refusal(f"cannot be opened: {_cause(error)}") from None

    def _refusal(
        self, problem: str, remedy: str = "restore a backup, or name another with --db"
    ) -> InputError:
        return InputError(f"the database {self.name} {problem}. It is left as it is; {remedy}")

    def _revision(self, connection: sa.Connection) -> str | None:
        tables = set(sa.inspect(connection).get_table_names())
        if VERSION_TABLE in tables:
            return connection.execute(sa.select(versions)).scalar()
        if tables if self.path else tables & set(metadata.tables):
            raise self._refusal("belongs to another program", "name another with --db")
        return None

    def _require_sound(self, connection: sa.Connection, size_bytes: int) -> None:
        """Of a large file, only the lists of runs and calibrations are read."""
        for part in ("runs", "calibrations") if size_bytes > _LARGEST_CHECKED_BYTES else ("1",):
            verdict = connection.exec_driver_sql(f"PRAGMA quick_check({part})").scalar()
            if verdict != "ok":
                raise self._refusal(f"is damaged ({' '.join(str(verdict).split())})")

    @contextmanager
    def _alone(self) -> Iterator[sa.Connection]:
        """A transaction in which no other process can change the schema."""
        busy = f"another process is still upgrading {self.name}"
        with locks.hold(self.lock_folder, "migration", busy, 60), self.engine.begin() as connection:
            if self.path is not None:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
                # Python's sqlite3 starts no transaction for CREATE, and half a schema is of no use.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # Benches on other computers may be creating the same central database.
                connection.exec_driver_sql("SELECT pg_advisory_xact_lock(13823)")
            yield connection

    def _create(self) -> None:
        """Without Alembic, whose import would cost a logger a tenth of its memory."""
        with self._alone() as connection:
            if self._revision(connection) is None:
                metadata.create_all(connection)
                versions.create(connection)
                connection.execute(sa.insert(versions), {"version_num": REVISION})

    def _migrate(self, revision: str) -> None:
        from alembic import command
        from alembic.script import ScriptDirectory

        config = alembic_config()
        if revision not in {
            s.revision for s in ScriptDirectory.from_config(config).walk_revisions()
        }:
            raise self._refusal(
                f"is from a newer calorbench (schema {revision})", "upgrade calorbench"
            )
        with self._alone() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def alembic_config() -> "Config":
    from alembic.config import Config

    config, folder = Config(), Path(__file__).parent / "migrations"
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config
