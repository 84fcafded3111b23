"""Turns the signals that would kill the process into a request to stop. None suspends it."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Stop = Callable[[str], None]

# SIGHUP is a closed terminal; SIGBREAK is Ctrl-Break on Windows.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
# Ctrl-Z, and a background job's use of its terminal, would suspend a run with its gas on.
_SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")
_CTRL_C = "stopped with Ctrl-C"
# Events of the console, by Windows' numbers.
_CLOSED = 2
_EVENTS = {0: _CTRL_C, 1: "stopped with Ctrl-Break", _CLOSED: "its window was closed"}


@contextmanager
def stop_on_signals(stop: Stop) -> Iterator[None]:
    """Does nothing off the main thread, where Python delivers no signal.

    `stop` may be called on another thread. The outputs must be safe before the block is left.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    with _handling_signals(stop), _handling_console_events(stop):
        yield


@contextmanager
def _handling_signals(stop: Stop) -> Iterator[None]:
    previous = {}
    for name in _NAMES:
        number = getattr(signal, name, None)
        # nohup ignores SIGHUP so that the run outlives its terminal.
        if number is None or (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):
            continue
        reason = _CTRL_C if name == "SIGINT" else f"stopped by {name}"
        previous[number] = signal.signal(number, lambda *_, reason=reason: stop(reason))
    for name in _SUSPENDING:
        if number := getattr(signal, name, None):
            previous[number] = signal.signal(number, signal.SIG_IGN)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


@contextmanager
def _handling_console_events(stop: Stop) -> Iterator[None]:
    """Python's own handler would wait for the loop's next timer, and so for the next scan.

    When a window is closed, Windows ends the process as soon as this returns, or after 5 s.
    """
    if sys.platform != "win32":
        yield
        return
    import ctypes
    from ctypes import wintypes

    stopped = threading.Event()

    def on_event(event: int) -> bool:
        if reason := _EVENTS.get(event):
            stop(reason)
        if event == _CLOSED:
            stopped.wait()
        return reason is not None

    handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(on_event)
    ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
    try:
        yield
    finally:
        stopped.set()
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
