"""Reading a data file: a 33-day record of a Langavant bench, and one a tenth as long."""

import subprocess
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np

from daq import registry
from daq.files.recording import read_recording
from tests.benchmarks.figure import Figure, best_of

MONTH = 33 * 86400 // 3
ANALYSIS = """
import re, sys, daq
typed = {"a_j_per_h_k": 79, "b_j_per_h_k2": 0.36, "heat_capacity_j_per_k": 400, "box_g": 200}
typed |= {"cement_g": 350, "sand_g": 1050, "water_g": 175}
daq.analyse("langavant", sys.argv[1], settings=typed)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def written(scans, separator=",", mark="."):
    path, time_s = Path(f"{scans}{ord(separator)}.csv"), 3 * np.arange(scans)
    noise = np.random.default_rng(0).normal(0, 0.003, (3, scans))
    hours = time_s / 3600
    test, reference, room = 20 + noise + np.outer([1, 0, 0], 4 * hours * np.exp(-hours / 18))
    rows = map("{},{:.3f},{:.3f},{:.3f}\n".format, time_s, test, reference, room)
    text = "time (s),test (°C),reference (°C),room (°C)\n" + "".join(rows)
    path.write_text(text.replace(",", separator).replace(".", mark), encoding="utf-8")
    return path


def read(path):
    return read_recording(path, registry.procedure("langavant"))


def peak_bytes(path):
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure():
    tenth, month, with_commas = written(MONTH // 10), written(MONTH), written(MONTH, ";", ",")
    bare_s = best_of(5, partial(np.loadtxt, month, delimiter=",", skiprows=1))
    month_s, commas_s, tenth_s = (best_of(5, partial(read, p)) for p in (month, with_commas, tenth))
    yield Figure("Time to read a 33-day file", month_s / bare_s, "numpy.loadtxt", most=2.5)
    yield Figure("With semicolons and decimal commas", commas_s / bare_s, "the same", most=2.5)
    baseline = "a file a tenth as long"
    yield Figure("Time to read it", month_s / tenth_s, baseline, most=13)
    yield Figure("Memory to read it", peak_bytes(month) / peak_bytes(tenth), baseline, most=11)
    for path, title in ((month, "Memory of its whole analysis"), (with_commas, "With commas")):
        kib = int(subprocess.check_output([sys.executable, "-c", ANALYSIS, path]))
        yield Figure(title, kib / 1024, "the process's peak", most=250, unit="MiB")
