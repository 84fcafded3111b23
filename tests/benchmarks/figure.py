"""What a benchmark reports. Each `bench_*.py` has `measure()`, which yields figures."""

import time
from typing import NamedTuple


class Figure(NamedTuple):
    """`value` is a ratio to `baseline`, measured in the same run, unless it has a unit."""

    title: str
    value: float
    baseline: str
    least: float | None = None
    most: float | None = None
    unit: str = "×"

    @property
    def met(self):
        return (self.least is None or self.value >= self.least) and (
            self.most is None or self.value <= self.most
        )


def best_of(repeats, work):
    """The shortest time in seconds: other programs can only lengthen it."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
