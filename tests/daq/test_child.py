import os
import platform
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

import daq
from daq import durations
from daq.acquisition import scan_for_ever
from daq.child import Child, NotPortableError
from daq.clock import Clock
from tests.consoles import until


def test_one_child_answers_raises_and_is_replaced_when_it_dies():
    with Child() as child:
        first = child.call(os.getpid)
        assert child.call(print, "this must not reach the pipe") is None
        with pytest.raises(daq.InputError, match="--duration: 'soon' is no length"):
            child.call(durations.seconds, "soon", "--duration")
        for unportable in (lambda: 1, threading.Lock):
            with pytest.raises(NotPortableError):
                child.call(unportable)
        assert child.call(os.getpid) == first != os.getpid()
        with pytest.raises(daq.DaqError, match="has died"):
            child.call(os._exit, 3)
        second = child.call(os.getpid)
    assert second != first and not psutil.pid_exists(second)


def standing(pid):
    """Its niceness, and its slice in ns where Linux lets that be chosen."""
    slice_ns, told = None, Path(f"/proc/{pid}/sched")
    if told.exists() and list(map(int, re.findall(r"\d+", platform.release()))) >= [6, 12]:
        found = re.search(r"se\.slice\s*:\s*(\d+)", told.read_text())
        slice_ns = found and int(found[1])
    return psutil.Process(pid).nice(), slice_ns


def test_a_child_yields_the_cores_to_the_process_that_scans():
    before, seen = standing(os.getpid()), []

    class Station:
        async def read(self, within_s):
            seen.extend(map(standing, (os.getpid(), child.call(os.getpid))))
            raise EOFError

    with Child() as child:
        with pytest.raises(EOFError):
            Clock().run(scan_for_ever(Station(), 60, Clock(), print))
        nice, slice_ns = zip(*seen, strict=True)
        if sys.platform == "win32":
            assert nice == (psutil.ABOVE_NORMAL_PRIORITY_CLASS, psutil.NORMAL_PRIORITY_CLASS)
        else:
            assert nice[1] > nice[0] or nice[0] == 19
            assert slice_ns == (before[1] and 100_000, before[1])
            # In a session of its own, Linux would give it a whole share whatever its niceness.
            assert child.call(os.getsid, 0) == os.getsid(0)
            assert child.call(os.getpgrp) != os.getpgrp(), "a Ctrl-C would reach it"
    assert standing(os.getpid()) == before


def test_a_job_is_stopped_from_another_thread():
    with Child() as child, ThreadPoolExecutor(1) as thread:
        child.call(os.getpid)
        sleeping = thread.submit(child.call, time.sleep, 1000)
        child.stop()
        with pytest.raises(daq.DaqError, match="was stopped"):
            sleeping.result(60)


def test_a_script_with_no_main_guard_runs_once_and_its_death_ends_the_child(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, time\nfrom daq.child import Child\nchild = Child()\n"
        "open('ran', 'a').write('x')\n"
        "print(child.call(os.getpid), flush=True)\nchild.call(time.sleep, 1000)\n"
    )
    with subprocess.Popen([sys.executable, script], stdout=subprocess.PIPE, cwd=tmp_path) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        parent.kill()

    def has_ended():
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(has_ended)
    assert (tmp_path / "ran").read_text() == "x"


def test_a_fast_simulation_starts_no_process():
    assert Child.beside(Clock.simulated()).call(os.getpid) == os.getpid()
