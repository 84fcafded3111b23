"""Finding things among `size` stored runs, against a store a tenth as large.

Each run is a copy of a simulated bomb test with a customer of its own, and `scans` of its scans.
"""

from functools import partial

import daq
from daq.store import RunRow, Store, write_record
from tests.benchmarks.figure import Figure, best_of


def filled(db, count, sample, scans):
    with Store("sample.sqlite", create=False) as store:
        first, *middle, end = store.entries(sample)
    kept = [entry for entry in middle if entry.kind == "scan"][:scans]
    parts = [(entry.kind, entry.time_s, entry.data) for entry in kept]
    with Store(db, create=True, repeatable=True) as store:
        for number in range(count):
            run, details = f"run-{number:06}", {"customer": f"Works {number:06}"}
            row = RunRow.new(run, "bomb", "bomb", simulated=True)
            result = ("end", end.time_s, end.data | {"run": run, "details": details})
            write_record(store, row, first.data | {"details": details}, [*parts, result])
    return db


def measure(size=10_000, scans=20):
    sample = daq.run("bomb", "bomb", simulate=True, interval=10, trials=100, db="sample.sqlite")
    stores = [filled(f"{n}.sqlite", n, sample["run"], scans) for n in (size // 10, size)]
    assert [len(daq.runs(search="works 000007", db=db)) for db in stores] == [1, 1]
    for title, work in {
        "Search for the oldest customer": partial(daq.runs, search="works 000007"),
        "A trend": partial(daq.trend, "bomb", "pcs"),
        "The last run": partial(daq.show, "last"),
    }.items():
        few_s, many_s = (best_of(9, partial(work, db=db)) for db in stores)
        baseline = f"{size} runs against {size // 10}: {many_s:.3f} and {few_s:.3f} s"
        yield Figure(title, many_s / few_s, baseline, most=2)
