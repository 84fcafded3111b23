"""The guardian and the watchdog, with real processes and in real time."""

import os
import queue
import signal
import subprocess
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import count
from pathlib import Path

import psutil

import daq
from daq.guardian import __main__ as process
from daq.guardian import _safeguards
from daq.store import Store
from tests.burns import (
    Laboratory,
    OpensTheValve,
    befall_all,
    cases,
    guardians_of,
    has_ended,
    wait_until,
)
from tests.consoles import service
from tests.support import DAQ, command, posix_only

SWITCHES = ("gas_valve", "aux_valve", "main_valve", "aux_igniter", "main_igniter")


def test_after_each_mishap_in_a_burn_the_valve_is_shut_in_time():
    tried = cases(["kill", "freeze", "freeze", "kill", "both", "cable"], seed=1, longest_s=6)
    for case, future in zip(tried, befall_all(tried, len(tried)), strict=True):
        shut_s, rig, db = future.result()
        assert shut_s < (5 if case.mishap == "kill" else 15), case
        assert not any(rig[name] for name in SWITCHES), case
        if case.mishap == "cable":
            continue
        shown, (status,) = daq.show("last", db=db), daq.status(db=db)
        assert shown["state"] == "interrupted" and daq.verify("last", db=db)["intact"]
        words = shown["alarms"][-1]
        assert "gas_valve" in words and "aux_valve" in words and words in status["problems"]
        if case.mishap == "both":
            assert rig["gas_valve_relay"] and "gas_valve" in shown["unsafe_outputs"]
        else:
            assert not (rig["propane_setpoint"] or rig["heartbeat"] or "unsafe_outputs" in shown)
            assert "The guardian has made every output safe" in words


def engine_script(preparation=""):
    return [
        sys.executable,
        "-c",
        f"import sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r})\n"
        "import daq, time\nfrom tests.burns import OpensTheValve\n"
        f"{preparation}\n"
        "daq.run('sbi-interlocks', 'laboratory/served.toml', watcher=OpensTheValve())",
    ]


def stays_open(laboratory, seconds):
    """Longer than the watchdog's delay, this shows that the heartbeat goes on."""
    deadline = time.monotonic() + seconds
    while laboratory.rig()["gas_valve"] and time.monotonic() < deadline:
        time.sleep(0.25)
    return laboratory.rig()["gas_valve"]


SLOW_DISK = """
from daq.store import Store
append = Store.append
def slowly(store, batch, row=None):
    time.sleep(4 if batch[0].seq > 1 else 0)
    append(store, batch, row)
Store.append = slowly
"""


def test_a_slow_disk_and_a_second_daq_leave_the_gas_on_and_a_lost_guardian_is_replaced():
    with Laboratory("laboratory") as laboratory:
        engine = laboratory.start(engine_script(SLOW_DISK))
        wait_until(lambda: laboratory.rig()["gas_valve"])
        first = laboratory.guardian(engine.pid)
        # This process has another DAQ_HOME, and spells the address in another way.
        text = laboratory.bench.read_text(encoding="utf-8")
        Path("other.toml").write_text(text.replace("127.0.0.1", "LocalHost"), encoding="utf-8")
        assert "in use by another daq" in command("check", "--bench", "other.toml", status=1).stderr
        assert stays_open(laboratory, 14) and not has_ended(first)
        first.kill()
        wait_until(lambda: "a new guardian" in str(events(laboratory.db)), every_s=0.5)
        second = laboratory.guardian(engine.pid)
        assert laboratory.rig()["gas_valve"]
        engine.kill()
        wait_until(lambda: has_ended(second))
        assert laboratory.rig()["gas_valve_relay"] == 0


def events(db):
    with Store(db, create=False) as store:
        return [entry.data.get("words") for entry in store.events(store.find("last").id)]


@posix_only
def test_ctrl_z_suspends_nothing_and_the_guardian_outlives_the_terminal():
    far, near = os.openpty()
    # As a shell would: the job has a process group of its own, in the terminal's foreground.
    shell = (
        "import fcntl, os, signal, subprocess, sys, termios\n"
        "fcntl.ioctl(0, termios.TIOCSCTTY, 0)\n"
        "job = subprocess.Popen(sys.argv[1:], process_group=0)\n"
        "os.tcsetpgrp(0, job.pid)\n"
        "job.wait()"
    )
    with Laboratory("laboratory", "pty") as laboratory:
        arguments = [*DAQ, "run", "sbi-interlocks", "--bench", laboratory.bench]
        terminal = {"stdin": near, "stdout": near, "stderr": near, "start_new_session": True}
        login = laboratory.start([sys.executable, "-c", shell, *arguments], **terminal)
        os.close(near)

        def read_until(words):
            screen = b""
            while words not in screen:
                screen += os.read(far, 4096)

        read_until(b"PROMPT")
        os.write(far, b"yes\n")
        wait_until(lambda: laboratory.rig()["gas_valve"])
        guardian = laboratory.guardian(login.pid)
        engine = guardian.parent()
        laboratory.callback(lambda: has_ended(engine) or engine.kill())
        os.write(far, b"\x1a")
        os.write(far, b"note still running\n")
        wait_until(lambda: "still running" in str(events(laboratory.db)), every_s=0.2)
        assert laboratory.rig()["gas_valve"]
        guardian.send_signal(signal.SIGTERM)
        os.killpg(engine.pid, signal.SIGKILL)
        os.close(far)
        wait_until(lambda: has_ended(guardian))
        assert laboratory.rig()["gas_valve_relay"] == 0


def test_the_guardian_is_reported_by_notice_and_in_the_console(monkeypatch):
    heard = queue.SimpleQueue()

    class Hook(BaseHTTPRequestHandler):
        def do_POST(self):
            heard.put(self.rfile.read(int(self.headers["Content-Length"])).decode())
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Hook) as hook, Laboratory("laboratory") as laboratory:
        threading.Thread(target=hook.serve_forever).start()
        laboratory.callback(hook.shutdown)
        monkeypatch.setenv("DAQ_NOTIFY_URLS", f"json://127.0.0.1:{hook.server_port}")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        engine = laboratory.start(engine_script())
        wait_until(lambda: laboratory.rig()["gas_valve"])
        guardian = laboratory.guardian(engine.pid)
        engine.kill()
        while "The guardian has made every output safe" not in heard.get(timeout=120):
            pass
        assert laboratory.rig()["gas_valve_relay"] == 0
        wait_until(lambda: has_ended(guardian))
        monkeypatch.delenv("DAQ_NOTIFY_URLS")
        with service(laboratory.bench, simulate=False, db=laboratory.db) as client:
            wait_until(lambda: "stopped with gas_valve on" in client.get("/api/bench").text, 0.2)


def test_if_the_guardian_cannot_start_nothing_is_lit(monkeypatch):
    with Laboratory("laboratory") as laboratory:
        monkeypatch.setattr(sys, "executable", str(Path("no-python").resolve()))
        monkeypatch.setattr(_safeguards, "_START_PATIENCE_S", 1)
        document = daq.run("sbi-interlocks", laboratory.bench, watcher=OpensTheValve())
        assert "the guardian process cannot start" in document["reason"]
        assert laboratory.rig()["times_opened"] == 0


def test_a_valve_that_the_engine_could_not_shut_is_shut_once_the_cable_is_back():
    with Laboratory("laboratory") as laboratory:

        class PullsTheCable(OpensTheValve):
            def scanned(self, run, status):
                if run.machine.asking and run.machine.asking.prompt == "open":
                    self.guardian = laboratory.guardian(os.getpid())
                    command("fault", "--bench", laboratory.bench, "unplug:logger+12")
                    run.abort("smoke in the room")

        watcher = PullsTheCable()
        document = daq.run("sbi-interlocks", laboratory.bench, watcher=watcher)
        assert "gas_valve" in document["unsafe_outputs"] and document["truth"]["gas_valve_relay"]
        wait_until(lambda: has_ended(watcher.guardian))
        assert laboratory.rig()["gas_valve_relay"] == 0
    # It ended nothing, since this process had let it go, and it changed no journal that had ended.
    assert daq.show("last")["alarms"] == document["alarms"]
    assert "every output safe" in Path("home/guardian.log").read_text(encoding="utf-8")


def test_the_guardian_leaves_with_the_run():
    class Aborts(OpensTheValve):
        def said(self, run, message):
            super().said(run, message)
            if message.text.startswith("Has the shut-off valve opened"):
                self.guardians = guardians_of(os.getpid())
                run.abort("enough")

    with Laboratory("laboratory") as laboratory:
        watcher = Aborts()
        daq.run("sbi-interlocks", laboratory.bench, watcher=watcher)
        assert watcher.guardians and laboratory.rig()["times_opened"] == 1
        wait_until(lambda: all(map(has_ended, watcher.guardians)))
    assert not Path("home/guardian.log").exists()


def watched(monkeypatch, on, silence_s, clock=None):
    """Whether the guardian takes a silent engine for frozen. It allows 0.3 s here."""
    monkeypatch.setattr(process, "_SILENCE_S", 0.3)
    monkeypatch.setattr(process, "_TICK_S", 0.01)
    monkeypatch.setattr(process, "time", clock or time)
    beats = queue.SimpleQueue()
    beats.put({"on": ["gas_valve"]})
    beats.put({"on": on})
    closing = threading.Timer(silence_s, beats.put, [None])
    closing.start()
    try:
        return process._watch(psutil.Process(), beats)[1]
    finally:
        closing.cancel()


def test_silence_counts_only_with_an_output_on_and_while_the_computer_runs(monkeypatch):
    assert watched(monkeypatch, ["gas_valve"], 60)
    # An analysis may be as long as it likes, since all is off by then.
    assert not watched(monkeypatch, [], 1)

    class Stalling:
        monotonic = count(0, 3600).__next__

    assert not watched(monkeypatch, ["gas_valve"], 0.05, Stalling)


def test_a_process_that_has_been_given_the_number_of_the_engine_is_not_ended():
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        earlier = psutil.Process(bystander.pid)
        # psutil tells two holders of one number apart by when each began.
        earlier._ident = (bystander.pid, earlier._ident[1] - 100)
        assert process._end(earlier)
        bystander.communicate(b"\n")
    assert bystander.returncode == 0
