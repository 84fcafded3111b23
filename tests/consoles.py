"""A service on a free port of loopback, and a real browser to drive it."""

import shutil
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

import httpx

from daq.api.serving import serve
from tests.support import FEW_TRIALS, skip_outside_ci

_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]


@contextmanager
def service(bench="sbi", **options):
    """Yields a client of a service in this process. Its `address` is what a user is shown."""
    options = {"simulate": True, "port": 0, "trials": FEW_TRIALS} | options
    ready = Future()

    def work():
        try:
            serve(bench, ready=lambda *started: ready.set_result(started), **options)
        except Exception as error:
            ready.set_exception(error)

    thread = threading.Thread(target=work)
    thread.start()
    address, stop = ready.result()
    try:
        with httpx.Client(
            base_url=address.partition("#")[0], timeout=60, trust_env=False
        ) as client:
            client.address, client.stop = address, stop
            yield client
    finally:
        stop()
        thread.join()


def start(client, procedure, **more):
    started = client.post("/api/runs", json={"procedure": procedure, "by": "Technician"} | more)
    assert started.status_code == 201, started.text
    return started.json()["run"]


def live(client, run):
    return client.get("/api/bench", params={"run": run}).json()["live"]


def until(find, patience_s=90):
    """The API is polled, so its clients have no event to wait on."""
    deadline = time.monotonic() + patience_s
    while not (found := find()):
        assert time.monotonic() < deadline, "it never came"
        time.sleep(0.05)
    return found


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if path is None:
        skip_outside_ci("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()
