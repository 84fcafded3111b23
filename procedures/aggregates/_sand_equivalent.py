"""Sand equivalent (EN 933-8). Equations 4.1 to 4.6 of the report."""

from collections.abc import Iterator, Mapping
from statistics import fmean
from typing import Any

import numpy as np
from pydantic import Field

from procedures._declaration import Channel, Inputs, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._events import Scan
from procedures._machine import Setup
from procedures._outcome import Check, Outcome, Record
from procedures._series import furthest
from procedures.aggregates import _common as common
from procedures.aggregates._guided import PROMPTS, Answer, GuidedMachine, Mass, Step, in_turn
from procedures.aggregates._inputs import SandEquivalentInputs
from procedures.uncertainty import Array, Component, Evaluation, Nominal, Values

DRY_SPECIMEN_G = 120
MOST_MOISTURE_PCT = 2
SOAK_S, SOAK_MARGIN_S = 600, 60
SHAKE_S = 30
SETTLING_S, SETTLING_MARGIN_S = 1200, 15
_SPREAD_DOF = 50


def _moisture_pct(wet_g: Values, dry_g: Values) -> Values:
    return 100 * (wet_g - dry_g) / dry_g


def _specimen_g(moisture_pct: Values) -> Values:
    return DRY_SPECIMEN_G * (1 + moisture_pct / 100)


def _moisture_of(inputs: SandEquivalentInputs) -> float | None:
    if inputs.wet_g is None and inputs.dry_g is None:
        return inputs.moisture_pct
    common.require(inputs, "wet_g", "dry_g")
    return _moisture_pct(inputs.wet_g or 0.0, inputs.dry_g or 0.0)


def _each(inputs: SandEquivalentInputs) -> list[float]:
    return [100 * specimen.sediment_mm / specimen.total_mm for specimen in inputs.specimen]


def _timing(name: str, times_s: list[float | None], typing_s: float) -> Iterator[Check]:
    due_s, early_s, late_s = {
        "soak": (SOAK_S, SOAK_MARGIN_S, SOAK_MARGIN_S),
        "settling": (SETTLING_S, SETTLING_MARGIN_S, SETTLING_MARGIN_S + typing_s),
    }[name]
    if known := [time_s for time_s in times_s if time_s is not None]:
        worst_s = furthest(known, due_s + (late_s - early_s) / 2)
        yield Check.between(name, worst_s, due_s - early_s, due_s + late_s, "s")


def _checks(inputs: SandEquivalentInputs) -> Iterator[Check]:
    specimens = inputs.specimen
    if len(specimens) != 2:
        raise ProcedureError("give two of `specimen`, each with total_mm and sediment_mm")
    yield Check.at_most("difference", float(np.ptp(_each(inputs))), inputs.difference, "%")
    if (moisture_pct := _moisture_of(inputs)) is not None:
        yield Check.under("moisture", moisture_pct, MOST_MOISTURE_PCT, "%")
        if masses_g := [specimen.mass_g for specimen in specimens if specimen.mass_g]:
            due_g = _specimen_g(moisture_pct)
            worst_g = furthest(masses_g, due_g)
            yield Check.near("specimen_mass", worst_g, due_g, inputs.specimen_tolerance_g, "g")
    yield from _timing("soak", [specimen.soaked_s for specimen in specimens], 0)
    yield from _timing("settling", [s.settled_s for s in specimens], inputs.typing_s)
    if inputs.room_c is not None:
        yield Check.near("room_temperature", inputs.room_c, 23, 3, "°C")


def analyse(inputs: SandEquivalentInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    checks, each, moisture_pct = list(_checks(inputs)), _each(inputs), _moisture_of(inputs)
    values: Nominal = {
        "total_mm": np.array([specimen.total_mm for specimen in inputs.specimen]),
        "sediment_mm": np.array([specimen.sediment_mm for specimen in inputs.specimen]),
        "each_value": np.zeros(2),
        "sand_equivalent": 0.0,
        "wet_g": inputs.wet_g or 0,
        "dry_g": inputs.dry_g or 0,
        "specimen_g": float(DRY_SPECIMEN_G),
    }
    if inputs.moisture_pct is not None:
        values["moisture_pct"] = inputs.moisture_pct
    values, weighed = common.weighed(values, "wet_g", "dry_g", "specimen_g")

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        both = 100 * x["sediment_mm"] / x["total_mm"] + x["each_value"]
        found = {"sand_equivalent": both.mean(axis=0) + x["sand_equivalent"]}
        if moisture_pct is not None:
            g = weighed(x)
            w = _moisture_pct(g["wet_g"], g["dry_g"]) if inputs.wet_g else x["moisture_pct"]
            found["moisture"] = w
            found["specimen_mass"] = _specimen_g(w) + g["specimen_g"] - DRY_SPECIMEN_G
        return found

    # As in table 4.12: the deviation of one value, and not that of the mean of two.
    spread = Component(
        name="spread of the two specimens",
        input=("sand_equivalent",),
        u=float(np.std(each, ddof=1)),
        dof=_SPREAD_DOF,
    )
    evaluation = evaluation.with_also(spread)
    outcome = common.outcome_of(inputs, common.estimates(model, values, evaluation), checks)
    rows = [
        specimen.model_dump(exclude_none=True) | {"sand_equivalent": round(value, 2)}
        for specimen, value in zip(inputs.specimen, each, strict=True)
    ]
    outcome.tables = {"specimens": rows, **outcome.tables}
    if moisture_pct is None:
        outcome.notes.append("No moisture is given, so it is not checked.")
    return outcome


class _Total(Inputs):
    total_mm: float = Field(ge=10, le=400)


class _Sediment(Inputs):
    sediment_mm: float = Field(ge=0, le=400)


class SandEquivalentMachine(GuidedMachine[SandEquivalentInputs]):
    phases = in_turn(moisture="Moisture", soaking="Soaking", shaking="Shaking", settling="Settling")

    def __init__(self, setup: Setup[SandEquivalentInputs]) -> None:
        super().__init__(setup)
        self._typed_pct = _moisture_of(setup.inputs)
        self._room_c: list[float] = []

    def checks(self, inputs: SandEquivalentInputs) -> Iterator[Check]:
        return _checks(inputs)

    def on_scan(self, scan: Scan) -> None:
        if "room" in scan.values and self.phase not in ("moisture", "review"):
            self._room_c.append(scan.values["room"])
        super().on_scan(scan)

    def script(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        self.during("moisture")
        if (moisture_pct := self._typed_pct) is None:
            what = "the moisture sample"
            tray_g = self.tray_g("moisture", what)
            gross_g = self.weigh("moisture.wet", "moist", f"Tray with {what}, moist", tray_g + 1)
            wet_g = round(gross_g - tray_g, 6)
            # Sand that was dry may read a digit heavier than before.
            dry_g = min(self.constant_mass_g("moisture", what, 1.001 * wet_g), wet_g)
            found |= {"wet_g": wet_g, "dry_g": dry_g}
            moisture_pct = _moisture_pct(wet_g, dry_g)
        if moisture_pct >= MOST_MOISTURE_PCT:
            self.warn(
                f"the moisture is {moisture_pct:.2f} %, and the method needs it under "
                f"{MOST_MOISTURE_PCT} %; the result will not be valid"
            )
        found["specimen"] = [self._specimen(n, _specimen_g(moisture_pct)) for n in (1, 2)]
        if self._room_c and self.inputs.room_c is None:
            found["room_c"] = round(fmean(self._room_c), 2)
        return found

    def _specimen(self, number: int, due_g: float) -> dict[str, float]:
        key, name, context = f"specimen.{number}.", f"Specimen {number}", {"number": number}
        margin_g = self.inputs.specimen_tolerance_g

        def is_off(values: Answer) -> str:
            wrong = abs(values["mass_g"] - due_g) > margin_g
            return f"it must be {due_g:.1f} ± {margin_g:g} g" if wrong else ""

        self.during("soaking")
        label, asked = f"{name}, from its weighing on", context | {"due_g": due_g}
        mass = self.get(Step(f"{key}mass", "specimen", label, asked, True, restarts=key), is_off)
        poured = self.get(Step(f"{key}pour", "pour", context=context))
        self.wait(poured.time_s + SOAK_S, f"specimen {number}")
        self.during("shaking")
        shaken = self.get(Step(f"{key}shake", "shake", context=context))
        soaked_s = round(shaken.time_s - poured.time_s)
        self._warn_if_late(name, _timing("soak", [soaked_s], 0))
        self.wait(shaken.time_s + SHAKE_S, f"specimen {number}")
        washed = self.get(Step(f"{key}wash", "wash", context=context))
        self.during("settling")
        self.wait(washed.time_s + SETTLING_S, f"specimen {number}")
        total = self.get(Step(f"{key}total", "total", f"{name}, total height", context))
        settled_s = round(total.time_s - washed.time_s)
        self._warn_if_late(name, _timing("settling", [settled_s], self.inputs.typing_s))

        def is_too_high(values: Answer) -> str:
            wrong = values["sediment_mm"] > total.values["total_mm"]
            return f"it is above the total height, {total}" if wrong else ""

        step = Step(f"{key}sediment", "sediment", f"{name}, sediment", context)
        heights = {**total.values, **self.get(step, is_too_high).values}
        return {**heights, **mass.values, "soaked_s": soaked_s, "settled_s": settled_s}

    def _warn_if_late(self, name: str, checks: Iterator[Check]) -> None:
        for check in checks:
            if not check.passed:
                self.warn(
                    f"{name}: the {check.name} took {check.value:g} s, and must take "
                    f"{check.limit}; redo it from its weighing on"
                )


SAND_EQUIVALENT = Procedure(
    name="sand-equivalent",
    title="Sand equivalent",
    method="EN 933-8",
    inputs=SandEquivalentInputs,
    budget="sand-equivalent",
    budget_inputs=(
        *("total_mm", "sediment_mm", "each_value", "sand_equivalent"),
        *("balance_g", "wet_g", "dry_g", "specimen_g", "moisture_pct"),
    ),
    analyse=analyse,
    machine=SandEquivalentMachine,
    channels=(
        common.BALANCE,
        Channel("room", "°C", "Room", needed_live=False, needed_in_file=False),
    ),
    prompts=(
        Prompt("moist", "Put a sample of the sand, as it is, in the tray on the balance.", Mass),
        Prompt(
            "specimen",
            "Tare the balance with an empty dish, and weigh out specimen {number}: {due_g:.1f} g "
            "of the undried 0/2 mm sand.",
            Mass,
        ),
        Prompt(
            "pour",
            "Fill a cylinder with washing solution to the lower mark. Pour in specimen {number}, "
            "tap out the air, and confirm at once.",
        ),
        Prompt("shake", "Stopper the cylinder, fix it in the shaker, and confirm as you start it."),
        Prompt(
            "wash",
            "Stop the shaker. Rinse the stopper and walls, and wash the fines up until the "
            "solution stands at the upper mark. Confirm as the tube comes out.",
        ),
        Prompt("total", "Now read the height of the top of the flocculate.", _Total),
        Prompt("sediment", "Lower the plunger, and measure the height of the sediment.", _Sediment),
        *PROMPTS,
    ),
    results=(
        Quantity("sand_equivalent", "%", "Sand equivalent", possible=(0, 100)),
        Quantity("moisture", "%", "Moisture", possible=(0, None)),
        Quantity("specimen_mass", "g", "Mass to take for a specimen"),
    ),
    checks={
        "difference": "Difference between the specimens",
        "moisture": "Moisture",
        "specimen_mass": "Mass of a specimen",
        "soak": "Soaking time",
        "settling": "Settling time",
        "room_temperature": "Room temperature",
    },
    **common.GUIDED,
)
