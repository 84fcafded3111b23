"""Charts of a run of `size` scans that the service has never seen, and xlsx beside XlsxWriter.

The run is a calibration that is simulated at 120 s, with its scans repeated at 3 s, with noise.
Each figure is also held against a run a tenth as long. `db` may name an empty PostgreSQL database.
"""

import json
import pickle
import random
import subprocess
import sys
import time
import tracemalloc
from itertools import cycle, islice
from pathlib import Path

import httpx
import numpy as np

import daq
from daq.exchange.tables import scan_table
from daq.store import Store
from daq.web._charts import Charts
from tests.benchmarks.figure import Figure
from tests.long_runs import BEGAN_UTC_S, store_journal
from tests.support import DAQ

MONTH, XLSX_SCANS, STRETCHES = 33 * 86400 // 3, 144_000, 60
PEAK = """
import atexit, re
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
"""
OURS = "from daq.cli import main; main()"
THEIRS = """
import pickle, xlsxwriter
with xlsxwriter.Workbook("bare.xlsx", {"constant_memory": True}) as book:
    sheet = book.add_worksheet()
    for number, row in enumerate(pickle.load(open("rows.pickle", "rb"))):
        sheet.write_row(number, 0, row)
"""


def lengthened(store, run, count):
    chance = random.Random(0)
    coarse = [entry.data for entry in store.entries(run, kind="scan")]
    repeated = (body for body in cycle(coarse) for _ in range(40))
    for n, body in enumerate(islice(repeated, count)):
        values = [v and round(v + chance.gauss(0, 0.002), 6) for v in body["values"]]
        yield 3 * n, BEGAN_UTC_S + 3 * n, body | {"values": values}


def stretches(count):
    """The whole, and then lengths from ten scans up, evenly on a logarithmic scale."""
    chance = random.Random(1)
    yield 0, count - 1
    for length in np.geomspace(10, count - 1, STRETCHES).astype(int).tolist():
        yield (first := chance.randrange(count - length)), first + length


def slowest_chart_s(run, count, room, db):
    """Over HTTP, from a process that has just started. Each chart is held against the scans."""
    command = [*DAQ, "serve", "--port", "0", "--json", *(["--db", db] if db else [])]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **pipes) as process:
        try:
            address, times = json.loads(process.stdout.readline())["console"], []
            with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
                for first, last in stretches(count):
                    ends = {"from_s": 3 * first, "to_s": 3 * last}
                    answer = client.get(f"/api/runs/{run}/chart", params=ends)
                    times.append(answer.elapsed.total_seconds())
                    drawn, true = answer.json()["series"]["room"]["y"], room[first : last + 1]
                    assert (min(drawn), max(drawn)) == (true.min(), true.max())
        finally:
            process.terminate()
    return max(times), times[0]


def chart_peak_bytes(run):
    with Store(None, create=False) as store:
        tracemalloc.start()
        Charts(store).chart(run)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return peak


def whole_process(program, *arguments):
    """Its seconds and its peak in MiB."""
    began = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", PEAK + program, *arguments])
    return time.perf_counter() - began, int(printed.split()[-1]) / 1024


def charts(size, db):
    rooms = {run: daq.channels(run)["room"] for run in ("whole", "tenth")}
    worst_s, first_s = slowest_chart_s("whole", size, rooms["whole"], None)
    baseline = f"{STRETCHES + 1} stretches of {size} scans; the first, of all, {first_s:.2f} s"
    yield Figure("The slowest chart, never seen", worst_s, baseline, most=1, unit="s")
    tenth_s, _ = slowest_chart_s("tenth", size // 10, rooms["tenth"], None)
    yield Figure("Its time", worst_s / tenth_s, "a run a tenth as long", most=11)
    memory = chart_peak_bytes("whole") / chart_peak_bytes("tenth")
    yield Figure("Memory of the whole run's chart", memory, "a run a tenth as long", most=11)
    if db:
        daq.sync(db)
        worst_s, _ = slowest_chart_s("whole", size, rooms["whole"], db)
        yield Figure("The slowest from PostgreSQL", worst_s, "after daq sync", most=1, unit="s")


def xlsx(scans):
    with Store(None, create=False) as store:
        headings, rows = scan_table(store, daq.show("whole"))
        Path("rows.pickle").write_bytes(pickle.dumps([headings, *islice(rows, scans)]))
    bare_s, _ = whole_process(THEIRS)
    (whole_s, whole_mib), (tenth_s, tenth_mib) = (
        whole_process(OURS, "export", "whole", "-o", f"{count}.xlsx", "--to", str(3 * count - 3))
        for count in (scans, scans // 10)
    )
    baseline = f"XlsxWriter in constant memory, {bare_s:.1f} s"
    yield Figure(f"{scans} scans to xlsx", whole_s / bare_s, baseline, most=1.3)
    yield Figure("Its time", whole_s / tenth_s, "a tenth as many", most=11)
    baseline = f"a tenth as many, {tenth_mib:.0f} MiB"
    yield Figure("Its memory", whole_mib / tenth_mib, baseline, most=1.2)


def measure(size=MONTH, db=None):
    run = daq.run("langavant-calibration", "langavant", simulate=True, interval=120, trials=200)
    with Store(None, create=False) as store:
        header = store.first(run["run"]).data | {"interval_s": 3}
        for name, count in (("whole", size), ("tenth", size // 10)):
            store_journal(header, lengthened(store, run["run"], count), name)
    yield from charts(size, db)
    yield from xlsx(min(size, XLSX_SCANS))
