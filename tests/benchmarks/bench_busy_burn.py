"""A whole SBI test in real time, with the shipped defaults, beside `busy` processes that spin."""

import subprocess
import sys
import time

import daq
from tests.benchmarks.figure import Figure
from tests.burns import Laboratory, guardians_of
from tests.support import DAQ

_GAS_S = 1440


def measure(busy=5):
    with Laboratory("laboratory", "auto") as laboratory:
        for _ in range(busy):
            laboratory.start([sys.executable, "-c", "while True: pass"])
        engine = laboratory.start(
            [*DAQ, "run", "sbi", "--bench", laboratory.bench], stderr=subprocess.STDOUT
        )
        open_at, shut_at, guardians = [], [], set()
        while engine.poll() is None:
            (open_at if laboratory.rig()["gas_valve"] else shut_at).append(time.monotonic())
            guardians.update(guardian.pid for guardian in guardians_of(engine.pid)[-1:])
            time.sleep(0.5)
        document = daq.show("last", db=laboratory.db)
    first, last = (open_at[0], open_at[-1]) if open_at else (0, 0)
    trips = sum(first < moment < last for moment in shut_at) + len(document["alarms"])
    beside = f"beside {busy} busy processes"
    yield Figure("Gas on", last - first, beside, least=_GAS_S - 3, most=_GAS_S + 3, unit="s")
    yield Figure("False trips", trips, f"alarms: {document['alarms']}", most=0, unit="trips")
    yield Figure("Guardians", len(guardians), "one for the whole test", 1, 1, "processes")
    failed = [check["name"] for check in document["checks"] if not check["passed"]]
    ended = f"{document['state']}; failed checks {failed}; {document['missing_scans']} scans lack"
    yield Figure("Exit status", engine.returncode, f"{ended} a reading", 0, 0, "")
