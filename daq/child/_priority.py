"""Who gets a core first: the process that scans, then other programs, then its children.

None of this needs a privilege, and what the system refuses is done without.
"""

import os
import platform
import struct
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

_NICENESS = 5
_TICK_MS = 1
_SHORTEST_SLICE_NS, _USUAL_SLICE_NS = 100_000, 0
# Python has no sched_setattr, and nor has glibc before 2.41.
_SCHED_SETATTR = {"x86_64": 314, "aarch64": 274}
_SCHED_ATTR = struct.Struct("=IIQiIQQQ")
_KEEP_POLICY = 0x08


@contextmanager
def ahead_of_others() -> Iterator[None]:
    """So that a thread which wakes does not queue behind every busy program."""
    with ExitStack() as undo:
        if sys.platform == "win32":
            import ctypes

            import psutil

            # Timers otherwise tick every 16 ms.
            ctypes.windll.winmm.timeBeginPeriod(_TICK_MS)
            undo.callback(ctypes.windll.winmm.timeEndPeriod, _TICK_MS)
            lower = (
                psutil.IDLE_PRIORITY_CLASS,
                psutil.BELOW_NORMAL_PRIORITY_CLASS,
                psutil.NORMAL_PRIORITY_CLASS,
            )
            with suppress(psutil.Error, OSError):
                process = psutil.Process()
                if (before := process.nice()) in lower:
                    process.nice(psutil.ABOVE_NORMAL_PRIORITY_CLASS)
                    undo.callback(process.nice, before)
        else:
            _set_slices(os.getpid(), _SHORTEST_SLICE_NS)
            undo.callback(_set_slices, os.getpid(), _USUAL_SLICE_NS)
        yield


def put_behind(pid: int) -> None:
    """For a child that has just started. It has inherited its parent's place, except on Windows."""
    if sys.platform != "win32":
        _set_slices(pid, _USUAL_SLICE_NS)
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, max(os.nice(0), 0) + _NICENESS)


def _set_slices(pid: int, slice_ns: int) -> None:
    """Since Linux 6.12, a thread with shorter turns gets them sooner. Its share stays the same.

    Every thread needs them, as any may hold the interpreter's lock. Later ones inherit them.
    """
    if sys.platform == "linux" and sys.maxsize > 2**32:
        import ctypes

        if (number := _SCHED_SETATTR.get(platform.machine())) is None:
            return
        syscall, threads = ctypes.CDLL(None).syscall, []
        with suppress(OSError):
            threads = [int(each.name) for each in Path(f"/proc/{pid}/task").iterdir()]
        for thread in threads:
            with suppress(OSError):  # It may have ended.
                nice = os.getpriority(os.PRIO_PROCESS, thread)
                asked = _SCHED_ATTR.pack(_SCHED_ATTR.size, 0, _KEEP_POLICY, nice, 0, slice_ns, 0, 0)
                syscall(ctypes.c_long(number), ctypes.c_long(thread), asked, ctypes.c_long(0))
