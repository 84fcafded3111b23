"""Whether a hydration's probe that comes back displaced is found. `size` are of each break."""

import random
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

from daq.simulation import Fault
from tests.benchmarks.figure import Figure
from tests.faulty_runs import play


def _played(seed, length_s, displaced):
    dice = random.Random(seed)
    channel, start_s = dice.choice(("test", "reference")), dice.uniform(1, 36) * 3600
    size_k = dice.choice((-1, 1)) * 0.05 * 100 ** dice.random()
    faults = [Fault("lost", channel, start_s, length_s)]
    faults += [Fault("step", channel, start_s + 60, None, size_k)] * displaced
    played = play("langavant", *faults, seed=seed, interval_s=30)
    error_in_u = max(in_u for _, in_u, _ in played.errors())
    return played.document["valid"], error_in_u, abs(size_k)


def measure(size=100, seed=0):
    seeds = range(seed, seed + size)
    with ProcessPoolExecutor() as pool:
        for length_s, words in ((600, "10 min"), (3600, "1 h"), (4 * 3600, "4 h")):
            sound, displaced = (
                list(pool.map(_played, seeds, repeat(length_s), repeat(each))) for each in (0, 1)
            )
            of = f"{size} with a break of {words}"
            failed = sum(not valid for valid, *_ in sound)
            yield Figure("Sound, and not valid", failed, of, most=0, unit="tests")
            passed = [(in_u, size_k) for valid, in_u, size_k in displaced if valid]
            wrong = sum(in_u > 2 for in_u, _ in passed)
            yield Figure("Displaced, valid and over 2 U from the truth", wrong, of, unit="tests")
            for index, (title, unit) in enumerate((("error", "U"), ("step", "K"))):
                most = max((each[index] for each in passed), default=0)
                yield Figure(f"Greatest {title} in a valid test", most, of, unit=unit)
