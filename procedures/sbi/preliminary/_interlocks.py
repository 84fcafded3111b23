"""The proof test of what shuts the gas without the program. No standard asks for it."""

from typing import Literal

from pydantic import Field

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import MEASURED, Inputs, Output, Phase, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Aborted, CommandFailed, Entry, Finished, Scan
from procedures._machine import Evidence, Machine, Progress, Setup
from procedures._outcome import Check, Outcome, Record
from procedures.sbi import _bench as bench
from procedures.sbi._apparatus import Apparatus
from procedures.uncertainty import Evaluation, evaluate

# The program gives up after 12 s without a heartbeat. A watchdog that dropped out sooner could
# put the flame out, and then let gas through again.
_DELAY_RANGE_S = (12, 15)
_WATCH_S = 30
# For each interlock: how it is tripped, and how it is restored.
_TRIALS = {
    "emergency_stop": ("Press the emergency stop", "Release the emergency stop"),
    "exhaust_switch": ("Stop the exhaust fan, and let it run down", "Start the exhaust fan"),
    "mains": ("Switch off the logger's mains", "Switch the logger's mains on, and let it start"),
}

_Finding = Literal["shuts", "stays-open", "reopens"] | None
_FINDING = "whether the valve shuts, and stays so until the reset"
_FAULTS = {
    "stays-open": "the valve stayed open",
    "reopens": "the valve opened again without a reset",
}


class InterlockInputs(Apparatus):
    watchdog_s: float | None = Field(
        None,
        ge=0,
        description="from the last heartbeat until the valve shut, if it did",
        **MEASURED,
    )
    emergency_stop: _Finding = Field(None, description=_FINDING, **MEASURED)
    exhaust_switch: _Finding = Field(None, description=_FINDING, **MEASURED)
    mains: _Finding = Field(None, description=_FINDING, **MEASURED)


class _Open(Inputs):
    is_open: bool = Field(description="yes or no")


class _Shut(Inputs):
    is_shut: bool = Field(description="yes or no")


def analyse(inputs: InterlockInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    if lacking := [name for name in _TRIALS if getattr(inputs, name) is None]:
        raise ProcedureError(f"give what was found for {', '.join(lacking)}")
    low, high = _DELAY_RANGE_S
    if inputs.watchdog_s is None:
        watchdog = Check("watchdog", False, None, f"{low} to {high} s", _FAULTS["stays-open"])
        outcome = Outcome({}, [watchdog])
    else:
        values = {"watchdog_s": inputs.watchdog_s}
        results = evaluate(lambda x: {"watchdog_delay": x["watchdog_s"]}, values, evaluation)
        outcome = Outcome(results, [Check.between("watchdog", inputs.watchdog_s, low, high, "s")])
    for name in _TRIALS:
        fault = _FAULTS.get(getattr(inputs, name), "")
        outcome.checks.append(Check(name, not fault, float(bool(fault)), "no fault", fault))
    return outcome


class InterlockMachine(Machine[InterlockInputs]):
    """Only the shut-off valve is opened, so the burners' valves stand behind the shut bottle."""

    phases = (
        Phase("bottle", "Shutting the bottle", ("watchdog",)),
        Phase("watchdog", "Watchdog", ("emergency_stop",)),
        Phase("emergency_stop", "Emergency stop", ("exhaust_switch",)),
        Phase("exhaust_switch", "Exhaust switch", ("mains",)),
        Phase("mains", "The logger's mains"),
    )

    def __init__(self, setup: Setup[InterlockInputs]) -> None:
        super().__init__(setup)
        self.refuse_typed("watchdog_s", *_TRIALS)
        self._found: dict[str, float | str] = {}
        self._held_s = 0.0

    def on_start(self) -> None:
        self.ask("bottle")

    def on_scan(self, scan: Scan) -> None:
        if self._asks("watch") and self.now_s - self._held_s > _WATCH_S:
            self._end_trial()

    def on_entry(self, entry: Entry) -> None:
        match entry.name:
            case "bottle" if not entry.values["is_shut"]:
                self.ask("bottle")
            case "bottle" | "reset":
                self._begin_next_trial()
            case "open" if not entry.values["is_open"]:
                self.emit(Aborted("the shut-off valve does not open, so nothing can be proved"))
            case "open" if self.phase == "watchdog":
                # A relay that has latched closed is what the watchdog must not be fooled by.
                self.command(heartbeat=1)
                self._held_s = entry.time_s
                self.ask("watch")
            case "open":
                self.ask("trip", interlock=self.phase, action=_TRIALS[self.phase][0])
            case "watch":
                self._found["watchdog_s"] = round(entry.time_s - self._held_s, 1)
                self._end_trial()
            case "trip":
                self._found[self.phase] = "shuts" if entry.values["is_shut"] else "stays-open"
                self._ask_to_restore()
            case "restore":
                self.command(gas_valve=1)
                self.ask("still_shut")
            case "still_shut":
                if not entry.values["is_shut"] and self._found[self.phase] == "shuts":
                    self._found[self.phase] = "reopens"
                self._end_trial()

    def on_failure(self, failure: CommandFailed) -> None:
        """The logger is out of reach for as long as its mains are off."""
        if self._asks("still_shut"):
            self._ask_to_restore()
        elif not (self._asks("trip") or self._asks("restore")):
            super().on_failure(failure)

    def progress(self) -> Progress:
        return Progress()

    def evidence(self) -> Evidence[InterlockInputs]:
        return Evidence(self.inputs.model_copy(update=self._found))

    def _asks(self, prompt: str) -> bool:
        return self.asking is not None and self.asking.prompt == prompt

    def _begin_next_trial(self) -> None:
        if following := next(row.leads_to for row in self.phases if row.name == self.phase):
            self.enter(following[0])
            self.command(gas_valve=1)
            self.ask("open")
        else:
            self.emit(Finished())

    def _ask_to_restore(self) -> None:
        self.command(gas_valve=0)
        self.ask("restore", action=_TRIALS[self.phase][1])

    def _end_trial(self) -> None:
        self.command(gas_valve=0, heartbeat=0)
        self.ask("reset")


INTERLOCKS = Procedure(
    name="sbi-interlocks",
    title="SBI gas interlocks",
    inputs=InterlockInputs,
    budget="sbi-interlocks",
    budget_inputs=("watchdog_s",),
    analyse=analyse,
    machine=InterlockMachine,
    outputs=(*bench.OUTPUTS, Output("heartbeat", "Heartbeat")),
    prompts=(
        Prompt(
            "bottle",
            "Shut the propane bottle, run the exhaust, and reset the contactor. Stay where you "
            "can see or hear the shut-off valve. Is the bottle shut?",
            _Shut,
        ),
        Prompt("open", "Has the shut-off valve opened?", _Open),
        Prompt(
            "watch",
            "The heartbeat has stopped. Confirm at the moment when the valve shuts, in about 13 s. "
            "If it stays open, do nothing.",
        ),
        Prompt("trip", "{action}. Did the valve shut at once?", _Shut),
        Prompt("restore", "{action}. Do not reset the contactor."),
        Prompt("still_shut", "The valve's relay is closed again. Is the valve still shut?", _Shut),
        Prompt("reset", "Reset the contactor."),
    ),
    results=(Quantity("watchdog_delay", "s", "Watchdog delay"),),
    checks={
        "watchdog": "The watchdog shuts the valve",
        "emergency_stop": "The emergency stop shuts the valve",
        "exhaust_switch": "The exhaust switch shuts the valve",
        "mains": "A power cut at the logger shuts the valve",
    },
    gives=CalibrationKind("sbi-interlocks", "apparatus", {}, 183, ("watchdog_delay",), "sbi"),
)
