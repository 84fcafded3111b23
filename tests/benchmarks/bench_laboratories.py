"""How often the 95 % interval of an SBI result holds the truth, over many laboratories."""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean, median

from tests.benchmarks.figure import Figure
from tests.sbi_burns import RESULTS
from tests.sbi_laboratories import study


def measure(size=300, seed=0):
    with ProcessPoolExecutor() as pool:
        tests, released, faint = zip(*pool.map(study, range(seed, seed + size)), strict=True)
    yield _coverage("all five results", RESULTS, tests, least=92, most=98)
    for name in RESULTS:
        # With little smoke, SMOGRA is 0 and so is its truth: its interval cannot miss.
        yield _coverage(name, [name], tests, least=92, most=None if name == "smogra" else 98)
    valid = [test for test in tests if test.valid]
    yield _coverage("all five results, valid tests alone", RESULTS, valid)
    for name in RESULTS:
        yield _coverage(f"{name}, valid tests alone", [name], valid)
    for name in ("thr_600", "tsp_600"):
        yield _coverage(f"{name}, peak under 4 kW", [name], faint, least=92)
        alone = [test for test in faint if test.valid]
        yield _coverage(f"{name}, peak under 4 kW, valid tests alone", [name], alone)
    now, baseline = [test.thr_expanded for test in tests], "of that by the budget alone"
    yield Figure("Mean U(THR)", fmean(now) / fmean(released), baseline, most=2 / 3)
    ratios = [new / old for new, old in zip(now, released, strict=True)]
    yield Figure("U(THR) of the median laboratory", median(ratios), baseline, most=2 / 3)


def _coverage(title, names, tests, **marks):
    held = [test.held[name] for test in tests for name in names]
    share = 100 * fmean(held) if held else float("nan")
    return Figure(f"Coverage of {title}", share, f"{len(tests)} tests", unit="%", **marks)
