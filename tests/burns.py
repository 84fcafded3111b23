"""Real processes against `daq simulate`, in real time, and mishaps that befall them in mid-burn."""

import asyncio
import json
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from itertools import cycle, product
from pathlib import Path
from typing import NamedTuple

import httpx
import psutil

import daq
from daq.bench import load_bench
from daq.simulation import Fault, RemoteWorld
from tests.support import DAQ

LINKS = ("tcp",) if sys.platform == "win32" else ("pty", "tcp")
_LIGHTS_AFTER_S = 120
_PATIENCE_S = 120


def wait_until(find, every_s=0.05):
    deadline = time.monotonic() + _PATIENCE_S
    while not (found := find()):
        assert time.monotonic() < deadline, "it never came"
        time.sleep(every_s)
    return found


def guardians_of(pid):
    found = []
    for child in psutil.Process(pid).children(recursive=True):
        with suppress(psutil.Error):
            found += [child] if "daq.guardian" in child.cmdline() else []
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Laboratory(ExitStack):
    """A served bench in a folder of its own. What it starts is ended when it is left."""

    def __init__(self, folder, links="tcp", bench="sbi"):
        super().__init__()
        self.folder, self._options = Path(folder).resolve(), ["--bench", bench, "--links", links]
        self.bench, self.db = self.folder / "served.toml", str(self.folder / "calorbench.sqlite")

    def __enter__(self):
        self.folder.mkdir(exist_ok=True)
        with ExitStack() as failing:
            failing.push(self)
            serving = [*DAQ, "simulate", *self._options, "--write", self.bench]
            self.simulator = self.start(serving, stdout=subprocess.PIPE)
            assert b"Serving" in self.simulator.stdout.readline()
            self.callback(self.simulator.wait)
            self.callback(self.simulator.terminate)
            failing.pop_all()
        self._world = RemoteWorld(load_bench(self.bench).sections.served.control_port)
        return self

    def start(self, command, **options):
        quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
        environment = os.environ | {"DAQ_HOME": str(self.folder)}
        process = subprocess.Popen(list(map(str, command)), env=environment, **quiet | options)
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def rig(self):
        return asyncio.run(self._world.truth({}))

    def fault(self, *fault):
        asyncio.run(self._world.request(do="fault", fault=Fault(*fault)))

    def guardian(self, pid):
        """The innermost, since Python may be started through a launcher."""
        found = wait_until(lambda: guardians_of(pid))[-1]
        self.callback(lambda: has_ended(found) or found.kill())
        return found

    def light(self, door):
        """An SBI test with no pre-test wait. Returns the engine once the valve is open."""
        if door == "run":
            arguments = ["run", "sbi", "--bench", self.bench, "--set", "pre_test_s=0"]
            engine = self.start([*DAQ, *arguments])
        else:
            arguments = ["serve", "--bench", self.bench, "--port", "0", "--json"]
            engine = self.start(
                [*DAQ, *arguments], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
            )
            _start_in_console(json.loads(engine.stdout.readline())["console"])
        time.sleep(_LIGHTS_AFTER_S)
        wait_until(lambda: self.rig()["gas_valve"], every_s=0.1)
        return engine


def _start_in_console(address):
    with httpx.Client(base_url=address.partition("#")[0], timeout=60, trust_env=False) as client:
        start = {"procedure": "sbi", "by": "Technician", "inputs": {"pre_test_s": 0}}
        run = client.post("/api/runs", json=start).raise_for_status().json()["run"]
        ready = {"name": "ready", "by": "Technician"}
        wait_until(lambda: client.post(f"/api/runs/{run}/entries", json=ready).is_success, 0.5)


class OpensTheValve(daq.Watcher):
    """For sbi-interlocks, which opens the valve at once and leaves it so while nobody answers."""

    attended = True

    def said(self, run, message):
        if message.level == "prompt" and run.machine.asking.prompt == "bottle":
            run.enter("bottle", {"is_shut": True})


class Case(NamedTuple):
    """`mishap` is stop, kill, freeze, both (the engine and its guardian are killed) or cable."""

    mishap: str
    door: str
    links: str
    burnt_s: float


def cases(mishaps, seed, longest_s):
    """Doors and links take turns. One in four comes while the igniter is still on."""
    chance, ways = random.Random(seed), cycle(product(LINKS, ("run", "serve")))
    return [
        Case(mishap, door, links, round(chance.uniform(0, chance.choice([3, *[longest_s] * 3])), 2))
        for mishap, (links, door) in zip(mishaps, ways, strict=False)
    ]


def befall(case, folder):
    """Returns the seconds until the gas was shut, the rig as it was left, and the database."""
    with Laboratory(folder, case.links) as laboratory:
        process = laboratory.light(case.door)
        guardian = laboratory.guardian(process.pid)
        # On Windows the process that was started is only a launcher.
        engine = next(p for p in guardian.parents() if "daq.guardian" not in p.cmdline())
        time.sleep(case.burnt_s)
        assert laboratory.rig()["gas_valve"], f"the gas was shut before {case}"
        began = time.monotonic()
        if case.mishap == "cable":
            laboratory.fault("unplug", "logger")
        elif case.mishap == "freeze":
            engine.suspend()
        elif case.mishap == "stop":
            engine.terminate()
        else:
            for victim in [guardian, engine] if case.mishap == "both" else [engine]:
                victim.kill()
        # A program is judged by the relay, so that the watchdog cannot do its work for it.
        by_program = case.mishap not in ("both", "cable")
        wait_until(lambda: not laboratory.rig()["gas_valve_relay" if by_program else "gas_valve"])
        shut_s = time.monotonic() - began
        if by_program:
            wait_until(lambda: has_ended(guardian) and has_ended(engine))
        return shut_s, laboratory.rig(), laboratory.db


def befall_all(all_cases, at_once):
    """They mostly wait, so many can go at once. Their starts are spread out."""
    with ThreadPoolExecutor(at_once) as threads:
        futures = []
        for number, case in enumerate(all_cases):
            futures.append(threads.submit(befall, case, f"case-{number}"))
            time.sleep(3 if number < at_once else 0)
        return futures
