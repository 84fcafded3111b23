"""What Windows does otherwise. The events of its console can be tested only there."""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager

import pytest

import daq
from tests.servers import PATIENCE_S
from tests.support import DAQ, edited_bench, served

# CtrlRoutine is what Windows runs, on a new thread, to deliver an event of the console.
TOLD_BY_WINDOWS = """
import ctypes, os, socket, sys, threading
import daq.cli

def deliver(port):
    event = socket.create_connection(("127.0.0.1", port)).recv(1)[0]
    ctypes.windll.kernelbase.CtrlRoutine(event)
    if event > 1:
        os._exit(9)

threading.Thread(target=deliver, args=[int(sys.argv.pop())], daemon=True).start()
daq.cli.main()
"""

if sys.platform == "win32":

    @contextmanager
    def told(*arguments):
        """Yields a process of `daq`, and a function that delivers an event to it."""
        with socket.create_server(("127.0.0.1", 0)) as server:
            port = str(server.getsockname()[1])
            command = [sys.executable, "-c", TOLD_BY_WINDOWS, *arguments, port]
            pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "encoding": "utf-8"}
            with subprocess.Popen(command, **pipes) as process, server.accept()[0] as line:

                def tell(event):
                    line.send(bytes([event]))
                    process.communicate(timeout=PATIENCE_S)

                try:
                    yield process, tell
                finally:
                    process.kill()

    @pytest.mark.parametrize(("event", "reason"), [(0, "Ctrl-C"), (2, "window was closed")])
    def test_an_event_of_the_console_shuts_the_gas(event, reason):
        patient = {
            f"instruments__{name}__timeout_s": 60
            for name in ("logger", "flow_controller", "hygrometer")
        }
        bench = edited_bench(**patient, instruments__analyser__frame_period_s=3)
        with (
            served(bench, "--speed", "10", "--links", "tcp") as (_, ask),
            told("run", "sbi", "--bench", "served.toml", "--set", "pre_test_s=0") as (
                process,
                tell,
            ),
        ):
            assert any("Auxiliary burner" in line for line in process.stdout)
            while not ask(do="truth")["gas_valve"]:
                assert process.poll() is None
            tell(event)
            assert ask(do="truth")["gas_valve"] == 0
        stored = daq.show("last")
        assert stored["state"] == "aborted" and reason in stored["reason"]

    def test_ctrl_c_does_not_wait_for_the_next_scan():
        hourly = ["--bench", "bomb", "--simulate", "--interval", "3600", "--show"]
        with told("log", *hourly) as (process, tell):
            assert any("bucket" in line for line in process.stdout)
            tell(0)
        assert (process.returncode, daq.show("last")["state"]) == (0, "completed")


def test_output_into_a_file_keeps_every_sign():
    western = os.environ | {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    printed = subprocess.run([*DAQ, "describe", "shape-index"], capture_output=True, env=western)
    assert "D ≤ 2d" in printed.stdout.decode()


@pytest.mark.parametrize(
    ("typed", "speed", "state"), [(b"", "max", "completed"), (b"abort\r\n", "1", "aborted")]
)
def test_a_pipe_that_stays_open_is_heard_and_holds_nothing_up(typed, speed, state):
    arguments = ["run", "sieving", "--bench", "aggregates", "--simulate", "--speed", speed]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "bufsize": 0}
    with subprocess.Popen([*DAQ, *arguments, "--interval", "20"], **pipes) as process:
        process.stdin.write(typed)
        process.wait(PATIENCE_S)
    assert daq.show("last")["state"] == state
