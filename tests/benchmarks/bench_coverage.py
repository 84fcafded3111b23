"""How often the 95 % interval of an SBI result holds the rig's truth."""

from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from statistics import fmean

from tests.benchmarks.figure import Figure
from tests.sbi_burns import RESULTS, varied_burn

BURNS, NEAR_ZERO_BURNS, TRIALS = 600, 200, 2000


def measure():
    with ProcessPoolExecutor() as pool:
        burns = list(pool.map(varied_burn, range(BURNS), repeat(TRIALS)))
        seeds = range(BURNS, BURNS + NEAR_ZERO_BURNS)
        faint = [held for held, _ in pool.map(varied_burn, seeds, repeat(TRIALS), repeat(True))]
    for name in RESULTS:
        marks = {} if name == "smogra" else {"least": 92, "most": 98}
        yield _figure(name, "", [held for held, _ in burns], **marks)
    # The burner check fails the tests whose flow is furthest out.
    for name in RESULTS:
        yield _figure(name, ", valid tests alone", [held for held, valid in burns if valid])
    for name in RESULTS:
        yield _figure(name, ", peak under 4 kW", faint)


def _figure(name, which, burns, **marks):
    share = 100 * fmean(held[name] for held in burns)
    return Figure(f"Coverage of {name}{which}", share, f"{len(burns)} burns", unit="%", **marks)
