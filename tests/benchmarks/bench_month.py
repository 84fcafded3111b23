"""A whole Langavant calibration at 3 s, killed on day 30 and resumed. It takes about 20 minutes."""

import json
import sqlite3
import subprocess
import time
from contextlib import closing

import daq
from tests.benchmarks.figure import Figure, best_of
from tests.benchmarks.watching import entries_as_they_grow, resident_mib
from tests.support import DAQ, holds_the_truth

SCANS_PER_DAY = 28_800


def bare_read():
    with closing(sqlite3.connect("calorbench.sqlite")) as connection:
        for (body,) in connection.execute("SELECT body FROM entries"):
            json.loads(body)


def measure():
    run = [*DAQ, "run", "langavant-calibration", "--bench", "langavant", "--simulate"]
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    with subprocess.Popen([*run, "--speed", "max"], **quiet) as process:
        memory = {}
        for count in entries_as_they_grow(process):
            memory.setdefault(count // SCANS_PER_DAY, resident_mib(process))
            if 30 in memory:
                process.kill()
    yield Figure(
        "Memory on day 30", memory[30] / memory[1], f"day 1: {memory[1]:.0f} MiB", most=1.05
    )

    began, pipes = time.perf_counter(), {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(
        [*DAQ, "resume", "last", "--json"], **quiet | pipes, text=True
    ) as process:
        assert any("resumed after" in line for line in process.stderr)
        yield Figure("Resuming on day 30", time.perf_counter() - began, "with start-up", unit="s")
        document = json.loads(process.communicate()[0])
    assert document["valid"] and holds_the_truth(document, "a", "b", "heat_capacity")
    days = document["scans"] / SCANS_PER_DAY
    yield Figure("Its length", days, "a, b and C hold the rig's truth", most=34, unit="days")

    bare_s = best_of(2, bare_read)
    for title, work in (
        ("Showing it", lambda: daq.show("last")),
        ("Its channels as arrays", lambda: daq.channels("last")),
        ("Verifying it", lambda: daq.verify("last")),
        ("Exporting it as CSV", lambda: daq.export("last", "run.csv")),
        ("Exporting it as an archive", lambda: daq.export("last", "run.zip")),
        ("Exporting it as xlsx", lambda: daq.export("last", "run.xlsx")),
    ):
        yield Figure(title, best_of(1, work) / bare_s, f"bare sqlite3 and json: {bare_s:.1f} s")
