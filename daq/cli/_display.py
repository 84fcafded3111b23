"""Shows a run: a live panel in a terminal, and plain lines anywhere else."""

import sys
import time
from contextlib import ExitStack, suppress
from itertools import starmap
from typing import Self, TextIO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from daq.cli._entries import answer_hint, hints, take_line
from daq.cli._keyboard import Keyboard, is_terminal
from daq.cli._printer import Printer
from daq.cli._progress import ProgressLine
from daq.cli._text import number
from daq.documents import SIMULATED
from daq.errors import InputError
from daq.plain_text import harmless
from daq.rounding import duration, on_clock
from daq.running import Message, Run, Status, Watcher
from daq.store import RUN_TIME

_STYLES = {"phase": "bold", "prompt": "bold cyan", "warning": "yellow", "alarm": "bold red"}
_PLAIN_STATUS_EVERY_S = 30.0


class Display(Watcher):
    def __init__(self, stream: TextIO) -> None:
        self._console = Console(
            file=getattr(stream, "bare", stream), highlight=False, soft_wrap=True
        )
        self._stream = stream
        self._in_terminal = is_terminal(stream)
        self.attended = is_terminal(sys.stdin)
        self._keyboard = Keyboard(self._on_line)
        self._printer = Printer(self._show)
        self._runs: dict[Run, Status | None] = {}
        self._status_due = 0.0
        self._stack = ExitStack()
        self.progress: ProgressLine | None = None
        """Once a run has begun, it is drawn under the run's panel."""

    def __enter__(self) -> Self:
        self._printer.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._printer.__exit__()
        with suppress(OSError):
            self._stack.close()

    def began(self, run: Run) -> None:
        if self.progress is not None:
            self.progress.stop()
        self._runs = self._runs | {run: None}
        label = f" | {SIMULATED}" if run.document["simulated"] else ""
        self._printer.print(f"Run {run.id} on bench {run.plan.bench.name}{label}")
        if len(self._runs) == 1:
            self._stack.enter_context(self._keyboard.listening(self._in_terminal and self.attended))
            if self._in_terminal:
                live = Live(
                    console=self._console,
                    get_renderable=self._render,
                    transient=True,
                    redirect_stderr=False,
                    redirect_stdout=False,
                )
                self._stack.enter_context(live)
            elif self.attended:
                self._printer.print(hints(run))

    def said(self, run: Run, message: Message) -> None:
        label = (
            f"{message.level.upper()}: " if message.level in ("prompt", "warning", "alarm") else ""
        )
        hint = f" {answer_hint(run)}" if message.level == "prompt" else ""
        self._say(
            run, message.time_s, f"{label}{message.text}{hint}", _STYLES.get(message.level, "")
        )

    def scanned(self, run: Run, status: Status) -> None:
        self._runs[run] = status
        if not self._in_terminal and (now := time.monotonic()) >= self._status_due:
            if self._status_due:
                for each, latest in self._runs.items():
                    if latest is not None and each.document["state"] == "running":
                        values = ", ".join(" ".join(row) for row in _values(each, latest))
                        self._say(each, latest.time_s, f"{_headline(each, latest)} | {values}")
            self._status_due = now + _PLAIN_STATUS_EVERY_S

    def _say(self, run: Run, time_s: float, text: str, style: str = "") -> None:
        self._printer.print(f"{on_clock(time_s, *run.clock):>12}  {self._label(run)}{text}", style)

    def _label(self, run: Run) -> str:
        return f"{run.plan.position}: " if run.plan.position else ""

    def _on_line(self, line: str) -> None:
        try:
            take_line([run for run in self._runs if run.document["state"] == "running"], line)
        except InputError as error:
            self._printer.print(str(error), "yellow")

    def _show(self, text: str, style: str) -> None:
        if self._in_terminal:
            self._console.print(Text(harmless(text), style))
        else:
            print(text, file=self._stream, flush=True)

    def _render(self) -> RenderableType:
        going = {r: s for r, s in self._runs.items() if s and r.document["state"] == "running"}
        lead = "position, then entry " if len(going) > 1 else ""
        lines = [self.progress.render()] if self.progress else []
        typed = Text(f"{lead}> {self._keyboard.typed}")
        return Group(*starmap(_panel, going.items()), *lines, typed)


def _headline(run: Run, status: Status) -> str:
    title = next(phase.title for phase in run.plan.procedure.phases if phase.name == status.phase)
    remaining_s = status.progress.remaining_s
    countdown = "" if remaining_s is None else f"{duration(remaining_s)} left"
    return " | ".join(filter(None, (title, countdown, status.progress.detail)))


def _values(run: Run, status: Status) -> list[tuple[str, str, str]]:
    """What the procedure works out, then its channels."""
    worked_out = status.progress.values
    rows = [
        (q.title, number(worked_out[q.name]), q.unit)
        for q in run.plan.procedure.live
        if q.name in worked_out
    ]
    for name in run.plan.channels.values():
        reading = status.readings[name]
        title = run.plan.bench.channels[name].title or name
        good = reading.quality == "good"
        rows.append(
            (title, number(reading.value, 6), reading.unit)
            if good
            else (title, reading.quality.upper(), "")
        )
    return rows


def _panel(run: Run, status: Status) -> Panel:
    grid = Table.grid(padding=(0, 1))
    for justify in 2 * ("left", "right", "left"):
        grid.add_column(justify=justify, min_width=9)
    rows = _values(run, status)
    half = (len(rows) + 1) // 2
    for left, right in zip(rows[:half], [*rows[half:], ()], strict=False):
        grid.add_row(*(Text(harmless(cell)) for cell in (*left, *right)))
    parts: list[RenderableType] = [Text(harmless(_headline(run, status)), "bold"), grid]
    for alarm in run.recorder.alarms.standing.values():
        parts.append(
            Text(harmless(f"ALARM: {alarm.text}"), "bold red", overflow="fold", no_wrap=False)
        )
    if prompt := run.prompt:
        parts.append(
            Text(
                harmless(f"{prompt} {answer_hint(run)}"),
                "bold cyan",
                overflow="fold",
                no_wrap=False,
            )
        )
    parts.append(Text(hints(run), "dim", overflow="fold", no_wrap=False))
    title = " | ".join(filter(None, (run.plan.position, run.plan.procedure.title))) + (
        " | SIMULATED" if run.document["simulated"] else ""
    )
    clock = run.clock
    now = f"{RUN_TIME if clock.zero_s is None else clock.title} {on_clock(status.time_s, *clock)}"
    return Panel(Group(*parts), title=Text(harmless(title)), subtitle=Text(now))
