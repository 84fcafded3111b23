"""How late scans start, in real time, while this process computes and exports without pause."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

import daq
from daq.store import Store
from tests.benchmarks.figure import Figure
from tests.sbi_records import rows, text
from tests.support import served


def lateness_ms():
    run = daq.log("served.toml", interval=0.25, duration=150, channels=["dp", "o2", "propane"])
    with Store(None, create=False) as store:
        return np.array([e.data.get("late_ms", 0) for e in store.entries(run["run"], kind="scan")])


def measure():
    Path("record.csv").write_text(text(rows()), encoding="utf-8")
    long_run = daq.log("bomb", simulate=True, duration="12h")["run"]
    done = threading.Event()

    def again_and_again(work):
        while not done.is_set():
            work()

    with served("sbi"), ThreadPoolExecutor() as threads:
        loads = [
            threads.submit(
                again_and_again, lambda: daq.analyse("sbi", "record.csv", trials=100_000)
            ),
            threads.submit(again_and_again, lambda: daq.export(long_run, "run.xlsx", force=True)),
        ]
        try:
            late_ms = lateness_ms()
        finally:
            done.set()
        for load in loads:
            load.result()
    baseline = f"{len(late_ms)} scans; median {np.median(late_ms):.1f}, worst {late_ms.max():.1f}"
    yield Figure(
        "99 % of scans start within", np.quantile(late_ms, 0.99), baseline, most=10, unit="ms"
    )
