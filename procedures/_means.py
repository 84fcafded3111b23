"""Means of scans over fixed spans of time, so that a month takes little memory."""

import numpy as np
from pydantic import BaseModel

from procedures.uncertainty import Array


class Means(BaseModel):
    """Each of `sums` is a span's count of scans, then its sums of time and of each value."""

    span_s: float
    sums: list[list[float]] = []

    def add(self, time_s: float, *values: float) -> bool:
        """Returns whether this began a new span."""
        if self.sums:
            last = self.sums[-1]
            if time_s // self.span_s == last[1] / last[0] // self.span_s:
                for index, value in enumerate((1, time_s, *values)):
                    last[index] += value
                return False
        self.sums.append([1, time_s, *values])
        return True

    def columns(self) -> Array:
        """The mean time of each span, then each value's mean."""
        table = np.array(self.sums, float)
        return np.asarray((table[:, 1:] / table[:, :1]).T)
