"""Whether a test that is marked valid is right, when one sensor fails. `size` are faulty."""

from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from statistics import fmean

from tests.benchmarks.figure import Figure
from tests.faulty_runs import verdict


def measure(size=600, seed=0):
    with ProcessPoolExecutor() as pool:
        faulty, sound, lost = (
            list(pool.map(verdict, range(seed, seed + count), repeat(kind), chunksize=5))
            for kind, count in (("any", size), ("sound", size // 2), ("one lost scan", size // 2))
        )
    valid = [each for each in faulty if each.valid]
    wrong = [each for each in valid if each.worst_in_u > 2]
    for each in wrong:
        print(f"{each.worst_in_u:.1f} U from the truth, and valid: {each.case}")
    of_faulty = f"{len(valid)} valid of {size} faulty tests"
    yield Figure("Valid, and over 2 U from the truth", len(wrong), of_faulty, most=0, unit="tests")
    worst = max(each.worst_in_u for each in valid)
    yield Figure("Furthest valid result from the truth", worst, of_faulty, most=2, unit="U")
    held = [holds for each in valid for *_, holds in each.errors]
    yield _share("Valid intervals that hold the truth", held, "intervals", least=92)
    yield _share("Failed by the screen", [e.failed_by_screen for e in sound], "sound tests", most=1)
    yield _share("With a false alarm", [each.alarmed for each in sound], "sound tests")
    yield _share("Valid with one lost scan", [each.valid for each in lost], "tests", least=90)


def _share(title, flags, of, **marks):
    return Figure(title, 100 * fmean(flags), f"{len(flags)} {of}", unit="%", **marks)
