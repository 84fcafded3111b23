"""Helpers that tests of several parts share."""

import asyncio
import functools
import json
import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import tomlkit

import daq
from daq import places
from daq.acquisition import Station
from daq.bench import load_bench
from daq.clock import Clock
from daq.settings import Layer
from daq.simulation import LocalWorld, RemoteWorld, build_rig
from drivers import Link
from drivers.transports import MemoryTransport

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DAQ = [sys.executable, "-m", "daq"]
FEW_TRIALS = 200

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs ptys or POSIX signals")


def skip_outside_ci(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def in_virtual_time(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        Clock.simulated().run(test(*args, **kwargs))

    return run


def command(*arguments, status=0):
    """Run `daq` in its own process, and check its exit status."""
    done = subprocess.run(
        [*DAQ, *map(str, arguments)],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        timeout=300,
    )
    assert done.returncode == status, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def command_json(*arguments, status=0):
    return json.loads(command(*arguments, "--json", status=status).stdout)


def edited_bench(name="sbi", path="bench.toml", **changes):
    """A shipped bench with changes: channels__dp__unit="kPa". None deletes a key."""
    document = tomlkit.parse(places.shipped("benches")[name].read_text(encoding="utf-8"))
    for key, value in changes.items():
        *tables, last = key.split("__")
        table = functools.reduce(lambda parent, part: parent.setdefault(part, {}), tables, document)
        if value is None:
            del table[last]
        else:
            table[last] = value
    Path(path).write_text(tomlkit.dumps(document), encoding="utf-8")
    return Path(path)


def simulated_station(bench="sbi", **rig):
    """Call inside a running loop. Returns the station, not yet connected, and its world."""
    loaded = load_bench(bench)
    world = LocalWorld(loaded, build_rig(loaded, Layer.from_settings(rig), 0)[0])
    return Station(loaded, {n: MemoryTransport(n, port) for n, port in world.ports.items()}), world


@contextmanager
def served(bench="sbi", *options):
    """`daq simulate` in another process. Yields the bench that it wrote, and a way to its rig."""
    arguments = [*DAQ, "simulate", "--bench", str(bench), "--write", "served.toml", *options]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert "Serving" in process.stdout.readline()
            loaded = load_bench("served.toml")
            remote = RemoteWorld(loaded.sections.served.control_port)
            yield loaded, lambda **request: asyncio.run(remote.request(**request))
        finally:
            process.terminate()


class Script(daq.Watcher):
    """Does things at set times of a run: Script({700: lambda run, world: ...}).

    `at_scan` holds the rig's outputs as they were after each scan.
    """

    def __init__(self, worlds, steps=None):
        self.worlds = worlds
        self.steps = dict(steps or {})
        self.messages = []
        self.at_scan = {}

    def said(self, run, message):
        self.messages.append(message)

    def scanned(self, run, status):
        world = self.worlds[-1]
        self.at_scan[status.time_s] = dict(world.rig.outputs)
        if step := self.steps.pop(status.time_s, None):
            step(run, world)

    def times_on(self, output):
        return [time_s for time_s, outputs in self.at_scan.items() if outputs[output]]


class ScriptedPeer:
    """An instrument that answers from a table of bytes, whole or one byte at a time."""

    def __init__(self, replies=None, byte_by_byte=False):
        self.replies = replies or {}
        self.byte_by_byte = byte_by_byte
        self.heard = []
        self.free_at = 0

    def attach(self, deliver, hang_up):
        self.deliver = deliver

    def detach(self):
        pass

    def receive(self, data):
        self.heard.append(data)
        reply = self.replies(data) if callable(self.replies) else self.replies.get(data)
        if reply:
            self.say(reply)

    def say(self, data, after_s=0.01):
        pieces = [bytes([byte]) for byte in data] if self.byte_by_byte else [data]
        loop = asyncio.get_running_loop()
        for piece in pieces:
            self.free_at = max(self.free_at + 1e-4, loop.time() + after_s)
            loop.call_at(self.free_at, self.deliver, piece)

    def link(self, timeout_s=1.0):
        return Link(MemoryTransport("scripted", self), timeout_s)


def values(document):
    return {name: result["value"] for name, result in document["results"].items()}


def failed_checks(document):
    return [check["name"] for check in document["checks"] if not check["passed"]]


def holds_the_truth(document, *names):
    truth, results = document["truth"], document["results"]
    return all(results[n]["interval"][0] < truth[n] < results[n]["interval"][1] for n in names)


def simulate(procedure, bench=None, settings=None, **options):
    """A simulated run on the bench that the procedure is named after."""
    bench = bench or procedure.partition("-")[0]
    options = {"trials": FEW_TRIALS, "settings": settings} | options
    return daq.run(procedure, bench, simulate=True, **options)
