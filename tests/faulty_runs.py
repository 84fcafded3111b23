"""SBI, bomb and hydration tests on the shipped benches, each with one hidden fault.

The plan, machine, screen, rig and analysis are the product's. For speed there is no wire and no
journal between them, so readings are rounded here as the shipped instruments round them.
"""

import math
import random
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from daq import documents
from daq.acquisition import Stage
from daq.bench import load_bench
from daq.running import Request, plan_run
from daq.settings import Layer
from daq.simulation import Fault
from daq.simulation._faults import Offset
from procedures import (
    PROCEDURES,
    Aborted,
    Ask,
    Command,
    Entry,
    Finished,
    Notice,
    ProcedureError,
    Scan,
)

DIGITS = {"o2": 1e-5, "co2": 1e-5, "propane": 2500 / 32000, "humidity": 0.01}
_bench = cache(load_bench)


@dataclass
class Played:
    """`document` has no results where the run was aborted or its analysis refused."""

    document: dict
    truth: dict
    log: list = field(default_factory=list)

    @property
    def alarms(self):
        return [(t, a.text) for t, a in self.log if isinstance(a, Notice) and a.level == "alarm"]

    @property
    def failed(self):
        return {c["name"]: c["detail"] for c in self.document["checks"] if not c["passed"]}

    def switched_on(self, output):
        return any(isinstance(a, Command) and a.output == output and a.value for _, a in self.log)

    def errors(self):
        """Of each result: its distance from the truth in U, and whether its interval holds it."""
        for name, result in self.document["results"].items():
            if (truth := self.truth.get(name)) is not None:
                low, high = result["interval"]
                apart = abs(result["value"] - truth)
                yield name, apart / (result["U"] or 1e-12), low <= truth <= high


class _Sensor:
    """Faults name the procedure's channel, and sizes are in the procedure's unit."""

    def __init__(self, name, faults):
        self._faults = [fault for fault in faults if fault.target == name]
        self._offsets = [Offset(f, f.start_s) for f in self._faults if f.size is not None]
        self._digit, self._last = DIGITS.get(name), None

    def read(self, value, time_s):
        value += sum(offset.at(time_s) for offset in self._offsets)
        now = {f.kind for f in self._faults if 0 <= time_s - f.start_s < (f.length_s or math.inf)}
        if "stuck" not in now or self._last is None:
            self._last = self._digit * round(value / self._digit) if self._digit else value
        return None if "lost" in now else self._last


def play(
    name, *faults, seed=0, interval_s=None, trials=1000, entries=(), unanswered=None, **settings
):
    """`entries` are Entry events, given when their time has come. Rig options begin with rig_.

    The simulated operator answers every prompt but the `unanswered` one.
    """
    typed = {key.replace("rig_", "rig.", 1): value for key, value in settings.items()}
    for_rig, layer = Layer.from_settings(typed).split("rig")
    stage = Stage.choose(_bench(name.partition("-")[0]), True, None, for_rig, seed)
    request = Request(
        procedure=PROCEDURES[name],
        layers=(layer,),
        budget=None,
        trials=trials,
        seed=seed,
        interval_s=interval_s,
        operator="study",
    )
    plan = plan_run(request, stage, None, None)
    machine, rig, log = plan.machine(), stage.rig, []
    ending = _conduct(plan, machine, rig, faults, list(entries), unanswered, log)
    document = documents.blank(name, "", {}, "aborted")
    try:
        if isinstance(ending, Aborted):
            raise ProcedureError(ending.reason)
        evidence = machine.evidence()
        outcome = plan.procedure.analyse(evidence.inputs, evidence.record, plan.evaluation)
    except ProcedureError as error:
        document["reason"] = str(error)
    else:
        document["state"] = "completed"
        documents.add_outcome(document, plan.procedure, outcome)
    return Played(document, rig.truth(plan.context), log)


def _conduct(plan, machine, rig, faults, entries, unanswered, log):
    sensors = [(role, wired, _Sensor(role, faults)) for role, wired in plan.channels.items()]
    actions, time_s, answer, context = machine.start(), 0.0, None, plan.context
    while True:
        for action in actions:
            log.append((machine.now_s, action))
            if isinstance(action, Finished | Aborted):
                return action
            if isinstance(action, Command):
                rig.drive(plan.outputs[action.output], action.value)
            elif isinstance(action, Ask) and action.prompt != unanswered:
                given = rig.operate(action.prompt, context | dict(action.context))
                answer = Entry(machine.now_s + given.after_s, action.prompt, given.values)
        if entries and entries[0].time_s < time_s:
            actions = machine.handle(entries.pop(0))
        elif answer is not None and answer.time_s < time_s:
            entry, answer = answer, None
            is_open = machine.asking is not None and machine.asking.prompt == entry.name
            actions = machine.handle(entry) if is_open else []
        else:
            rig.advance(time_s)
            read = {role: sensor.read(rig.sense(wired), time_s) for role, wired, sensor in sensors}
            values = {role: value for role, value in read.items() if value is not None}
            lost = dict.fromkeys(read.keys() - values.keys(), "missing: no reply")
            actions = machine.handle(Scan(time_s, values, lost))
            time_s += plan.interval_s


class _Study(NamedTuple):
    lasts_s: float
    sizes: dict
    """Of each channel: its least and greatest spike or step, and its greatest drift."""


_THERMOCOUPLE = (0.5, 100, 2)
STUDIES = {
    "sbi": _Study(
        2000,
        {
            "o2": (3e-5, 0.03, 2e-4),
            "co2": (3e-5, 0.03, 2e-4),
            "light": (0.05, 90, 2),
            "dp": (1, 60, 2),
            "t_duct_1": _THERMOCOUPLE,
            "t_duct_3": _THERMOCOUPLE,
            "t_ambient": (0.2, 30, 2),
            "propane": (2, 600, 10),
            "pressure": (20, 20_000, 200),
            "humidity": (0.2, 40, 2),
        },
    ),
    "bomb": _Study(1750, {"bucket": (0.001, 3, 0.01), "jacket": (0.01, 3, 0.1)}),
    "langavant": _Study(
        41 * 3600,
        {"test": (0.01, 20, 0.1), "reference": (0.01, 20, 0.1), "room": (0.01, 20, 0.3)},
    ),
}
_MAIN_CHANNELS = {"sbi": ("o2", "o2", "co2", "light", "dp"), "bomb": 6 * ("bucket",)}
_SPECIMENS = ("inert", "plasterboard", "treated-timber", "timber", "foam")
KINDS = ("stuck", "spike", "step", "lost", "drift")


def case(seed, kind="any"):
    """The procedure, its faults and its settings. `kind` is "any", "sound" or "one lost scan"."""
    dice = random.Random(f"{kind} {seed}")

    def spread(low, high):
        return low * (high / low) ** dice.random()

    name = list(STUDIES)[seed % 3]
    settings = {"seed": seed}
    if name == "sbi":
        settings["rig_specimen"] = dice.choice(_SPECIMENS)
    elif name == "bomb":
        settings["rig_pcs_mj_per_kg"] = dice.uniform(5, 40)
    elif seed % 30 != 2:
        # At the bench's own 3 s a hydration costs ten times as much, so one in ten has that.
        settings["interval_s"] = 30
    lasts_s, sizes = STUDIES[name]
    channel = dice.choice([*sizes, *_MAIN_CHANNELS.get(name, ())])
    start_s, interval_s = dice.uniform(0, lasts_s), settings.get("interval_s", 3)
    if kind == "sound":
        return name, [], settings
    if kind == "one lost scan":
        return name, [Fault("lost", each, start_s, interval_s) for each in sizes], settings
    kind, (least, greatest, drift) = dice.choice(KINDS), sizes[channel]
    length_s = None if dice.random() < 0.3 else spread(2 * interval_s, lasts_s)
    size = dice.choice((-1, 1)) * spread(least, greatest)
    if kind == "drift":
        start_s = dice.uniform(0, lasts_s / 2)
        length_s, size = lasts_s - start_s, dice.uniform(-drift, drift)
    elif kind == "spike":
        length_s = None
    elif kind != "step":
        size = None
    return name, [Fault(kind, channel, start_s, length_s, size)], settings


class Verdict(NamedTuple):
    case: tuple
    valid: bool
    failed_by_screen: bool
    alarmed: bool
    errors: list

    @property
    def worst_in_u(self):
        return max((in_u for _, in_u, _ in self.errors), default=0)


def verdict(seed, kind="any"):
    name, faults, settings = tried = case(seed, kind)
    played = play(name, *faults, **settings)
    alarmed = any(
        isinstance(a, Notice) and (a.key or "").startswith("suspect") for _, a in played.log
    )
    by_screen = "signals" in played.failed or (alarmed and "reason" in played.document)
    return Verdict(tried, played.document["valid"], by_screen, alarmed, list(played.errors()))
