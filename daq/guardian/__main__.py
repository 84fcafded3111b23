"""The guardian process. The engine starts it; it is not for use by hand."""

import json
import os
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from daq.guardian._guardian import ANSWER
from daq.guardian._takeover import Takeover

_SILENCE_S = 10.0
_TICK_S = 0.25
_DYING_S = 2.0


def main() -> None:
    # Whatever tells every process to stop must leave this one until the outputs are safe.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if number := getattr(signal, name, None):
            signal.signal(number, signal.SIG_IGN)
    brief = json.loads(sys.stdin.buffer.readline())
    # No beat comes before the answer below. So a beat proves that this is the engine, and psutil
    # refuses to signal any later process that is given its number.
    engine = psutil.Process(brief["pid"])
    takeover = Takeover(brief)
    beats: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[beats], daemon=True).start()
    last, frozen = _watch(engine, beats)
    # Nobody reads the pipe any more, and a library's warning must not fail on it.
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):
        os.dup2(nowhere, descriptor)
    if not last["on"]:
        return
    on = ", ".join(last["on"])
    if frozen:
        why = f"The program froze for {_SILENCE_S:g} s with {on} on, and the guardian ended it"
        takeover.run(why, last["runs"], engine_has_ports=not _end(engine))
    else:
        takeover.run(f"The program stopped with {on} on", last["runs"])


def _listen(beats: "queue.SimpleQueue[dict[str, Any] | None]") -> None:
    # Its own reader, since Python cannot exit while a thread waits on that of sys.stdin.
    with suppress(OSError, ValueError), open(0, "rb", buffering=0, closefd=False) as pipe:
        os.write(1, ANSWER)
        for line in pipe:
            beats.put(json.loads(line))
            # The engine may be dead, with a later beat still in the pipe.
            with suppress(OSError):
                os.write(1, ANSWER)
    beats.put(None)


def _watch(
    engine: psutil.Process, beats: "queue.SimpleQueue[dict[str, Any] | None]"
) -> tuple[dict[str, Any], bool]:
    """Returns the last beat, and whether the engine is still there and silent with an output on."""
    last: dict[str, Any] = {"on": []}
    silent_s = 0.0
    while not (last["on"] and silent_s >= _SILENCE_S):
        began = time.monotonic()
        try:
            if (beat := beats.get(timeout=_TICK_S)) is None:
                return last, False
            last, silent_s = beat, 0.0
        except queue.Empty:
            # A child of the engine may be keeping the pipe open.
            if not _is_alive(engine) and beats.empty():
                return last, False
            # While the whole computer stalled or slept, the engine had no chance to answer.
            silent_s += min(time.monotonic() - began, 2 * _TICK_S)
    return last, True


def _is_alive(engine: psutil.Process) -> bool:
    try:
        return bool(engine.is_running() and engine.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False


def _end(engine: psutil.Process) -> bool:
    """Returns whether it has gone. One that waits on a dead disk cannot be ended at once."""
    with suppress(psutil.Error):
        engine.kill()
    deadline = time.monotonic() + _DYING_S
    while _is_alive(engine) and time.monotonic() < deadline:
        time.sleep(_TICK_S / 10)
    return not _is_alive(engine)


if __name__ == "__main__":
    main()
