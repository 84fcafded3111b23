"""An index for finding runs, and the links between journals.

It only adds, so a month-long run that an earlier version is writing goes on undisturbed.
The store fills the new columns when it is next opened.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("runs", sa.Column("order_us", sa.BigInteger))
    op.add_column("runs", sa.Column("copied", sa.Boolean))
    op.add_column("runs", sa.Column("words", sa.Text))
    op.create_index("in_order", "runs", ["order_us"])
    op.create_index("by_procedure", "runs", ["procedure", "order_us"])
    op.create_index("by_state", "runs", ["state"])
    op.create_table(
        "links",
        sa.Column("subject", sa.String(40), primary_key=True),
        sa.Column("role", sa.String(16), primary_key=True),
        sa.Column("journal", sa.String(40), primary_key=True),
    )
