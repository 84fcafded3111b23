"""How a channel follows a step of the propane."""

from typing import NamedTuple, Self

import numpy as np

from procedures.sbi._timeline import STEP_S, scan_at
from procedures.uncertainty import Array

_LEVEL = scan_at(60)


class Change(NamedTuple):
    """One channel, from the scan before a change of the flow, as a fraction of its whole step."""

    fraction: Array
    step: float

    @classmethod
    def of(cls, series: Array, begins: int, ends: int) -> Self:
        before, after = series[begins - _LEVEL : begins].mean(), series[ends - _LEVEL : ends].mean()
        step = float(after - before)
        return cls((series[begins - 2 : ends] - before) / (step or np.inf), abs(step))

    def reaches_s(self, fraction: float) -> float:
        after = max(int(np.argmax(self.fraction >= fraction)), 1)
        return STEP_S * (
            after - 1 + float(np.interp(fraction, self.fraction[after - 1 : after + 1], [0, 1]))
        )
