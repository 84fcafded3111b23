"""Shows how far a long command has got, where a person is watching."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from daq import progress
from daq.cli._keyboard import is_terminal
from daq.plain_text import harmless
from daq.rounding import duration

if TYPE_CHECKING:
    from rich.table import Table

_QUIET_S, _EVERY_S = 0.5, 0.15
_BAR_WIDTH = 24


@contextmanager
def shown(title: str, as_json: bool = False) -> Iterator["ProgressLine | None"]:
    """One line, which is gone when the block ends. `title` stands there until a step has its own.

    Nothing is printed if the work is short, if either stream is piped, or with --json.
    """
    if as_json or not (is_terminal(sys.stdout) and is_terminal(sys.stderr)):
        yield None
        return
    with progress.watched() as steps:
        line = ProgressLine(title, steps)
        try:
            yield line
        finally:
            line.stop()


class ProgressLine:
    """It draws itself until it is stopped. After that, another display may `render` it."""

    def __init__(self, title: str, steps: list[progress.Step]) -> None:
        self._whole, self._steps = progress.Step(title), steps
        self._began = time.monotonic()
        self._is_over = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._is_over.set()
        self._thread.join()

    def render(self) -> "Table":
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        step = [self._whole, *self._steps][-1]
        share = min(step.done / step.total, 1) if step.total else None
        grid = Table.grid(padding=(0, 2))
        grid.add_row(
            Text(harmless(step.title), no_wrap=True),
            ProgressBar(None if share is None else 1, share or 0, _BAR_WIDTH),
            "" if share is None else f"{int(100 * share):3d} %",
            duration(time.monotonic() - self._began),
        )
        return grid

    def _draw(self) -> None:
        if self._is_over.wait(_QUIET_S):
            return
        from rich.console import Console
        from rich.live import Live

        live = Live(
            console=Console(file=getattr(sys.stderr, "bare", sys.stderr)),
            get_renderable=self.render,
            refresh_per_second=1 / _EVERY_S,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        # A terminal that has gone away is no reason to stop the work.
        with suppress(OSError), live:
            self._is_over.wait()
