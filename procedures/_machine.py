"""The base of every procedure's state machine: events in, actions out, no I/O and no clock."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from procedures._declaration import Inputs, Phase, Zero
from procedures._errors import ProcedureError
from procedures._events import (
    Aborted,
    Action,
    Ask,
    Command,
    CommandFailed,
    Entry,
    Event,
    Gap,
    Notice,
    PhaseBegan,
    Scan,
)
from procedures._outcome import Record
from procedures.screen import Screen, Suspect

InputsT = TypeVar("InputsT", bound=Inputs)
_SUSPECT = "suspect:"


@dataclass(frozen=True)
class Setup(Generic[InputsT]):
    """`channels` and `outputs` are those of the declared ones that the bench has."""

    inputs: InputsT
    interval_s: float
    channels: Collection[str]
    outputs: Collection[str]
    screen: Screen = field(default_factory=Screen)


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
    zero_s: float = 0
    """The run's time at which the record's time is 0."""


class Machine(ABC, Generic[InputsT]):
    """Raises ProcedureError on creation where the inputs do not allow a live run."""

    phases: ClassVar[tuple[Phase, ...]]

    zero: ClassVar[Zero | None] = None

    shares: ClassVar[tuple[str, ...]] = ()
    """Channels on which it takes turns with other runs; see Claim."""

    state: Any = None
    """Where a machine keeps all its own state in a pydantic model, it gets checkpoints."""

    def __init__(self, setup: Setup[InputsT]) -> None:
        self.setup = setup
        self.inputs = setup.inputs
        self.phase = self.phases[0].name
        self.now_s = 0.0
        self.phase_began_s = 0.0
        self.zero_s: float | None = None if self.zero else 0.0
        """The run's time at which the test's own clock started, or None until it has."""
        self.asking: Ask | None = None
        self.screen = setup.screen
        """Has seen each scan before `on_scan` does. The scan itself is never changed."""
        self.alarms: dict[str, str] = {}
        self._actions: list[Action] = []

    def start(self) -> list[Action]:
        self._actions = [PhaseBegan(self.phase)]
        self.on_start()
        return self._actions

    def handle(self, event: Event) -> list[Action]:
        self._actions = []
        if isinstance(event, Scan):
            self.now_s = event.time_s
            if self.screen.signals:
                self._screen(event)
            self.on_scan(event)
        elif isinstance(event, Entry):
            if self.asking is not None and self.asking.prompt == event.name:
                self.asking = None
            if self.zero_s is None and self.zero and self.zero.entry == event.name:
                self.zero_s = event.time_s
            self.on_entry(event)
        elif isinstance(event, Gap):
            self.now_s = event.time_s
            self.on_gap(event)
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

    def why_not_resumable(self) -> str | None:
        """None if the run could go on from here after a crash."""
        return "this test cannot go on after a break"

    def on_gap(self, gap: Gap) -> None:
        """Set the outputs again, and start again whatever the gap has spoilt."""

    def snapshot(self) -> dict[str, Any] | None:
        """For a long run to resume without going through all its scans. Needs a `state`."""
        if self.state is None:
            return None
        return {
            "phase": self.phase,
            "now_s": self.now_s,
            "phase_began_s": self.phase_began_s,
            "zero_s": self.zero_s,
            "asking": self.asking and [self.asking.prompt, self.asking.context],
            "state": self.state.model_dump(mode="json"),
            "screen": self.screen.snapshot(),
            "alarms": dict(self.alarms),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        self.phase, self.now_s = snapshot["phase"], snapshot["now_s"]
        self.phase_began_s = snapshot["phase_began_s"]
        self.zero_s = snapshot.get("zero_s", self.zero_s)
        self.asking = snapshot["asking"] and Ask(*snapshot["asking"])
        self.state = self.state and self.state.model_validate(snapshot["state"])
        # Older checkpoints have neither, and the screen then learns the signals anew.
        self.alarms = dict(snapshot.get("alarms", {}))
        if "screen" in snapshot:
            self.screen.restore(snapshot["screen"])

    @abstractmethod
    def progress(self) -> Progress: ...

    @abstractmethod
    def evidence(self) -> Evidence[InputsT]:
        """Called once the machine has emitted Finished."""

    @property
    def in_phase_s(self) -> float:
        return self.now_s - self.phase_began_s

    @property
    def test_s(self) -> float:
        """Now, on the test's own clock."""
        return self.now_s - (self.zero_s or 0)

    def refuse_typed(self, *keys: str) -> None:
        """Of inputs that the run would overwrite with what it measures."""
        for key in keys:
            if getattr(self.inputs, key) not in (None, ()):
                raise ProcedureError(f"a typed {key} goes to `daq analyse`; a live run measures it")

    def emit(self, action: Action) -> None:
        self._actions.append(action)

    def alarm(self, key: str, text: str) -> None:
        """Raise a named alarm, unless it is on already."""
        if key not in self.alarms:
            self.alarms[key] = text
            self.emit(Notice("alarm", text, key))

    def end_alarm(self, key: str, text: str) -> None:
        if self.alarms.pop(key, None) is not None:
            self.emit(Notice("info", text, key, ends=True))

    def _screen(self, scan: Scan) -> None:
        handled = any(row.handled and row.name == self.phase for row in self.phases)
        for wild in self.screen.take(scan.time_s, scan.values, handled):
            self.emit(Notice("warning", self._told(wild)))
        for name, found in self.screen.suspect.items():
            self.alarm(_SUSPECT + name, self._told(found, lasts=True))
        for key in [key for key in self.alarms if key.startswith(_SUSPECT)]:
            if (name := key.removeprefix(_SUSPECT)) not in self.screen.suspect:
                self.end_alarm(key, f"{name} is followed again")

    def _told(self, found: Suspect, lasts: bool = False) -> str:
        """On the test's clock. What began before that started says that it is on the run's."""
        zero_s, clock = self.zero_s, ""
        if zero_s is None or found.from_s < zero_s:
            clock = " of run time"
        else:
            found = found.counted_from(zero_s)
        return (f"{found.fault} since {found.from_s:.0f} s" if lasts else found.text) + clock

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
        self.leap_to(phase)

    def leap_to(self, phase: str) -> None:
        """Leave the transition table, as a correction does when it goes back to an earlier step."""
        self.phase, self.phase_began_s, self.asking = phase, self.now_s, None
        if self.zero_s is None and self.zero and self.zero.phase == phase:
            self.zero_s = self.now_s
        self.emit(PhaseBegan(phase))
