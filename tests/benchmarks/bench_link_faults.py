"""Random faults of links and instruments, swapped adapters among them, on four benches."""

from tests.benchmarks.figure import Figure
from tests.drivers import campaign


def measure(size=1000, seed=1):
    found = [campaign.run(name, size // len(campaign.RAMPS), seed) for name in campaign.RAMPS]
    good, readings = sum(f.good for f in found), sum(f.readings for f in found)
    for title, count, baseline in (
        (
            "Wrong values marked good",
            sum(len(f.wrong) for f in found),
            f"of {good} good among {readings}",
        ),
        (
            "Outputs left on",
            sum(len(f.left_on) for f in found),
            f"of {sum(f.times_on for f in found)} switched on",
        ),
        ("Channels that did not come back", sum(len(f.not_back) for f in found), "at the end"),
        ("Scans off the grid", sum(f.off_the_grid for f in found), "of all"),
    ):
        yield Figure(f"{title}, in {size} faults", count, baseline, most=0, unit="")
