"""Prints on a thread of its own.

A full pipe, or a selection in a Windows console, blocks printing; the scanning loop must go on.
"""

import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Self

_MOST_WAITING = 10_000


class Printer:
    """`show` takes a line's text and its style."""

    def __init__(self, show: Callable[[str, str], None]) -> None:
        self._show = show
        self._lines: queue.SimpleQueue[tuple[str, str] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._print_lines, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._lines.put(None)
        self._thread.join()

    def print(self, text: str, style: str = "") -> None:
        # Lines that nobody reads for months must not fill the memory; the journal has them.
        if self._lines.qsize() < _MOST_WAITING:
            self._lines.put((text, style))

    def _print_lines(self) -> None:
        for text, style in iter(self._lines.get, None):
            # A reader that has gone away is no reason to stop a burn.
            with suppress(OSError, ValueError):
                self._show(text, style)
