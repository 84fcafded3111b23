"""Runs, their journals, and calibration records."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "runs",
        sa.Column("id", sa.String(40), primary_key=True),
        sa.Column("procedure", sa.Text, nullable=False),
        sa.Column("bench", sa.Text, nullable=False),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
    )
    op.create_table(
        "entries",
        sa.Column("run", sa.String(40), primary_key=True),
        sa.Column("seq", sa.BigInteger, primary_key=True),
        sa.Column("kind", sa.String(16), nullable=False),
        sa.Column("time_s", sa.Double, nullable=False),
        sa.Column("utc_us", sa.BigInteger, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("hash", sa.LargeBinary(32), nullable=False),
        sqlite_with_rowid=False,
    )
    not_a_scan = sa.text("kind <> 'scan'")
    op.create_index(
        "events",
        "entries",
        ["run", "kind", "seq"],
        sqlite_where=not_a_scan,
        postgresql_where=not_a_scan,
    )
    op.create_table(
        "calibrations",
        sa.Column("id", sa.String(40), primary_key=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("item", sa.Text, nullable=False),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("created_us", sa.BigInteger, nullable=False),
        sa.Column("body", sa.Text, nullable=False),
    )
