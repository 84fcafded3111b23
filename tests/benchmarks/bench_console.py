"""A 33-day chart, and how late scans start while browsers stall and ask for reports."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import daq
from daq.store import Entry, Store, extend
from tests.benchmarks.figure import Figure, best_of
from tests.consoles import live, service, start
from tests.support import served

STAGE_S = 40
COARSE_S, SPIKE_AT_S, SPIKE_C = 120, 20 * 86400 + 3, 25.0


def month_at_3_s():
    """A calibration simulated at 120 s, with each scan repeated at 3 s, and one spike."""
    run = daq.run(
        "langavant-calibration", "langavant", simulate=True, interval=COARSE_S, trials=200
    )

    def entries(store):
        last, room = None, list(store.first(run["run"]).data["channels"]).index("room")
        for entry in store.entries(run["run"]):
            for step_s in range(0, COARSE_S, 3) if entry.kind == "scan" else [0]:
                body, time_s = entry.data, entry.time_s + step_s
                if entry.kind == "start":
                    body["interval_s"] = 3
                elif time_s == SPIKE_AT_S:
                    body["values"][room] = SPIKE_C
                utc_s = entry.utc_us / 1e6 + step_s
                yield (last := Entry.after(last, "month", entry.kind, time_s, utc_s, body))

    with Store(None, create=True, repeatable=True) as store:
        return extend(store, store.find(run["run"])._replace(id="month"), entries(store), None)


def charts():
    count = month_at_3_s()
    whole = f"reading all {count} entries"
    with service("langavant") as client:
        began = time.perf_counter()
        first_s = best_of(1, lambda: client.get("/api/runs/month/chart"))
        while client.get("/api/runs/month/chart").json()["read"] < 1:
            time.sleep(2)
        read_s = time.perf_counter() - began
    yield Figure(
        "A 33-day chart never seen, from samples", first_s, f"{whole}: {read_s:.0f} s", unit="s"
    )
    with service("langavant") as client:
        began = time.perf_counter()
        chart = client.get("/api/runs/month/chart").json()
        again_s = time.perf_counter() - began
    room = chart["series"]["room"]
    assert chart["read"] == 1 and room["y"][room["x"].index(SPIKE_AT_S)] == SPIKE_C
    yield Figure(
        "The same in a new service, with its spike",
        again_s / read_s,
        f"{whole}; {again_s:.2f} s",
        most=0.02,
    )


def lateness():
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


def measure():
    yield from lateness()
    yield from charts()
