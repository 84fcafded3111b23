"""What a display is told of a run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from daq.store import Message
from drivers import Reading
from procedures import Progress

if TYPE_CHECKING:
    from daq.running._run import Run


@dataclass(frozen=True)
class Status:
    time_s: float
    phase: str
    progress: Progress
    readings: Mapping[str, Reading]
    prompt: str | None


class Watcher:
    """Called on the loop that guards the bench, after the journal has it: never block here."""

    attended: bool = False
    """Whether a person answers prompts through it. If not, a simulated bench answers its own."""

    attends_simulations: bool = False
    """Whether that person also answers under `simulate`, where nothing waits by default."""

    def began(self, run: "Run") -> None:
        """`run.enter`, `run.note` and `run.abort` may now be called, from any thread."""

    def said(self, run: "Run", message: Message) -> None: ...

    def scanned(self, run: "Run", status: Status) -> None: ...
