"""Turns the signals that would kill the process into a request to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

# SIGHUP is a closed terminal; SIGBREAK is Ctrl-Break on Windows.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


@contextmanager
def stop_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Does nothing off the main thread, where Python delivers no signal."""
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for name in _NAMES:
            number = getattr(signal, name, None)
            # nohup ignores SIGHUP so that the run outlives its terminal.
            if number is not None and not (
                name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN
            ):
                reason = "stopped with Ctrl-C" if name == "SIGINT" else f"stopped by {name}"
                previous[number] = signal.signal(number, lambda *_, reason=reason: stop(reason))
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
