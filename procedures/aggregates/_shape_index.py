"""Shape index (EN 933-4). Equations 3.1 to 3.6 of the report."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from procedures._declaration import Inputs, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Check, Outcome, Record
from procedures.aggregates import _common as common
from procedures.aggregates._guided import PROMPTS, GuidedMachine, Mass, Step, in_turn
from procedures.aggregates._inputs import Fraction, ShapeIndexInputs
from procedures.uncertainty import Array, Evaluation, Nominal

LEAST_KG = {8.0: 0.1, 16: 1, 32: 6, 63: 45}
"""The least test portion, by the upper size in mm (table 3.1)."""

LEAST_SHARE_PCT = 10
LEAST_PARTICLES = 100


def _fractions(inputs: ShapeIndexInputs) -> tuple[Fraction, ...]:
    if inputs.fraction:
        return inputs.fraction
    if inputs.tested_g is None or inputs.non_cubical_g is None:
        raise ProcedureError("give tested_g and non_cubical_g, or `fraction` where D > 2d")
    return (Fraction(tested_g=inputs.tested_g, non_cubical_g=inputs.non_cubical_g),)


def _portion_g(inputs: ShapeIndexInputs) -> float:
    return inputs.portion_g or sum(part.whole_g for part in _fractions(inputs))


def _counts(mass_g: float, portion_g: float) -> bool:
    return mass_g > 0 and round(100 * mass_g / portion_g, 9) >= LEAST_SHARE_PCT


def _counted(inputs: ShapeIndexInputs) -> list[Fraction]:
    counted = []
    for number, part in enumerate(_fractions(inputs), 1):
        if not inputs.fraction or _counts(part.whole_g, _portion_g(inputs)):
            if part.non_cubical_g is None:
                raise ProcedureError(f"fraction[{number}] counts, so it needs non_cubical_g")
            counted.append(part)
    if not counted:
        raise ProcedureError(
            f"no fraction is {LEAST_SHARE_PCT} % of the test portion; check the masses"
        )
    return counted


def _checks(inputs: ShapeIndexInputs) -> Iterator[Check]:
    counted = _counted(inputs)
    if inputs.fraction and inputs.portion_g:
        parts_g = sum(part.whole_g for part in inputs.fraction)
        yield common.mass_balance(parts_g, inputs.portion_g, inputs.mass_loss_pct)
    if size_mm := inputs.size_mm or max(part.upper_mm or 0 for part in counted):
        least_g = common.least_mass_g(LEAST_KG, size_mm)
        detail = f"for D = {size_mm:g} mm"
        yield Check.at_least("portion_mass", _portion_g(inputs), least_g, "g", detail)
    if counts := [part.particles for part in counted if part.is_reduced and part.particles]:
        yield Check.at_least("particles", min(counts), LEAST_PARTICLES, "")


def analyse(inputs: ShapeIndexInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    checks, counted = list(_checks(inputs)), _counted(inputs)
    reduced = [part.is_reduced for part in counted]
    readings: Nominal = {
        "fraction_g": np.array([part.whole_g for part in counted]),
        "tested_g": np.array([part.tested_g or part.whole_g for part in counted]),
        "non_cubical_g": np.array([part.non_cubical_g for part in counted], float),
    }
    values, weighed = common.weighed(readings | {"shape_index": 0.0}, *readings)
    numbers = range(1, len(counted) + 1)

    def masses(x: Mapping[str, Array]) -> dict[str, Array]:
        g = weighed(x)
        found = {"tested": g["tested_g"].sum(axis=0), "non-cubical": g["non_cubical_g"].sum(axis=0)}
        for n in numbers:
            found[f"tested {n}"] = g["tested_g"][n - 1]
            found[f"non-cubical {n}"] = g["non_cubical_g"][n - 1]
            found[f"fraction {n}"] = g["fraction_g"][n - 1]
        return found

    def results(x: Mapping[str, Array]) -> dict[str, Array]:
        if not any(reduced):
            return {"shape_index": 100 * x["non-cubical"] / x["tested"] + x["shape_index"]}
        # The portion's mass is in every V, and cancels. What was not reduced was weighed once.
        shares = [x[f"{'fraction' if reduced[n - 1] else 'tested'} {n}"] for n in numbers]
        indices = [100 * x[f"non-cubical {n}"] / x[f"tested {n}"] for n in numbers]
        weighted = sum(share * index for share, index in zip(shares, indices, strict=True))
        return {"shape_index": weighted / sum(shares) + x["shape_index"]}

    sums = {kind: [f"{kind} {n}" for n in numbers] for kind in ("tested", "non-cubical")}
    staged = common.in_stages(
        masses, results, values, evaluation, sums if inputs.sums == "bound" else None
    )
    outcome = common.outcome_of(inputs, common.estimates(*staged), checks)
    variant = "reduced fractions" if any(reduced) else "whole fractions"
    outcome.findings["variant"] = variant if inputs.fraction else "one fraction"
    if all(check.name != "portion_mass" for check in checks):
        outcome.notes.append("No size_mm is given, so the mass of the test portion is not checked.")
    if inputs.fraction:
        rows = [_row(part, part in counted, _portion_g(inputs)) for part in inputs.fraction]
        outcome.tables = {"fractions": rows, **outcome.tables}
    return outcome


def _row(part: Fraction, counted: bool, portion_g: float) -> dict[str, Any]:
    row = part.model_dump(exclude_none=True) | {"mass_g": part.whole_g}
    row |= {"share_pct": round(100 * part.whole_g / portion_g, 2), "counted": counted}
    if counted:
        tested_g = part.tested_g or part.whole_g
        row["shape_index_pct"] = round(100 * (part.non_cubical_g or 0) / tested_g, 2)
    return row


class _Sizes(Inputs):
    lower_mm: float = Field(ge=0)
    upper_mm: float = Field(gt=4, le=63)

    @model_validator(mode="after")
    def _are_in_order(self) -> Self:
        if self.lower_mm >= self.upper_mm:
            raise ValueError("give the lower size first")
        return self


class _Reduced(Inputs):
    particles: int | None = Field(
        None, ge=LEAST_PARTICLES, description="how many are left; empty if it is not reduced"
    )


class ShapeIndexMachine(GuidedMachine[ShapeIndexInputs]):
    phases = in_turn(drying="Drying", sieving="Sieving", gauging="Gauging")

    def checks(self, inputs: ShapeIndexInputs) -> Iterator[Check]:
        return _checks(inputs)

    def script(self) -> dict[str, Any]:
        self.during("drying")
        lower_mm, size_mm = self.inputs.lower_mm, self.inputs.size_mm
        if lower_mm is None or size_mm is None:
            lower_mm, size_mm = self.get(Step("sizes", "sizes", "Sizes")).values.values()
        least_g = common.least_mass_g(LEAST_KG, size_mm)
        if (portion_g := self.inputs.portion_g) is None:
            self.get(Step("portion", "portion", context={"least_g": least_g}))
            portion_g = self.constant_mass_g("portion", "the test portion")
        if portion_g < least_g:
            self.warn(f"the test portion is {portion_g:g} g, and should be at least {least_g:g} g")
        found: dict[str, Any] = {"lower_mm": lower_mm, "size_mm": size_mm, "portion_g": portion_g}

        self.during("sieving")
        if size_mm <= 2 * lower_mm:
            (only,) = self._separate([size_mm, max(lower_mm, 4)], portion_g, least_g=1)
            self.during("gauging")
            tested_g = only["mass_g"]
            return found | {"tested_g": tested_g, "non_cubical_g": self._gauge(only, tested_g)}
        # Oversize and undersize are fractions too, or the masses would not add up.
        coarser = sum(aperture_mm > size_mm for aperture_mm in self.inputs.apertures_mm)
        apertures_mm = list(self.inputs.apertures_mm[max(coarser - 1, 0) :])
        parts = self._separate(apertures_mm, portion_g, least_g=0)
        self.during("gauging")
        for part in parts:
            if _counts(part["mass_g"], portion_g):
                part |= self._reduce(part)
                part["non_cubical_g"] = self._gauge(part, part.get("tested_g", part["mass_g"]))
        return found | {"fraction": parts}

    def _separate(
        self, apertures_mm: list[float], portion_g: float, least_g: float
    ) -> list[dict[str, Any]]:
        sieves = ", ".join(f"{aperture_mm:g}" for aperture_mm in apertures_mm)
        self.get(Step("separate", "separate", context={"sieves": sieves}))
        parts = []
        for upper_mm, lower_mm in pairwise(apertures_mm):
            part = {"lower_mm": lower_mm, "upper_mm": upper_mm}
            name = _name(part)
            label = f"Fraction {name} mm"
            mass_g = self.weigh(f"{name}.mass", "fraction", label, least_g, portion_g, **part)
            parts.append(part | {"mass_g": mass_g})
        return parts

    def _reduce(self, part: dict[str, Any]) -> dict[str, Any]:
        name, sizes = _name(part), _sizes(part)
        label = f"Reduction of {name} mm"
        step = Step(f"{name}.gauge.reduce", "reduce", label, sizes, restarts=f"{name}.gauge.")
        if (particles := self.get(step).values["particles"]) is None:
            return {}
        label = f"Reduced {name} mm"
        tested_g = self.weigh(f"{name}.gauge.tested", "reduced", label, 1, part["mass_g"], **sizes)
        return {"tested_g": tested_g, "particles": particles}

    def _gauge(self, part: dict[str, Any], tested_g: float) -> float:
        name = _name(part)
        label = f"Non-cubical of {name} mm"
        return self.weigh(f"{name}.gauge.long", "non_cubical", label, 0, tested_g, **_sizes(part))


def _sizes(part: dict[str, Any]) -> dict[str, Any]:
    return {key: part[key] for key in ("lower_mm", "upper_mm")}


def _name(part: dict[str, Any]) -> str:
    return "{lower_mm:g}/{upper_mm:g}".format_map(part)


_FRACTION = "the {lower_mm:g}/{upper_mm:g} mm fraction"

SHAPE_INDEX = Procedure(
    name="shape-index",
    title="Shape index",
    method="EN 933-4",
    inputs=ShapeIndexInputs,
    budget="shape-index",
    budget_inputs=("balance_g", "fraction_g", "tested_g", "non_cubical_g", "shape_index"),
    analyse=analyse,
    machine=ShapeIndexMachine,
    channels=(common.BALANCE,),
    prompts=(
        Prompt("sizes", "What are the lower and upper sizes of the aggregate?", _Sizes),
        Prompt(
            "portion",
            "Discard what is over 63 mm or under 4 mm. Reduce the rest to a test portion of at "
            "least {least_g:g} g, dry.",
        ),
        Prompt("separate", "Separate the portion on the sieves of {sieves} mm."),
        Prompt("fraction", f"Tare the balance with an empty dish, and tip in {_FRACTION}.", Mass),
        Prompt(
            "reduce",
            f"If {_FRACTION} has too many particles, reduce it to no fewer than {LEAST_PARTICLES}.",
            _Reduced,
        ),
        Prompt(
            "reduced",
            f"Tare the balance with an empty dish, and tip in what is left of {_FRACTION}.",
            Mass,
        ),
        Prompt(
            "non_cubical",
            f"Gauge each particle of {_FRACTION}. Tare the balance with an empty dish, and tip in "
            "those that are over three times as long as they are thick.",
            Mass,
        ),
        *PROMPTS,
    ),
    results=(Quantity("shape_index", "%", "Shape index", possible=(0, 100)),),
    checks={
        "mass_balance": "Mass lost or gained",
        "portion_mass": "Mass of the test portion",
        "particles": "Particles in a reduced fraction",
    },
    **common.GUIDED,
)
