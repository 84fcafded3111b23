"""Keys that were not meant as commands, and signals that were."""

import signal
import subprocess

import pytest
from playwright.sync_api import expect

import daq
from daq.store import Store
from tests.burns import wait_until
from tests.consoles import chromium, console, live, service, start, until
from tests.support import DAQ, posix_only

TYPED = ["surface flash", "s ", "slow flame, falling debris", " yes", "stop", "SELF EXTINGUISHED"]


def entered(run):
    with Store(None, create=False) as store:
        return [entry.data["name"] for entry in store.events(run) if entry.kind == "entry"]


@pytest.mark.slow
def test_no_ordinary_typing_in_the_console_confirms_observes_or_stops(worlds):
    def type_notes(page):
        for text in TYPED:
            page.keyboard.type(f"{text}\n", delay=5)
            expect(page.get_by_label("Messages")).to_contain_text(f"note: {text.strip()}")
            expect(page.get_by_label("Note")).not_to_be_focused()

    with service(speed=1) as client, chromium() as browser:
        run = start(client, "sbi", inputs={"pre_test_s": 0})
        with console(browser, client, f"#/runs/{run}") as page:
            page.get_by_role("heading", level=1).click()
            page.get_by_role("button", name="Confirm").focus()
            type_notes(page)
            assert entered(run) == []
            page.get_by_role("button", name="Confirm").click()
            until(lambda: entered(run))
            client.post(f"/api/runs/{run}/speed", json={"speed": 100}).raise_for_status()
            until(lambda: live(client, run)["time_s"] > 330)
            client.post(f"/api/runs/{run}/speed", json={"speed": 1}).raise_for_status()
            # A button that has been clicked must not be pressed again by the next space.
            page.get_by_role("button", name="Flame at the edge").click()
            until(lambda: len(entered(run)) == 2)
            type_notes(page)
            assert entered(run) == ["ready", "flame_spread"]
            assert worlds[-1].rig.valves["gas_valve"] == worlds[-1].rig.valves["main_valve"] == 1


@posix_only
def test_ctrl_c_stops_a_long_analysis_and_the_result_is_computed_later():
    def is_analysing():
        with Store(None, create=False) as store:
            return any(store.last(row.id, "safe") for row in store.runs())

    arguments = ["run", "sbi", "--bench", "sbi", "--simulate", "--set", "pre_test_s=0"]
    quiet = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with subprocess.Popen([*DAQ, *arguments, "--trials", "60000"], **quiet) as process:
        try:
            assert any(b"End values" in line for line in process.stdout)
            wait_until(is_analysing, every_s=0.02)
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=60)
        finally:
            process.kill()
    stopped = daq.show("last")
    assert (process.returncode, stopped["state"], stopped["results"]) == (1, "aborted", {})
    assert "daq resume" in stopped["reason"] and not stopped["truth"]["gas_valve"]
    (resumed,) = daq.resume("last")
    assert resumed["valid"] and resumed["scans"] == stopped["scans"]
