"""Half a day of the Langavant calibration at 3 s, through drivers, simulators and journal."""

import daq
from tests.benchmarks.figure import Figure, best_of

SPAN_S = 43_200


class Stopper(daq.Watcher):
    def scanned(self, run, status):
        if status.time_s >= SPAN_S:
            run.abort("measured")


def measure():
    taken_s = best_of(
        3, lambda: daq.run("langavant-calibration", "langavant", simulate=True, watcher=Stopper())
    )
    yield Figure("Speed of simulation", SPAN_S / taken_s, "real time", least=2000)
