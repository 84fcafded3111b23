"""The base of every procedure's state machine: events in, actions out, no I/O and no clock."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from procedures._declaration import Inputs, Phase
from procedures._events import (
    Aborted,
    Action,
    Ask,
    Command,
    CommandFailed,
    Entry,
    Event,
    PhaseBegan,
    Scan,
)
from procedures._outcome import Record

InputsT = TypeVar("InputsT", bound=Inputs)


@dataclass(frozen=True)
class Setup(Generic[InputsT]):
    """`channels` and `outputs` are those of the declared ones that the bench has."""

    inputs: InputsT
    interval_s: float
    channels: Collection[str]
    outputs: Collection[str]


@dataclass(frozen=True)
class Progress:
    """For display. `remaining_s` is None while a phase waits on something other than time."""

    remaining_s: float | None = None
    detail: str = ""
    values: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Evidence(Generic[InputsT]):
    """What a finished run hands to the analysis: the same as a file and typed inputs would."""

    inputs: InputsT
    record: Record | None = None


class Machine(ABC, Generic[InputsT]):
    """Raises ProcedureError on creation where the inputs do not allow a live run."""

    phases: ClassVar[tuple[Phase, ...]]

    def __init__(self, setup: Setup[InputsT]) -> None:
        self.setup = setup
        self.inputs = setup.inputs
        self.phase = self.phases[0].name
        self.now_s = 0.0
        self.phase_began_s = 0.0
        self.asking: Ask | None = None
        self._actions: list[Action] = []

    def start(self) -> list[Action]:
        self._actions = [PhaseBegan(self.phase)]
        self.on_start()
        return self._actions

    def handle(self, event: Event) -> list[Action]:
        self._actions = []
        if isinstance(event, Scan):
            self.now_s = event.time_s
            self.on_scan(event)
        elif isinstance(event, Entry):
            if self.asking is not None and self.asking.prompt == event.name:
                self.asking = None
            self.on_entry(event)
        else:
            self.on_failure(event)
        return self._actions

    @abstractmethod
    def on_start(self) -> None: ...

    @abstractmethod
    def on_scan(self, scan: Scan) -> None: ...

    @abstractmethod
    def on_entry(self, entry: Entry) -> None: ...

    def on_failure(self, failure: CommandFailed) -> None:
        self.emit(Aborted(f"{failure.output} could not be set: {failure.cause}"))

    @abstractmethod
    def progress(self) -> Progress: ...

    @abstractmethod
    def evidence(self) -> Evidence[InputsT]:
        """Called once the machine has emitted Finished."""

    @property
    def in_phase_s(self) -> float:
        return self.now_s - self.phase_began_s

    def emit(self, action: Action) -> None:
        self._actions.append(action)

    def command(self, **values: float) -> None:
        """Set outputs in this order, passing over optional ones that the bench lacks."""
        for output, value in values.items():
            if output in self.setup.outputs:
                self.emit(Command(output, float(value)))

    def ask(self, prompt: str, **context: Any) -> None:
        self.asking = Ask(prompt, context)
        self.emit(self.asking)

    def enter(self, phase: str) -> None:
        allowed = next(row.leads_to for row in self.phases if row.name == self.phase)
        if phase not in allowed:
            raise RuntimeError(f"phase {self.phase!r} does not lead to {phase!r}")
        self.phase, self.phase_began_s, self.asking = phase, self.now_s, None
        self.emit(PhaseBegan(phase))
