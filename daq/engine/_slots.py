"""When a run that was cut has its next scan.

A run counts its time in whole intervals. So a scan that is taken off its old grid is dated
wrongly, and so are all that follow: a curve gets a false step, and an integral a false length.
"""

import asyncio
import math
from typing import NamedTuple

from daq.acquisition import SHARE_FOR_READING
from daq.clock import Clock, on_loop_s

# In real seconds: for the run to be taken up, and for a sweep that has begun to come in.
_TO_TAKE_UP_S, _TO_READ_S = 0.5, 10.0


class Slot(NamedTuple):
    """The time of a sweep, on the loop's clock and in UTC."""

    due: float
    utc_s: float


def next_slot(
    clock: Clock, interval_s: float, last_utc_s: float | None, next_due: float | None, shared: bool
) -> Slot:
    """`last_utc_s` is of the run's last scan, if the clock can be trusted since.

    `next_due` is of the bench's grid, if it has one. Where other runs keep that `shared`, it
    cannot move, and the run's time may then be off by half an interval.
    """
    now, utc_s = asyncio.get_running_loop().time(), clock.utc_s()
    if shared and next_due is not None:
        due = on_grid = next_due
    else:
        due = now + (0 if clock.virtual else on_loop_s(_TO_TAKE_UP_S))
        if next_due is not None and next_due <= now:
            due += min(SHARE_FOR_READING * interval_s, _TO_READ_S)
        on_grid = None
    if last_utc_s is not None:
        last = now - max(utc_s - last_utc_s, 0)
        origin = last if on_grid is None else on_grid
        steps = (max(due, last + interval_s / 2) - origin) / interval_s
        due = origin + math.ceil(round(steps, 6)) * interval_s
    return Slot(due, utc_s + due - now)
