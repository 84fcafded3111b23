"""Three hydrations and a log in a service that is killed and stopped, against `daq simulate`.

`size` is the number of restarts. The 41 h take about 4 minutes at the usual speed.
"""

import os
from pathlib import Path

from tests.benchmarks.figure import Figure
from tests.support import holds_the_truth
from tests.unattended import three_hydrations


def measure(size=10, seed=0, speed=600):
    story = three_hydrations(size, seed, speed, speed // 10, 8 * 3600 / speed / size, True)
    yield Figure(
        f"Lost to {size} restarts", story.lost, f"of {story.shown} shown", most=0, unit="scans"
    )
    true = [run["valid"] and holds_the_truth(run, "heat_41h") for run in story.hydrations]
    gaps = f"each with {min(len(run['gaps']) for run in story.hydrations)} gaps"
    yield Figure("Valid heats that hold the truth", sum(true), gaps, least=3, unit="of 3")

    os.environ["DAQ_HOME"] = str(Path("in real time").resolve())
    for name, seconds in three_hydrations(0, seed, 1, 3, 0, False).told_after_s.items():
        yield Figure(f"An open probe reaches {name}", seconds, "in real time", most=60, unit="s")
