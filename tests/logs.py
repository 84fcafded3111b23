"""Loggers for tests to follow, stop and kill."""

import json
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import daq
from tests.servers import Heard
from tests.support import DAQ


class Steps(daq.LogWatcher):
    """Does things at set times of a log: Steps({30: function})."""

    def __init__(self, steps=None):
        self.steps = dict(steps or {})
        self.messages, self.scans = Heard(), Heard()

    def said(self, message):
        self.messages.add(message)
        for words in [key for key in self.steps if isinstance(key, str) and key in message.text]:
            self.steps.pop(words)()

    def committed(self, time_s, readings):
        self.scans.add(time_s)
        self.steps.pop(time_s, lambda: None)()

    def hear(self, words):
        self.messages.wait_for(lambda: any(words in message.text for message in self.messages))

    def scan(self, count):
        wanted = len(self.scans) + count
        self.scans.wait_for(lambda: len(self.scans) >= wanted)


def renamed(bench, name):
    """Gives a copy of the shipped bomb bench another name."""
    text = bench.read_text(encoding="utf-8")
    bench.write_text(text.replace('name = "bomb"', f"name = {json.dumps(name)}"), encoding="utf-8")
    return bench


@contextmanager
def logging_in_background(bench="bomb", **options):
    """At 50 scans a second. Its `document` is set once the block has ended."""
    steps, stops = Steps(), Heard()
    options = {"simulate": True, "speed": 150, "watcher": steps, "ready": stops.add} | options
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(daq.log, bench, **options)
        running.add_done_callback(lambda _: stops.add(lambda: None))
        stops.wait_for(lambda: stops)
        try:
            yield steps
        finally:
            stops[0]()
            steps.document = running.result()


def kill_again_and_again(times, seed, *options):
    """kill -9 of `daq log` at random moments. Returns the time of each scan that it showed."""
    chance, shown = random.Random(seed), []
    command = [*DAQ, "log", "--bench", "bomb", "--simulate", "--speed", "3000", "--show", *options]
    for _ in range(times):
        with subprocess.Popen(command, stdout=subprocess.PIPE, errors="replace") as process:
            lines = [process.stdout.readline() for _ in range(chance.randint(1, 300))]
            sum(range(chance.randrange(200_000)))  # to land anywhere in a scan
            process.kill()
            lines += process.stdout.readlines()
        shown += [float(line.split()[0]) for line in lines if " s  bucket " in line]
        assert daq.verify("last")["intact"]
        assert set(shown) <= set(daq.channels("last").time_s.tolist())
    return shown
