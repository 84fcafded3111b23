"""The fixed grid of scans."""

import asyncio
from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple, NoReturn

from daq.acquisition._station import Station
from daq.child import ahead_of_others
from daq.clock import Clock
from drivers import Reading

# The rest of the interval is left for the journal and for commands.
SHARE_FOR_READING = 0.8
# Linux lets a wait overrun by a thousandth of its length, up to 0.1 s. So the last one is short.
_LAST_WAIT_S = 0.25


class Sweep(NamedTuple):
    """One reading of every channel. It began `late_s` after `due`, on the loop's clock."""

    number: int
    due: float
    utc_s: float
    late_s: float
    readings: dict[str, Reading]


async def scan_for_ever(
    station: Station,
    interval_s: float,
    clock: Clock,
    deliver: Callable[[Sweep], None],
    first_due: float | None = None,
) -> NoReturn:
    """Every grid time gets a sweep: one that the computer slept through is marked missing."""
    loop = asyncio.get_running_loop()
    # A simulation that outruns real time would keep every other program from its core.
    with nullcontext() if clock.virtual else ahead_of_others():
        origin, number = loop.time() if first_due is None else first_due, 0
        while True:
            due = origin + number * interval_s
            if not clock.virtual and (long_s := due - loop.time() - _LAST_WAIT_S) > 0:
                await asyncio.sleep(long_s)
            await asyncio.sleep(due - loop.time())
            late_s, utc_s = max(loop.time() - due, 0), clock.utc_s()
            if late_s > interval_s / 2:
                readings = station.missing("the computer was busy or asleep")
                utc_s -= late_s
            else:
                readings = await station.read(round(SHARE_FOR_READING * interval_s - late_s, 3))
            deliver(Sweep(number, due, utc_s, late_s, readings))
            number += 1
