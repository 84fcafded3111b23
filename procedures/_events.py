"""What goes into a state machine, and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal


@dataclass(frozen=True, slots=True)
class Scan:
    """`values` holds good readings alone; every other channel has its cause in `faults`."""

    time_s: float
    values: Mapping[str, float]
    faults: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Entry:
    """From the operator: the answer to a prompt, or an observation."""

    time_s: float
    name: str
    values: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class CommandFailed:
    time_s: float
    output: str
    cause: str


@dataclass(frozen=True)
class Gap:
    """The run goes on at `time_s` after a crash. Its outputs have just been made safe."""

    time_s: float
    length_s: float


Event = Scan | Entry | CommandFailed | Gap


@dataclass(frozen=True)
class Command:
    output: str
    value: float


@dataclass(frozen=True)
class Ask:
    """Show a prompt until it is answered or the phase ends. `context` fills in its text."""

    prompt: str
    context: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class PhaseBegan:
    phase: str


@dataclass(frozen=True)
class Notice:
    """With a `key`, an alarm lasts until a notice with the same key `ends` it."""

    level: Literal["info", "warning", "alarm"]
    text: str
    key: str | None = None
    ends: bool = False
    if_failed: str | None = None
    """What is said in place of `text` where a command just before it has failed."""


@dataclass(frozen=True)
class Claim:
    """What a channel shows from now on is this run's, as a balance's is during a weighing.

    Each other run on the bench that `shares` the channel gets an Entry named CLAIMED, with the
    `channel` and this run's `position`.
    """

    channel: str


CLAIMED = "claimed"


@dataclass(frozen=True)
class Finished:
    """The data are complete, and the result can be computed."""


@dataclass(frozen=True)
class Aborted:
    reason: str


Action = Command | Ask | PhaseBegan | Notice | Claim | Finished | Aborted
