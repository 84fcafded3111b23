"""Real seconds from a mishap in an SBI burn until the rig's valve is shut.

`size` kills and as many freezes, and a fifth as many of each other mishap. Each falls in
the first `longest` seconds of gas, which by default take in the switch to the main burner.
"""

import sys
from statistics import median

import daq
from tests.benchmarks.figure import Figure
from tests.burns import befall_all, cases

_MISHAPS = {
    "stop": ("Engine, after SIGTERM", 5),
    "kill": ("Guardian, after a kill", 5),
    "freeze": ("Guardian, after a freeze", 15),
    "both": ("Watchdog, with engine and guardian killed", 15),
    "cable": ("Watchdog, with the logger's cable pulled", 15),
}


def measure(size=50, seed=0, longest=240, at_once=20):
    mishaps = ["kill"] * size + ["freeze"] * size
    others = ("both", "cable") if sys.platform == "win32" else ("both", "cable", "stop")
    mishaps += [mishap for mishap in others for _ in range(max(size // 5, 1))]
    tried = cases(mishaps, seed, longest)
    times_s, astray = {mishap: [] for mishap in _MISHAPS}, []
    for case, future in zip(tried, befall_all(tried, at_once), strict=True):
        if error := future.exception():
            astray.append(f"{case}: {error!r}")
            continue
        shut_s, _, db = future.result()
        times_s[case.mishap].append(shut_s)
        recorded = "guardian has made every output safe" in str(daq.show("last", db=db)["alarms"])
        if recorded != (case.mishap in ("kill", "freeze")):
            astray.append(f"{case}: the record is wrong")
    for mishap, (title, most_s) in _MISHAPS.items():
        if found := times_s[mishap]:
            of = f"the longest of {len(found)}; median {median(found):.2f} s"
            yield Figure(title, max(found), of, most=most_s, unit="s")
    of = "; ".join([f"of {len(tried)}", *astray])
    yield Figure("Not lit, not shut or not recorded", len(astray), of, most=0, unit="cases")
