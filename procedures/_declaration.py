"""What a procedure says of itself. The command line, files and displays are built from this."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from pydantic import BaseModel, ConfigDict, Field

from procedures._calibration_kind import CalibrationKind
from procedures._outcome import Outcome, Record
from procedures._proportion import DOUBT_SHARE, TITLES, ScreenedAnalysis
from procedures.screen import Agreement, Screen, Signal
from procedures.uncertainty import Evaluation

if TYPE_CHECKING:
    from procedures._machine import Machine, Setup


class Inputs(BaseModel):
    """Typed values and settings. A description that ends in "[U]" marks an unconfirmed rule."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


class Screening(Inputs):
    """The settings of the screen, for the inputs of a procedure that declares its signals."""

    doubt_share: float = Field(
        DOUBT_SHARE,
        ge=0,
        le=1,
        description="doubtful readings may move a result by this share of U",
    )
    jump_scale: float = Field(1, ge=0.1, le=100, description="multiplies the least impossible jump")


def is_unconfirmed(description: str | None) -> bool:
    return (description or "").endswith("[U]")


MEASURED: dict[str, Any] = {"json_schema_extra": {"live": False}}
"""As `Field(..., **MEASURED)`: a live run finds it, or takes it from a calibration, unasked."""


def only_if(key: str, *values: object) -> dict[str, Any]:
    """As `Field(..., **only_if("model", "general"))`: with any other model it does not apply.

    With no `values`, it applies where `key` has a value at all.
    """
    return {"json_schema_extra": {"only_if": [key, *values]}}


@dataclass(frozen=True)
class Channel:
    """`spellings` are its headings in data files; `plausible` catches a heading's wrong unit."""

    name: str
    unit: str
    title: str
    spellings: tuple[str, ...] = ()
    plausible: tuple[float, float] | None = None
    needed_live: bool = True
    needed_in_file: bool = True
    bare_column: int | None = None
    """Its column, from 0, in a file with no headings; the time is then the first."""
    other_units: tuple[str, ...] = ()
    """Units of other kinds that a file may give it in. The record then says which it has."""
    signal: Signal | None = None
    """How it behaves when it is sound. With None, it is not screened."""
    on_calibration_gas: bool = False
    """Whether it is also wanted while its analyser says that it is on calibration gas."""


@dataclass(frozen=True)
class Output:
    """Off, its safe state, is 0. A switch has no unit.

    A `guarded` one, such as a gas valve or an igniter, is dangerous if it is left on. It is
    switched on only under a guardian process, and the bench's heartbeat beats while it is on.
    """

    name: str
    title: str
    unit: str = ""
    needed: bool = True
    guarded: bool = False
    most: Callable[[Any], float] | None = None
    """From the inputs to the most that a run asks of it. An instrument with less is refused."""


@dataclass(frozen=True)
class Label:
    """An input that a data file may state beside its scans."""

    input: str
    unit: str
    spellings: tuple[str, ...]


@dataclass(frozen=True)
class Phase:
    """One row of the transition table."""

    name: str
    title: str
    leads_to: tuple[str, ...] = ()
    handled: bool = False
    """The operator handles the sensors in it, so the screen lets their signals jump."""


@dataclass(frozen=True)
class Zero:
    """Where a test's own clock starts: as `phase` first begins, or at the operator's `entry`.

    Charts, messages, observations and results are all shown on that clock, under its `title`.
    """

    title: str
    phase: str = ""
    entry: str = ""


@dataclass(frozen=True)
class Prompt:
    name: str
    text: str
    answer: type[Inputs] = Inputs


@dataclass(frozen=True)
class Observation:
    """Something that the operator may enter at any time, by its name or its key."""

    name: str
    title: str
    key: str


UNDO = Observation("undo", "take back the last entry", "u")


@dataclass(frozen=True)
class Quantity:
    """`limits` are the lowest and highest that a live value should be.

    `possible` are the lowest and highest that a result can be at all; no interval leaves them.

    A result whose name has a "{}" stands for a family, such as one for each sieve. What takes its
    place in each member's name fills the "{}" of the title.
    """

    name: str
    unit: str
    title: str
    limits: tuple[float | None, float | None] = (None, None)
    possible: tuple[float | None, float | None] = (None, None)


@dataclass(frozen=True)
class Guide:
    """A line on a chart, through pairs of seconds since `phase` began and a value."""

    title: str
    phase: str
    points: tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Chart:
    """A live chart of channels or `live` quantities that have one unit."""

    title: str
    shows: tuple[str, ...]
    guides: tuple[Guide, ...] = ()


@dataclass(frozen=True)
class Attachment:
    """Items of the list `input` may each name a data file, as `file = "NAME"`.

    The file is read as one of `read_as`. Then `reduce` turns the item, checked as `inputs`, and
    the file's record into an item such as could have been typed.
    """

    input: str
    inputs: type[Inputs]
    read_as: "Procedure"
    reduce: Callable[[Any, Record], dict[str, Any]]


@dataclass(frozen=True, kw_only=True)
class Procedure:
    """With no `machine`, it works on files and typed values alone."""

    name: str
    title: str
    method: str = ""
    """The standard that it follows, as a report names it."""
    inputs: type[Inputs]
    budget: str
    budget_inputs: tuple[str, ...]
    """The inputs of its model, which a budget's components may name."""
    analyse: Callable[[Any, Record | None, Evaluation], Outcome]
    results: tuple[Quantity, ...]
    answers: tuple[str, ...] = ()
    """The findings and results that a report opens with. By default it is the first result."""
    main_curves: tuple[str, ...] = ()
    """Those that a report shows with its results, each in a figure. By default, the first."""
    checks: Mapping[str, str] = field(default_factory=dict)
    """The title of each check, by its name."""
    channels: tuple[Channel, ...] = ()
    agreements: tuple[Agreement, ...] = ()
    screened_s: Callable[[Any, Record], tuple[float, float]] | None = None
    """Where a file holds more than the test: the first and last time that are screened."""
    labels: tuple[Label, ...] = ()
    needs_file: bool = False
    attachment: Attachment | None = None
    machine: "Callable[[Setup[Any]], Machine[Any]] | None" = None
    fixed_interval_s: float | None = None
    outputs: tuple[Output, ...] = ()
    phases: tuple[Phase, ...] = ()
    """Taken from its machine, where that is a class."""
    zero: Zero | None = None
    """Taken from its machine too. With None, times count from the run's first scan."""
    prompts: tuple[Prompt, ...] = ()
    observations: tuple[Observation, ...] = ()
    live: tuple[Quantity, ...] = ()
    """Values that the machine works out for display."""
    charts: tuple[Chart, ...] = ()
    gives: CalibrationKind | None = None
    uses: tuple[CalibrationKind, ...] = ()
    series: str | None = None
    """The procedure that combines several runs of this one."""
    as_specimen: Callable[[Mapping[str, Any]], dict[str, Any]] | None = None
    """From a run's result document to one item of that procedure's `specimen` list."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "phases", getattr(self.machine, "phases", self.phases))
        object.__setattr__(self, "zero", getattr(self.machine, "zero", self.zero))
        analyse = self.analyse
        if isinstance(analyse, ScreenedAnalysis):  # this is a copy of another procedure
            analyse = analyse.analyse
        if any(channel.signal for channel in self.channels):
            analyse = ScreenedAnalysis(analyse, self.screen, self.screened_s)
        object.__setattr__(self, "analyse", analyse)

    def title_of(self, check: str) -> str:
        """The screen's check is there only where it has found something, and is not declared."""
        return {**TITLES, **self.checks}[check]

    def screen(self, inputs: Inputs, present: Collection[str]) -> Screen:
        """A new screen for those of its channels that are `present`."""
        signals = {c.name: c.signal for c in self.channels if c.signal and c.name in present}
        return Screen(signals, self.agreements, getattr(inputs, "jump_scale", 1))
