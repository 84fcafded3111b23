"""How late scans start while browsers stall and ask for reports."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import daq
from daq.store import Store
from tests.benchmarks.figure import Figure
from tests.consoles import live, service, start
from tests.support import served

STAGE_S = 40


def measure():
    done = daq.demo(trials=200)["run"]
    paths = [
        "/api/bench",
        *(f"/api/runs/{done}/{p}" for p in ("report.pdf", "view", "export.xlsx")),
    ]
    with ExitStack() as stack:
        stack.enter_context(served("langavant"))
        client = stack.enter_context(service("served.toml", simulate=False, interval=0.25))
        run = start(client, "langavant", inputs={"box_g": 120})

        def until_s(time_s, path):
            while live(client, run)["time_s"] < time_s:
                client.get(path).raise_for_status() if path else time.sleep(1)

        until_s(STAGE_S, None)
        for _ in range(20):
            stalled = socket.create_connection((client.base_url.host, client.base_url.port))
            stack.enter_context(stalled).sendall(
                b"GET /static/plotly.js HTTP/1.1\r\nHost: localhost\r\n\r\n"
            )
        until_s(2 * STAGE_S, None)
        with ThreadPoolExecutor(len(paths)) as threads:
            list(threads.map(lambda path: until_s(3 * STAGE_S, path), paths))
    with Store(None, create=False) as store:
        scans = [(e.time_s, e.data.get("late_ms", 0)) for e in store.entries(run, kind="scan")]
    quiet, *loaded = (max(ms for at_s, ms in scans if at_s // STAGE_S == n) for n in range(3))
    for title, ms in zip(
        ("20 stalled browsers", "reports and exports without pause"), loaded, strict=True
    ):
        yield Figure(
            f"The latest scan with {title}", ms, f"with neither, {quiet} ms", most=100, unit="ms"
        )
