"""A service on a free port of loopback, and a real browser to drive it."""

import json
import shutil
import threading
import time
from concurrent.futures import Future
from contextlib import contextmanager

import httpx
from playwright.sync_api import expect, sync_playwright
from pypdf import PdfReader

from daq.api.serving import serve
from daq.service import Board
from tests.page_text import LEAK, WATCH
from tests.support import FEW_TRIALS, skip_outside_ci

expect.set_options(timeout=90_000)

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


def hold_in(monkeypatch, *phases):
    """Slows a simulation to real time as it next enters each, however busy the computer is."""
    said, waiting = Board.said, list(phases)

    def holding(board, run, message):
        if message.level == "phase" and waiting[:1] == [message.text]:
            board.speed = 1
            waiting.pop(0)
        said(board, run, message)

    monkeypatch.setattr(Board, "said", holding)


def until(find, patience_s=90):
    """The API is polled, so its clients have no event to wait on."""
    deadline = time.monotonic() + patience_s
    while not (found := find()):
        assert time.monotonic() < deadline, "it never came"
        time.sleep(0.05)
    return found


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if path is None:
        skip_outside_ci("needs chromium on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_QUIET)
        yield browser
        browser.close()


@contextmanager
def console(browser, client, where="", size=(1366, 768), tolerated=None):
    """Fails on any error, any request to elsewhere, and any internal name that a page shows."""
    problems = []

    def note(text):
        if tolerated is None or tolerated not in text:
            problems.append(text)

    with browser.new_context(viewport={"width": size[0], "height": size[1]}) as context:
        context.set_default_timeout(90_000)
        context.on("console", lambda said: said.type in ("error", "warning") and note(said.text))
        context.on("weberror", lambda failure: note(str(failure.error)))
        context.on(
            "request",
            lambda r: r.url.removeprefix("blob:").startswith(client.address) or note(r.url),
        )
        context.add_init_script(f"({WATCH})({json.dumps(LEAK)})")
        page = context.new_page()
        page.goto(client.address + where)
        page.get_by_label("Operator", exact=True).fill("Operator 1")
        yield page
        assert problems == [], problems


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def go_to(page, name):
    page.get_by_role("navigation", name="Pages").get_by_role("link", name=name).click()


def begin(page, **inputs):
    if "#/start" not in page.url:
        go_to(page, "Start a test")
    # The page before it may have fields of the same names.
    page.get_by_role("button", name="Start the test").wait_for()
    for name, value in inputs.items():
        box = page.locator(f"[name='{name}']")
        if box.evaluate("box => Boolean(box.closest('details:not([open])'))"):
            box.locator("xpath=ancestor::details/summary").click()
        box.fill(value)
    press(page, "Start the test")
    page.wait_for_url("**/runs/*")
    return page.url.rpartition("/")[2]


def downloaded_report(page):
    with page.expect_download() as download:
        press(page, "Draft PDF")
    pages = [each.extract_text() for each in PdfReader(download.value.path()).pages]
    assert all("SIMULA" in text for text in pages)
    return " ".join(" ".join(pages).split())
