"""A service in a process of its own, against `daq simulate`, that no one attends."""

import json
import os
import random
import signal
import subprocess
import time
from contextlib import contextmanager
from typing import NamedTuple

import httpx

import daq
from daq.store import Store
from tests.consoles import live, start, until
from tests.listeners import Mailbox, webhook
from tests.support import DAQ, edited_bench, served

_INSTRUMENTS = ("bridge", "room_thermometer", "multimeter", "supply", "relays")


@contextmanager
def serving(*options, **environment):
    """Yields a client, whose `process` is the service. It is killed if it is still there."""
    command = [*DAQ, "serve", "--json", "--port", "0", *map(str, options)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=os.environ | environment, **pipes) as process:
        try:
            address = json.loads(process.stdout.readline())["console"]
            with httpx.Client(base_url=address, trust_env=False, timeout=600) as client:
                client.process, client.address = process, address
                yield client
        finally:
            process.kill()


def answer_prompts(client, run, count):
    for _ in range(count):
        prompt = until(lambda: live(client, run)["prompt"])
        body = {"name": prompt["name"], "prompt": prompt["number"], "by": "Operator 1"}
        client.post(f"/api/runs/{run}/entries", json=body).raise_for_status()


class Story(NamedTuple):
    hydrations: list
    shown: int
    lost: int
    told_after_s: dict


def three_hydrations(restarts, seed, speed, interval_s, longest_life_s, to_the_end):
    """The service is killed or stopped after each life. In the last, a probe is pulled out."""
    chance, shown, told_after_s = random.Random(seed), set(), {}
    # A fast clock shortens the time that an instrument has to answer, but not its answer.
    slack = {f"instruments__{name}__timeout_s": 60 for name in _INSTRUMENTS if speed > 1}
    options = ["--bench", "served.toml", "--log", "--interval", interval_s, "--trials", 2000]
    bench = edited_bench("langavant", **slack)
    with served(bench, "--speed", str(speed)), Mailbox() as mail, webhook() as hook:
        urls = {"DAQ_NOTIFY_URLS": f"{mail.url} {hook.url}"}

        def watch(client, runs):
            """Waits for a new scan of each, and notes those that the console has shown."""
            for run in runs:
                before_s = live(client, run)["time_s"]
                now_s = until(lambda: (t := live(client, run)["time_s"]) > before_s and t)  # noqa: B023
                shown.add((run, now_s))

        for life in range(restarts + 1):
            with serving(*options, **urls) as client:
                if life == 0:
                    runs = [start(client, "langavant", position=name) for name in "ABC"]
                    for run in runs:
                        answer_prompts(client, run, 2)
                going = [run["run"] for run in client.get("/api/bench").json()["runs"]]
                assert len(going) == 4 and set(runs) < set(going)
                time.sleep(chance.uniform(0, longest_life_s))
                watch(client, going)
                if life < restarts:
                    # The first two lives make sure of both ways.
                    ways = [signal.SIGKILL, signal.SIGTERM]
                    client.process.send_signal(ways[life] if life < 2 else chance.choice(ways))
                    client.process.wait()
                    continue
                daq.fault(
                    "served.toml", f"overload:calorimeter_b+{max(8 * interval_s, 20 * speed)}"
                )
                began, words = time.monotonic(), "calorimeter_b is"
                until(lambda: any(words in p for s in daq.status() for p in s["problems"]))  # noqa: B023
                told_after_s["daq status"] = time.monotonic() - began
                for name, inbox in (("the webhook", hook), ("the mail", mail)):
                    inbox.hear(f"ALARM: {words}")
                    told_after_s[name] = time.monotonic() - began
                while to_the_end and len(client.get("/api/bench").json()["runs"]) > 1:
                    time.sleep(1)
                client.process.terminate()
                assert client.process.wait() == 0
    with Store(None, create=False) as store:
        assert all(daq.verify(row.id)["intact"] for row in store.runs())
        stored = {(r.id, e.time_s) for r in store.runs() for e in store.entries(r.id, kind="scan")}
    return Story([daq.show(run) for run in runs], len(shown), len(shown - stored), told_after_s)
