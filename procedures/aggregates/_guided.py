"""A test that leads the operator through steps, any of which can be done again.

A procedure's steps are plain code, its `script`. After each change the script is run from the
top against the replies so far, and stops at the first step that has none. So a correction only
has to remove a reply: whatever depends on it is worked out anew.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar

from pydantic import Field, ValidationError, model_validator

from procedures._declaration import MEASURED, Inputs, Observation, Phase, Prompt
from procedures._errors import ProcedureError
from procedures._events import CLAIMED, Claim, Entry, Finished, Gap, Notice, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._outcome import Check
from procedures._weighing import Weighing
from procedures.aggregates._inputs import HEAVIEST_G, Correction, Guided

GuidedT = TypeVar("GuidedT", bound=Guided)
Answer = Mapping[str, Any]

_STEADY_G = 0.11
"""One digit of a 0.1 g balance."""


class Mass(Inputs):
    mass_g: float | None = Field(
        None, ge=0, le=HEAVIEST_G, description="leave it empty to read the balance"
    )


class _Chosen(Inputs):
    number: int = Field(ge=0, description="0 for none")
    reason: str = Field("", max_length=500)

    @model_validator(mode="after")
    def _has_a_reason(self) -> Self:
        if self.number and not self.reason.strip():
            raise ValueError("give the reason after the number")
        return self


REDO = Observation("redo", "Redo an entry", "r")
PROMPTS = (
    Prompt("tray", "Zero the balance, and put on it the empty tray for {what}.", Mass),
    Prompt("oven", "Put the tray with {what} in the oven, at 110 ± 5 °C."),
    Prompt(
        "dried", "Take out {what} to cool. Zero the balance, and put the tray with it on.", Mass
    ),
    Prompt("review", "{entries}\nConfirm these to get the result, or redo an entry."),
    Prompt("correct", "{entries}\nWhich entry is to be done again, and why?", _Chosen),
)


def in_turn(**titles: str) -> tuple[Phase, ...]:
    """Phases in their usual order, ending with the review."""
    titles["review"] = "Review"
    names = list(titles)
    return tuple(Phase(n, titles[n], tuple(names[i + 1 : i + 2])) for i, n in enumerate(names))


@dataclass(frozen=True)
class Step:
    """With no `label`, it is a plain confirmation that cannot be done again."""

    key: str
    prompt: str
    label: str = ""
    context: Answer = field(default_factory=dict)
    weighs: bool = False
    fleeting: bool = False
    """What follows it cannot be undone, so it can be done again only until then."""
    restarts: str = ""
    """Doing it again drops every reply whose key begins with this."""


@dataclass(frozen=True)
class Reply:
    time_s: float
    values: Answer
    asked: Answer
    """The step's context at that time."""

    def __str__(self) -> str:
        def shown(key: str, value: object) -> str:
            if isinstance(value, bool):
                return "yes" if value else "no"
            unit = {"g": " g", "mm": " mm", "ml": " mL"}.get(key.rpartition("_")[2], "")
            return f"{value:.7g}{unit}"

        parts = [shown(key, value) for key, value in self.values.items() if value is not None]
        return ", ".join(parts) or "confirmed"


@dataclass(frozen=True)
class _Timer:
    until_s: float
    detail: str


class _PauseError(Exception):
    """Ends a pass through the script."""

    def __init__(self, at: Step | _Timer) -> None:
        self.at = at


class GuidedMachine(Machine[GuidedT]):
    shares = ("balance",)

    def __init__(self, setup: Setup[GuidedT]) -> None:
        super().__init__(setup)
        fields, mark = type(setup.inputs).model_fields, MEASURED["json_schema_extra"]
        self.refuse_typed(*(key for key in fields if fields[key].json_schema_extra == mark))
        self._replies: dict[str, Reply] = {}
        self._first_given_s: dict[str, float] = {}
        self._corrections: list[Correction] = []
        self._warned: set[str] = set()
        self._trail: list[Step] = []
        self._stage = self.phase
        self._at: Step | _Timer = _Timer(0, "")
        self._weighing: Weighing | None = None
        self._others_weighing: Weighing | None = None
        """Another run's, which is followed so as to know its load if that is left on the pan."""
        self._still_on_pan_g: float | None = None
        self._last_weighing = "the last weighing"
        self._found = setup.inputs

    @abstractmethod
    def script(self) -> dict[str, Any]:
        """Go through the steps, and return the inputs that they gave."""

    @abstractmethod
    def checks(self, inputs: GuidedT) -> Iterable[Check]:
        """Those that fail are shown at the review, while they can still be put right."""

    def during(self, phase: str) -> None:
        self._stage = phase

    def get(self, step: Step, fault: Callable[[Answer], str] = lambda _: "") -> Reply:
        """A reply with which `fault` finds something wrong is asked for again."""
        reply = self._replies.get(step.key)
        if reply is not None and (problem := fault(reply.values)):
            self.emit(Notice("warning", f"{step.label}, {reply}, is not taken: {problem}"))
            reply = None
            del self._replies[step.key]
        if reply is None:
            raise _PauseError(step)
        self._trail.append(step)
        return reply

    def weigh(
        self,
        key: str,
        prompt: str,
        label: str,
        least_g: float = 0,
        most_g: float = HEAVIEST_G,
        **context: Any,
    ) -> float:
        def fault(values: Answer) -> str:
            if values["mass_g"] < least_g:
                return f"it must be at least {least_g:.6g} g"
            return f"it cannot be over {most_g:.6g} g" if values["mass_g"] > most_g else ""

        step = Step(key, prompt, label, context, weighs=True)
        return float(self.get(step, fault).values["mass_g"])

    def wait(self, until_s: float, detail: str) -> None:
        if self.now_s < until_s:
            raise _PauseError(_Timer(until_s, detail))

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.emit(Notice("warning", text))

    def tray_g(self, key: str, what: str) -> float:
        return self.weigh(f"{key}.tray", "tray", f"Tray for {what}", what=what)

    def constant_mass_g(self, key: str, what: str, most_g: float = HEAVIEST_G) -> float:
        """Dry until two weighings agree. The tray is weighed, as no tare lasts the night."""
        tray_g, masses_g = self.tray_g(key, what), list[float]()
        while True:
            number = len(masses_g) + 1
            began = self.get(Step(f"{key}.oven.{number}", "oven", context={"what": what}))
            detail = f"drying {what} for weighing {number}"
            if len(masses_g) > 1:
                detail += f"; the last two differ by {_change_pct(masses_g):.2f} %"
            self.wait(began.time_s + self.inputs.drying_s, detail)
            label = f"Tray with {what}, weighing {number}"
            gross_g = self.weigh(f"{key}.dried.{number}", "dried", label, tray_g + 1, what=what)
            masses_g.append(round(gross_g - tray_g, 6))
            if number > 1 and _change_pct(masses_g) < self.inputs.constant_mass_pct:
                break
        # Only now: until it is dry, a part may well weigh more than its whole.
        self._trail.pop()
        self.weigh(f"{key}.dried.{number}", "dried", label, 0, tray_g + most_g, what=what)
        return masses_g[-1]

    def on_start(self) -> None:
        self._go_on()

    def why_not_resumable(self) -> None:
        return None

    def on_gap(self, gap: Gap) -> None:
        if self._weighing is not None:
            # The balance may have lost its zero with its power.
            self._weighing = None
            self._go_on()

    def on_entry(self, entry: Entry) -> None:
        if entry.name == CLAIMED:
            self._give_way(entry.values["position"])
        elif entry.name == REDO.name:
            self._weighing = None
            self._ask_which()
        elif entry.name == "correct":
            self._correct(**entry.values)
        elif not isinstance(self._at, Step) or entry.name != self._at.prompt:
            return
        elif not self._at.weighs or entry.values["mass_g"] is not None:
            self._take(self._at, entry.time_s, entry.values)
        elif "balance" in self.setup.channels:
            self._weighing = Weighing("balance", _STEADY_G, self.now_s)
            self.emit(Claim("balance"))
        else:
            self._again("this bench has no balance; type the mass")

    def on_scan(self, scan: Scan) -> None:
        if self._still_on_pan_g is not None and not (
            abs(scan.values.get("balance", -1e9) - self._still_on_pan_g) <= _STEADY_G
        ):
            self._still_on_pan_g = None
        if self._others_weighing is not None:
            self._follow_other(self._others_weighing, scan)
        if isinstance(self._at, _Timer):
            if self.asking is None and self.now_s >= self._at.until_s:
                self._go_on()
        elif self._weighing is not None:
            self._weigh(self._at, self._weighing, scan)

    def progress(self) -> Progress:
        if isinstance(self._at, _Timer):
            return Progress(max(self._at.until_s - self.now_s, 0), self._at.detail)
        return Progress(detail="" if self._weighing is None else "waiting for a steady mass")

    def evidence(self) -> Evidence[GuidedT]:
        return Evidence(self._found)

    def _go_on(self) -> None:
        self._trail = []
        try:
            self._review(self.script())
        except _PauseError as pause:
            self._at = pause.at
        else:
            self.emit(Finished())
            return
        if self._stage != self.phase:
            self.leap_to(self._stage)
        if isinstance(self._at, Step):
            self.ask(self._at.prompt, step=self._at.key, **self._at.context)

    def _review(self, found: dict[str, Any]) -> None:
        self.during("review")
        whole = self.inputs.model_dump() | found | {"correction": self._corrections}
        impossible = ""
        try:
            self._found = self.inputs.model_validate(whole)
            failed = [check for check in self.checks(self._found) if not check.passed]
        except ValidationError as error:
            impossible, failed = error.errors()[0]["msg"].removeprefix("Value error, "), []
        except ProcedureError as error:
            impossible, failed = str(error), []
        lines = [self._listed(), f"NO RESULT: {impossible}" if impossible else ""]
        lines += [f"FAILS {c.name}: {c.value:.4g}, must be {c.limit}" for c in failed]
        step = Step("review", "review", "The review", {"entries": "\n".join(filter(None, lines))})
        self.get(step, lambda _: impossible and f"{impossible}. Redo an entry, or abort")

    def _take(self, step: Step, time_s: float, values: Answer) -> None:
        time_s = self._first_given_s.pop(step.key, time_s)
        self._replies[step.key] = Reply(time_s, values, step.context)
        self._go_on()

    def _again(self, problem: str) -> None:
        self._weighing = None
        self.emit(Notice("warning", problem))
        self._go_on()

    def _give_way(self, position: str) -> None:
        other = f"position {position}" if position else "another test"
        self._others_weighing = Weighing("balance", _STEADY_G, self.now_s)
        self._last_weighing = f"the weighing for {other}"
        if self._weighing is not None:
            self._again(f"the balance was taken for {other} before this mass was read")

    def _follow_other(self, weighing: Weighing, scan: Scan) -> None:
        if (mass_g := weighing.take(scan)) is not None:
            self._still_on_pan_g = mass_g if mass_g > _STEADY_G else None
        if mass_g is not None or self.now_s - weighing.began_s > self.inputs.settling_limit_s:
            self._others_weighing = None

    def _weigh(self, step: Step, weighing: Weighing, scan: Scan) -> None:
        mass_g = weighing.take(scan)
        if mass_g is None:
            if self.now_s - weighing.began_s > self.inputs.settling_limit_s:
                self._again(f"the balance gives no steady mass ({weighing.cause})")
        elif self._still_on_pan_g:
            self._still_on_pan_g = None
            self._again(f"the balance has not moved since {self._last_weighing}; is that right?")
        else:
            # An empty sieve may read one digit under zero.
            mass_g = 0.0 if -_STEADY_G <= mass_g < 0 else mass_g
            self._weighing, self._still_on_pan_g = None, mass_g if mass_g > _STEADY_G else None
            self._last_weighing = "the last weighing"
            self.emit(Notice("info", f"{step.label}: {mass_g:.7g} g"))
            self._take(step, self.now_s, {"mass_g": mass_g})

    def _redoable(self) -> list[Step]:
        times_s = {key: reply.time_s for key, reply in self._replies.items()} | self._first_given_s
        latest = max(reversed(times_s), key=times_s.__getitem__, default=None)
        return [s for s in self._trail if s.label and (not s.fleeting or s.key == latest)]

    def _listed(self) -> str:
        steps = enumerate(self._redoable(), 1)
        return "\n".join(f"{n}. {step.label}: {self._replies[step.key]}" for n, step in steps)

    def _ask_which(self) -> None:
        self.ask("correct", entries=self._listed() or "Nothing has been entered yet.")

    def _correct(self, number: int, reason: str) -> None:
        steps = self._redoable()
        if number > len(steps):
            self.emit(Notice("warning", f"there is no entry {number}"))
            self._ask_which()
            return
        if number:
            step = steps[number - 1]
            old = self._replies.pop(step.key)
            self._corrections.append(Correction(entry=step.label, was=str(old), reason=reason))
            self._still_on_pan_g = None
            if step.restarts:
                for table in (self._replies, self._first_given_s):
                    for key in [key for key in table if key.startswith(step.restarts)]:
                        del table[key]
            else:
                # A slip of the finger does not move the moment at which the value was read.
                self._first_given_s[step.key] = old.time_s
        self._go_on()


def _change_pct(masses_g: list[float]) -> float:
    return 100 * abs(masses_g[-1] / masses_g[-2] - 1)
