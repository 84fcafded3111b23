"""The logger's memory over a million scans, with its simulators in the same process."""

import subprocess

from tests.benchmarks.figure import Figure
from tests.benchmarks.watching import entries_as_they_grow, resident_mib
from tests.support import DAQ


def measure():
    command = [*DAQ, "log", "--bench", "bomb", "--simulate", "--speed", "max", "--interval", "1.5"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        memory = {}
        for count in entries_as_they_grow(process):
            memory.setdefault(count // 100_000, resident_mib(process))
            if 10 in memory:
                process.terminate()
    yield Figure("Logger at 10⁶ scans", memory[10], "resident", most=80, unit="MiB")
    yield Figure("Its growth", memory[10] / memory[1], f"10⁵ scans: {memory[1]:.1f} MiB", most=1.05)
