"""How late a service's scans start, beside five busy processes and reports without pause.

`size` is the number of scans, and `interval` is in seconds. The busy processes share the service's
session, which is the worst case: Linux shares the cores among sessions first.
"""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np

import daq
from daq.store import Store
from tests.benchmarks.figure import Figure
from tests.consoles import live, start
from tests.support import served
from tests.unattended import answer_prompts, serving


def measure(size=1000, interval=0.25):
    done = daq.demo(trials=200)["run"]
    paths = [f"/api/runs/{done}/{name}" for name in ("report.pdf", "export.xlsx")]
    with ExitStack() as stack:
        stack.enter_context(served("langavant"))
        options = ["--bench", "served.toml", "--log", "--interval", interval]
        client = stack.enter_context(serving(*options))
        run = start(client, "langavant")
        answer_prompts(client, run, 2)
        for _ in range(5):
            busy = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            stack.callback(stack.enter_context(busy).kill)
        from_s = live(client, run)["time_s"]

        def again_and_again(path):
            count = 0
            while live(client, run)["time_s"] < from_s + size * interval:
                count += client.get(path).raise_for_status().is_success
            return count

        with ThreadPoolExecutor(len(paths)) as threads:
            files = sum(threads.map(again_and_again, paths))
    with Store(None, create=False) as store:
        scans = [e for e in store.entries(run, kind="scan") if e.time_s > from_s]
    late_ms = np.array([scan.data.get("late_ms", 0) for scan in scans])
    baseline = (
        f"{len(scans)} scans, {files} files; median {np.median(late_ms):.1f}, "
        f"worst {late_ms.max():.1f}"
    )
    yield Figure(
        "99 % of scans start within", np.quantile(late_ms, 0.99), baseline, most=10, unit="ms"
    )
