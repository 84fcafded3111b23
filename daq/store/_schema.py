"""The tables. A change here needs a migration, and a stored fixture of the version before it."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    text,
)

REVISION = "0002"
VERSION_TABLE = "calorbench_version"

metadata = MetaData()

# Alembic's own table.
versions = Table(VERSION_TABLE, MetaData(), Column("version_num", String(32), primary_key=True))

# An index of the journals: those of runs, and the small ones of amendments and the like.
runs = Table(
    "runs",
    metadata,
    Column("id", String(40), primary_key=True),
    Column("procedure", Text, nullable=False),
    Column("bench", Text, nullable=False),
    Column("host", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    Column("state", String(16), nullable=False),
    Column("order_us", BigInteger),
    Column("copied", Boolean),
    Column("words", Text),
    Index("in_order", "order_us"),
    Index("by_procedure", "procedure", "order_us"),
    Index("by_state", "state"),
)

# What each journal's first entry says of other journals and of calibration records.
links = Table(
    "links",
    metadata,
    Column("subject", String(40), primary_key=True),
    Column("role", String(16), primary_key=True),
    Column("journal", String(40), primary_key=True),
)

NOT_A_SCAN = text("kind <> 'scan'")

entries = Table(
    "entries",
    metadata,
    Column("run", String(40), primary_key=True),
    Column("seq", BigInteger, primary_key=True),
    Column("kind", String(16), nullable=False),
    Column("time_s", Double, nullable=False),
    Column("utc_us", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
    Column("hash", LargeBinary(32), nullable=False),
    # Finds a month-long run's few events among its scans, at no cost to writing a scan.
    Index("events", "run", "kind", "seq", sqlite_where=NOT_A_SCAN, postgresql_where=NOT_A_SCAN),
    sqlite_with_rowid=False,
)

calibrations = Table(
    "calibrations",
    metadata,
    Column("id", String(40), primary_key=True),
    Column("kind", Text, nullable=False),
    Column("item", Text, nullable=False),
    Column("simulated", Boolean, nullable=False),
    Column("created_us", BigInteger, nullable=False),
    Column("body", Text, nullable=False),
)
