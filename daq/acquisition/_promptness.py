"""What a process asks of Windows so that its scans start on time.

Linux needs neither: its timers are fine enough, and a thread that wakes soon gets a core.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_TICK_MS = 1


@contextmanager
def prompt_wakes() -> Iterator[None]:
    """Timers otherwise tick every 16 ms, and a thread that wakes queues behind each busy program.

    The Task Scheduler even starts its programs below normal priority. This needs no privilege.
    """
    with ExitStack() as undo:
        if sys.platform == "win32":
            import ctypes

            import psutil

            ctypes.windll.winmm.timeBeginPeriod(_TICK_MS)
            undo.callback(ctypes.windll.winmm.timeEndPeriod, _TICK_MS)
            lower = (
                psutil.IDLE_PRIORITY_CLASS,
                psutil.BELOW_NORMAL_PRIORITY_CLASS,
                psutil.NORMAL_PRIORITY_CLASS,
            )
            # A late scan is better than none.
            with suppress(psutil.Error, OSError):
                process = psutil.Process()
                if (before := process.nice()) in lower:
                    process.nice(psutil.ABOVE_NORMAL_PRIORITY_CLASS)
                    undo.callback(process.nice, before)
        yield
