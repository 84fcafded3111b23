"""A journal's row in the list of runs, and the kinds of journal that are no run."""

import platform
import time
from typing import NamedTuple, Self

RUNNING = "running"

AMENDMENT, ATTACHMENT, REPORT, WITHDRAWAL = "amendment", "attachment", "report", "withdrawal"
RECORDS = (AMENDMENT, ATTACHMENT, REPORT, WITHDRAWAL)
"""In place of a procedure's name, for a small journal that says something of a run."""

ABOUT, STANDS_ON, USES, WITHDRAWS = "about", "stands on", "uses", "withdraws"
"""How a journal is linked: to its run, to other journals, and to calibration records."""


class RunRow(NamedTuple):
    """`order_us` is given by the store: it is `created_us`, unless the clock had been set back.

    `copied` says that `daq sync` brought it. Of what an earlier version stored, that is unknown.
    """

    id: str
    procedure: str
    bench: str
    host: str
    simulated: bool
    created_us: int
    state: str = RUNNING
    order_us: int | None = None
    copied: bool | None = False

    @classmethod
    def new(cls, run: str, procedure: str, bench: str, simulated: bool) -> Self:
        return cls(run, procedure, bench, platform.node(), simulated, time.time_ns() // 1000)
