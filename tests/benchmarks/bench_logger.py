"""The logger's memory over `size` scans, with notices on and its simulators in the same process."""

import os
import subprocess

from tests.benchmarks.figure import Figure
from tests.benchmarks.watching import entries_as_they_grow, resident_mib
from tests.listeners import webhook
from tests.support import DAQ


def measure(size=1_000_000):
    command = [*DAQ, "log", "--bench", "bomb", "--simulate", "--speed", "max", "--interval", "1.5"]
    with webhook() as hook:
        environment = os.environ | {"DAQ_NOTIFY_URLS": hook.url}
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment) as process:
            memory = {}
            for count in entries_as_they_grow(process):
                memory.setdefault(min(10 * count // size, 10), resident_mib(process))
                if 10 in memory:
                    process.terminate()
    early = memory[min(tenths for tenths in memory if tenths)]
    yield Figure(f"Logger at {size} scans", memory[10], "resident", most=80, unit="MiB")
    yield Figure("Its growth", memory[10] / early, f"at a tenth: {early:.1f} MiB", most=1.05)
