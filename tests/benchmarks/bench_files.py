"""Reading a data file: a 33-day record of a Langavant bench, against one a tenth as long."""

import csv
import tracemalloc
from pathlib import Path

from daq import registry
from daq.files.recording import read_recording
from tests.benchmarks.figure import Figure, best_of

MONTH = 33 * 86400 // 3


def written(scans):
    path = Path(f"{scans}.csv")
    rows = (f"{3 * n},{20 + n % 997 / 50:.3f},20.{n % 89:03d},20.1\n" for n in range(scans))
    heading = "time (s),test (°C),reference (°C),room (°C)\n"
    path.write_text(heading + "".join(rows), encoding="utf-8")
    return path


def read(path):
    return read_recording(path, registry.procedure("langavant"))


def bare(path):
    with path.open(encoding="utf-8") as file:
        next(file)
        return [[float(cell) for cell in row] for row in csv.reader(file)]


def peak_bytes(path):
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure():
    tenth, month = written(MONTH // 10), written(MONTH)
    tenth_s, month_s = best_of(3, lambda: read(tenth)), best_of(2, lambda: read(month))
    baseline = "a file a tenth as long"
    yield Figure("Time to read a 33-day file", month_s / tenth_s, baseline, most=13)
    yield Figure("The same", month_s / best_of(2, lambda: bare(month)), "csv and float", most=4)
    peak = peak_bytes(month)
    yield Figure("Memory to read a 33-day file", peak / peak_bytes(tenth), baseline, most=11)
    yield Figure("The same", peak / month.stat().st_size, "the file's size")
