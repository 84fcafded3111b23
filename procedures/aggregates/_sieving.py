"""Particle size distribution by sieving (EN 933-1). Equations 2.1 to 2.5 of the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import Field

from procedures._declaration import Inputs, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._machine import Setup
from procedures._outcome import Axis, Check, Curve, Outcome, Record
from procedures.aggregates import _common as common
from procedures.aggregates._guided import PROMPTS, GuidedMachine, Mass, Step, in_turn
from procedures.aggregates._inputs import FINES_MM, SievingInputs
from procedures.uncertainty import Array, Evaluation, Measurement, Nominal, Values, propagate

LEAST_KG = {4.0: 0.2, 8: 0.6, 16: 2.6, 32: 10, 63: 40, 90: 80}
"""The least test portion, by the upper size in mm (table 2.1)."""

_ON_RESULTS = ("fines_pct", "final_mass", "retained_pct", "passing_pct")
_COMPANION = ("moist_mass_g", "companion_moist_g", "companion_dry_g")
_PERCENT = (0, 100)


def _undried_portion_g(
    moist_g: Values, companion_moist_g: Values, companion_dry_g: Values
) -> Values:
    """Its dry mass, if it is as moist as its companion (section 2.1)."""
    return moist_g * companion_dry_g / companion_moist_g


def _dry_g(inputs: SievingInputs) -> float:
    return inputs.dry_mass_g or _undried_portion_g(*(float(getattr(inputs, k)) for k in _COMPANION))


def _precision_share(level_pct: float, inputs: SievingInputs) -> float:
    """How much of the laboratory's precision lines a result at this level gets.

    They were found at 25 and 39 %, and an empty sieve has no scatter. A straight line between
    gives 0.34 % at 4 %, where the laboratory's own study of the fines found 0.37 %.
    """
    return float(np.clip(min(level_pct, 100 - level_pct) / inputs.precision_from_pct, 0, 1))


def _size_mm(inputs: SievingInputs) -> float:
    if inputs.size_mm is not None:
        return inputs.size_mm
    held = np.cumsum([sieve.retained_g for sieve in inputs.sieve]) / _dry_g(inputs)
    passing = np.flatnonzero(100 * (1 - held) >= inputs.size_passing_pct)
    return inputs.sieve[passing[-1] if len(passing) else 0].aperture_mm


def _checks(inputs: SievingInputs) -> Iterator[Check]:
    portion = _COMPANION if inputs.has_companion else ("dry_mass_g",)
    common.require(inputs, *portion, *["washed_mass_g"] * inputs.washing, "sieve", "pan_g")
    dry_g, size_mm = _dry_g(inputs), _size_mm(inputs)
    final_g = sum(sieve.retained_g for sieve in inputs.sieve) + (inputs.pan_g or 0)
    yield common.mass_balance(final_g, inputs.washed_mass_g or dry_g, inputs.mass_loss_pct)
    least_g = common.least_mass_g(LEAST_KG, size_mm)
    yield Check.at_least("portion_mass", dry_g, least_g, "g", f"for D = {size_mm:g} mm")


def _budgeted(inputs: SievingInputs) -> list[str]:
    if inputs.budget_sieves_mm is None:
        return [f"{max(inputs.sieve, key=lambda sieve: sieve.retained_g).aperture_mm:g}"]
    for aperture_mm in set(inputs.budget_sieves_mm) - {s.aperture_mm for s in inputs.sieve}:
        raise ProcedureError(f"budget_sieves_mm names {aperture_mm:g} mm, which was not used")
    return [f"{aperture_mm:g}" for aperture_mm in inputs.budget_sieves_mm]


def analyse(inputs: SievingInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    checks = list(_checks(inputs))
    sizes = [f"{sieve.aperture_mm:g}" for sieve in inputs.sieve]
    dry_g, has_fines = _dry_g(inputs), inputs.sieve[-1].aperture_mm == FINES_MM
    on_pct = np.array([100 * sieve.retained_g / dry_g for sieve in inputs.sieve])
    portion = _COMPANION if inputs.has_companion else ("dry_mass_g",)
    readings: Nominal = {
        **{key: getattr(inputs, key) for key in portion},
        "washed_mass_g": inputs.washed_mass_g or 0,
        "retained_g": np.array([sieve.retained_g for sieve in inputs.sieve]),
        "pan_g": inputs.pan_g or 0,
    }
    errors = dict.fromkeys(_ON_RESULTS, 0.0)
    values, weighed = common.weighed({"dry_mass_g": dry_g, **readings, **errors}, *readings)
    evaluation = evaluation.only_on(values)

    def masses(x: Mapping[str, Array]) -> dict[str, Array]:
        g = dict(weighed(x))
        if inputs.has_companion:
            # The companion's error of constant mass is the budget's line on dry_mass_g.
            found_g = _undried_portion_g(*(g[key] for key in _COMPANION))
            g["dry_mass_g"] = found_g * x["dry_mass_g"] / dry_g
        return {
            "dry mass": g["dry_mass_g"],
            "washed out": (g["dry_mass_g"] - g["washed_mass_g"]) * inputs.washing,
            "pan": g["pan_g"],
            **{f"on {size} mm": mass for size, mass in zip(sizes, g["retained_g"], strict=True)},
            **{
                f"down to {size} mm": mass
                for size, mass in zip(sizes, g["retained_g"].cumsum(axis=0), strict=True)
            },
        }

    def results(x: Mapping[str, Array]) -> dict[str, Array]:
        found = {
            "fines": 100 * (x["washed out"] + x["pan"]) / x["dry mass"] + x["fines_pct"],
            "final_mass": x[f"down to {sizes[-1]} mm"] + x["pan"] + x["final_mass"],
        }
        for size, on, held in zip(sizes, on_pct, on_pct.cumsum(), strict=True):
            error = _precision_share(on, inputs) * x["retained_pct"]
            found[f"retained_{size}"] = 100 * x[f"on {size} mm"] / x["dry mass"] + error
            error = _precision_share(held, inputs) * x["passing_pct"]
            if has_fines and size == sizes[-1]:
                # What passes this sieve is the fines, whose precision has its own study.
                error = x["fines_pct"]
            found[f"passing_{size}"] = 100 - 100 * x[f"down to {size} mm"] / x["dry mass"] + error
        return found

    sums = {f"down to {s} mm": [f"on {t} mm" for t in sizes[: n + 1]] for n, s in enumerate(sizes)}
    model, values, evaluation = common.in_stages(
        masses, results, values, evaluation, sums if inputs.sums == "bound" else None
    )
    shown = ["fines"] * has_fines + ["final_mass"]
    shown += [f"{kind}_{size}" for size in _budgeted(inputs) for kind in ("retained", "passing")]

    def shown_results(x: Mapping[str, Array]) -> dict[str, Array]:
        return {name: result for name, result in model(x).items() if name in shown}

    outcome = common.outcome_of(inputs, common.estimates(shown_results, values, evaluation), checks)
    if not has_fines:
        outcome.notes.append("There is no fines content without the 0.063 mm sieve.")
    outcome.findings["size_mm"] = _size_mm(inputs)
    if inputs.has_companion:
        outcome.findings["dry_mass_g"] = round(dry_g, 1)
        outcome.findings["moisture_pct"] = round(100 * ((inputs.moist_mass_g or 0) / dry_g - 1), 2)
    each = propagate(Measurement(model, values, evaluation.budget))
    retained = [common.with_whole_dof(each[f"retained_{size}"]) for size in sizes]
    passing = [common.with_whole_dof(each[f"passing_{size}"]) for size in sizes]
    # Within the mass balance, the sieves may hold a little more than the whole.
    passing_pct = [float(np.clip(through.value, *_PERCENT)) for through in passing]
    outcome.tables = {
        "sieves": [
            {
                **sieve.model_dump(),
                "retained_pct": round(on.value, 2),
                "retained_U_pct": round(on.expanded, 2),
                "cumulative_pct": round(100 - pct, 2),
                "passing_pct": round(pct, 2),
                "passing_U_pct": round(through.expanded, 2),
            }
            for sieve, on, through, pct in zip(
                inputs.sieve, retained, passing, passing_pct, strict=True
            )
        ],
        **outcome.tables,
    }
    outcome.curves["grading"] = Curve(
        "Passing",
        "%",
        np.array([sieve.aperture_mm for sieve in reversed(inputs.sieve)]),
        np.array(passing_pct[::-1]),
        Axis("Sieve aperture", "mm", logarithmic=True),
    )
    return outcome


class _Size(Inputs):
    size_mm: float = Field(gt=0, le=90, description="D")


class SievingMachine(GuidedMachine[SievingInputs]):
    phases = in_turn(drying="Drying", washing="Washing and drying", sieving="Sieving")

    def __init__(self, setup: Setup[SievingInputs]) -> None:
        super().__init__(setup)
        inputs = setup.inputs
        if inputs.washed_mass_g and not (inputs.dry_mass_g or inputs.moist_mass_g):
            raise ProcedureError("with a typed washed_mass_g, type dry_mass_g too")
        if inputs.companion_dry_g and not inputs.companion_moist_g:
            raise ProcedureError("with a typed companion_dry_g, type companion_moist_g too")

    def checks(self, inputs: SievingInputs) -> Iterator[Check]:
        _budgeted(inputs)
        return _checks(inputs)

    def script(self) -> dict[str, Any]:
        inputs = self.inputs
        self.during("drying")
        size_mm = inputs.size_mm or self.get(Step("size", "size", "Upper size")).values["size_mm"]
        least_g = common.least_mass_g(LEAST_KG, size_mm)
        if not (inputs.dry_mass_g or inputs.moist_mass_g):
            self.get(Step("portion", "portion", context={"least_g": least_g}))
        if inputs.has_companion:
            portion = self._undried_portion()
            dry_g = _undried_portion_g(*portion.values())
        else:
            dry_g = inputs.dry_mass_g or self.constant_mass_g("portion", "the test portion")
            portion = {"dry_mass_g": dry_g}
        if dry_g < least_g:
            self.warn(f"the test portion is {dry_g:.1f} g, and should be at least {least_g:g} g")

        washed_g, most_g = inputs.washed_mass_g, portion.get("moist_mass_g", dry_g)
        if inputs.washing and washed_g is None:
            self.during("washing")
            self.get(Step("wash", "wash"))
            washed_g = self.constant_mass_g("washed", "the washed portion", most_g)

        self.during("sieving")
        coarser = sum(aperture_mm > size_mm for aperture_mm in inputs.apertures_mm)
        apertures_mm = inputs.apertures_mm[max(coarser - 1, 0) :]
        self.get(
            Step("shake", "shake", context={"sieves": ", ".join(f"{a:g}" for a in apertures_mm)})
        )
        whole_g = washed_g or most_g
        sieves = [
            {
                "aperture_mm": mm,
                "retained_g": self.weigh(
                    f"on.{mm:g}", "retained", f"On {mm:g} mm", 0, whole_g, aperture_mm=mm
                ),
            }
            for mm in apertures_mm
        ]
        return {
            "size_mm": size_mm,
            **portion,
            "washed_mass_g": washed_g,
            "sieve": sieves,
            "pan_g": self.weigh("pan", "pan", "In the pan", 0, whole_g),
        }

    def _undried_portion(self) -> dict[str, float]:
        inputs, what = self.inputs, "the companion portion"
        moist_g = inputs.moist_mass_g or self.weigh("undried", "undried", "Test portion, moist", 1)
        if (wet_g := inputs.companion_moist_g) is None:
            tray_g = self.tray_g("companion", what)
            label = f"Tray with {what}, moist"
            wet_g = round(self.weigh("companion.wet", "companion", label, tray_g + 1) - tray_g, 6)
        # A companion that was dry may read a digit heavier than before.
        dry_g = inputs.companion_dry_g or self.constant_mass_g("companion", what, 1.001 * wet_g)
        return dict(zip(_COMPANION, (moist_g, wet_g, min(dry_g, wet_g)), strict=True))


SIEVING = Procedure(
    name="sieving",
    title="Particle size distribution",
    answers=("fines", "size_mm"),
    method="EN 933-1",
    inputs=SievingInputs,
    budget="sieving",
    budget_inputs=(
        "balance_g",
        "dry_mass_g",
        "washed_mass_g",
        "retained_g",
        "pan_g",
        *_COMPANION,
        *_ON_RESULTS,
    ),
    analyse=analyse,
    machine=SievingMachine,
    channels=(common.BALANCE,),
    prompts=(
        Prompt("size", "What is the upper size of the aggregate?", _Size),
        Prompt("portion", "Reduce the sample to a test portion of at least {least_g:g} g, dry."),
        Prompt(
            "undried", "Tare the balance with an empty dish, and tip in the undried portion.", Mass
        ),
        Prompt(
            "companion",
            "Put a second portion, as moist as the first, in the tray on the balance.",
            Mass,
        ),
        Prompt(
            "wash",
            "Wash the portion over the 0.063 mm sieve, under a guard sieve, until the water "
            "runs clear.",
        ),
        Prompt(
            "shake",
            "Shake the portion through the sieves of {sieves} mm. Finish each by hand, until a "
            "minute changes what it holds by under 1 %.",
        ),
        Prompt(
            "retained",
            "Tare the balance with an empty dish, and tip in what is on the {aperture_mm:g} mm "
            "sieve.",
            Mass,
        ),
        Prompt("pan", "Tare the balance with an empty dish, and tip in what is in the pan.", Mass),
        *PROMPTS,
    ),
    results=(
        Quantity("fines", "%", "Fines", possible=_PERCENT),
        Quantity("final_mass", "g", "Final mass", possible=(0, None)),
        Quantity("retained_{}", "%", "Retained on {} mm", possible=_PERCENT),
        Quantity("passing_{}", "%", "Passing {} mm", possible=_PERCENT),
    ),
    checks={"mass_balance": "Mass lost or gained", "portion_mass": "Mass of the test portion"},
    **common.GUIDED,
)
