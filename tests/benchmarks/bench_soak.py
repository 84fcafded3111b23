"""The service's memory over a Langavant calibration, beside a log, with Chromium on its live page.

`size` is in simulated days, and `interval` in seconds. At 3 s, the whole takes about half an hour.
"""

import time
from statistics import median

import psutil

from tests.benchmarks.figure import Figure
from tests.consoles import chromium, console, live, start
from tests.unattended import serving


def measure(size=33, interval=3):
    options = ["--bench", "langavant", "--simulate", "--log", "--interval", interval]
    samples = []
    with serving(*options, "--speed", "max") as client, chromium() as browser:
        run = start(client, "langavant-calibration", attended=False)
        process = psutil.Process(client.process.pid)
        # A service that simulates as fast as it can is sometimes slow to answer.
        with console(browser, client, f"#/runs/{run}", tolerated="") as page:
            while (shown := live(client, run)) and not shown["ending"]:
                samples.append((shown["time_s"] / 86400, process.memory_info().rss / 2**20))
                if samples[-1][0] >= size:
                    break
                time.sleep(1)
            assert page.locator(".js-line").count(), "the browser drew no chart"
    days = samples[-1][0]
    assert days > 0.97 * min(size, 33), f"the calibration ended on day {days:.1f}"
    early, late = (
        median(mib for day, mib in samples if first <= day / days <= last)
        for first, last in ((0.1, 0.3), (0.8, 1))
    )
    baseline = f"the last fifth of {days:.1f} days; from a tenth to three tenths, {early:.0f} MiB"
    yield Figure("The service's memory", late / early, baseline, most=1.05)
