"""Methylene blue value (EN 933-9). Equations 5.1 to 5.6 of the report."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import Any

import numpy as np
from pydantic import Field

from procedures._declaration import Inputs, Procedure, Prompt, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Check, Outcome, Record
from procedures.aggregates import _common as common
from procedures.aggregates._guided import PROMPTS, GuidedMachine, Mass, Step, in_turn
from procedures.aggregates._inputs import MethyleneBlueInputs
from procedures.uncertainty import Array, Evaluation, Nominal

LEAST_SAMPLE_G = 200
DYE_G_PER_L = 10.0
KAOLINITE_G, KAOLINITE_MARGIN_G = 30.0, 0.1
STIRRING_S, STAIN_EVERY_S = 300, 60
DOSE_ML, SMALL_DOSE_ML = 5.0, 2.0
HALO_MINUTES = 5

_POWDER = ("powder_wet_g", "powder_dry_g", "dissolved_g", "solution_ml")
_KAOLINITE = ("kaolinite_g", "kaolinite_mb_g_per_kg")


def _dye_values(inputs: MethyleneBlueInputs) -> dict[str, float]:
    if inputs.dissolved_g is None:
        return {"dye_g_per_l": inputs.dye_g_per_l or DYE_G_PER_L}
    return {key: getattr(inputs, key) for key in _POWDER}


def _dye_g_per_l(x: Mapping[str, Any]) -> Any:
    """Of dry dye. Equation 5.2 has the moist mass, but table 5.9 uses the dry one."""
    if "dye_g_per_l" in x:
        return x["dye_g_per_l"]
    return 1000 * x["dissolved_g"] * x["powder_dry_g"] / x["powder_wet_g"] / x["solution_ml"]


def _kaolinite_ml(inputs: MethyleneBlueInputs, kaolinite_g: float | None) -> float:
    """V′, the dye that the kaolinite takes."""
    dye_g_per_l: float = _dye_g_per_l(_dye_values(inputs))
    return (kaolinite_g or 0) * (inputs.kaolinite_mb_g_per_kg or 0) / dye_g_per_l


def _checks(inputs: MethyleneBlueInputs) -> Iterator[Check]:
    with_kaolinite = inputs.kaolinite_mb_g_per_kg is not None
    common.require(inputs, "sample_g", "doses_ml", *["kaolinite_g"] * with_kaolinite)
    if (taken_ml := _kaolinite_ml(inputs, inputs.kaolinite_g)) > sum(inputs.doses_ml):
        raise ProcedureError(
            f"the kaolinite alone takes {taken_ml:.1f} mL, more than all of doses_ml; "
            "list the dye that was added for it too"
        )
    yield Check.at_least("sample_mass", inputs.sample_g or 0, LEAST_SAMPLE_G, "g")
    yield Check.between("dye", round(_dye_g_per_l(_dye_values(inputs)), 9), 9.9, 10.1, "g/L")
    if inputs.kaolinite_g is not None:
        low, high = KAOLINITE_G - KAOLINITE_MARGIN_G, KAOLINITE_G + KAOLINITE_MARGIN_G
        yield Check.between("kaolinite_mass", inputs.kaolinite_g, low, high, "g")


def analyse(inputs: MethyleneBlueInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    checks = list(_checks(inputs))
    values: Nominal = {
        "sample_g": inputs.sample_g or 0,
        "doses_ml": np.array(inputs.doses_ml),
        "total_ml": 0.0,
        "methylene_blue": 0.0,
        **_dye_values(inputs),
    }
    if inputs.kaolinite_g:
        values |= {key: getattr(inputs, key) for key in _KAOLINITE} | {"kaolinite_ml": 0.0}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        dye_g_per_l, volume_ml = _dye_g_per_l(x), x["doses_ml"].sum(axis=0) + x["total_ml"]
        if inputs.kaolinite_g:
            taken_ml = x["kaolinite_g"] * x["kaolinite_mb_g_per_kg"] / dye_g_per_l
            volume_ml = volume_ml - taken_ml - x["kaolinite_ml"]
        found = {"methylene_blue": volume_ml * dye_g_per_l / x["sample_g"] + x["methylene_blue"]}
        return found | {"dye": dye_g_per_l} if inputs.dissolved_g else found

    outcome = common.outcome_of(inputs, common.estimates(model, values, evaluation), checks)
    outcome.findings["dye_added_ml"] = sum(inputs.doses_ml)
    if inputs.kaolinite_g:
        outcome.findings["dye_for_kaolinite_ml"] = round(
            _kaolinite_ml(inputs, inputs.kaolinite_g), 2
        )
    if inputs.powder_wet_g and inputs.powder_dry_g:
        water = inputs.powder_wet_g / inputs.powder_dry_g - 1
        outcome.findings["water_in_powder_pct"] = round(100 * water, 2)
        outcome.findings["powder_for_one_litre_g"] = round(DYE_G_PER_L * (1 + water), 3)
    elif inputs.dye_g_per_l is None:
        outcome.notes.append("No dye_g_per_l is given, so the nominal 10 g/L is used.")
    return outcome


class _Added(Inputs):
    added_ml: float | None = Field(None, gt=0, le=1000, description="only if it was another amount")


class _Stain(Inputs):
    halo: bool = Field(description="yes or no")


class MethyleneBlueMachine(GuidedMachine[MethyleneBlueInputs]):
    phases = in_turn(preparing="Preparing", stirring="Stirring", titrating="Adding dye")

    def checks(self, inputs: MethyleneBlueInputs) -> Iterator[Check]:
        return _checks(inputs)

    def script(self) -> dict[str, Any]:
        self.during("preparing")
        inputs, doses_ml = self.inputs, list[float]()
        if (sample_g := inputs.sample_g) is None:
            self.constant_mass_g("sample", "the sample")
            sample_g = self.weigh("sample", "sample", "Test portion", LEAST_SAMPLE_G, 2000)
        kaolinite_g = inputs.kaolinite_g
        if inputs.kaolinite_mb_g_per_kg is not None and kaolinite_g is None:
            low, high = KAOLINITE_G - KAOLINITE_MARGIN_G, KAOLINITE_G + KAOLINITE_MARGIN_G
            kaolinite_g = self.weigh("kaolinite", "kaolinite", "Kaolinite", low, high)

        self.during("stirring")
        if kaolinite_g and (taken_ml := round(_kaolinite_ml(inputs, kaolinite_g))):
            self._add(doses_ml, taken_ml, "kaolinite_dose")
        stirred = self.get(Step("stir", "stir"))
        self.wait(stirred.time_s + STIRRING_S, "at 600 rev/min")

        self.during("titrating")
        dose_ml: float | None = DOSE_ML
        while dose_ml is not None:
            dose_ml = self._test(doses_ml, self._add(doses_ml, dose_ml, "dose"))
        return {"sample_g": sample_g, "kaolinite_g": kaolinite_g, "doses_ml": doses_ml}

    def _add(self, doses_ml: list[float], dose_ml: float, prompt: str) -> float:
        """Returns when it was added."""
        number = len(doses_ml) + 1
        step = Step(f"dose.{number}", prompt, f"Dose {number}, of {dose_ml:g} mL", {"ml": dose_ml})
        reply = self.get(step)
        # Dye that has gone in stays in, whatever is corrected afterwards.
        doses_ml.append(reply.values["added_ml"] or reply.asked["ml"])
        return reply.time_s

    def _test(self, doses_ml: list[float], since_s: float) -> float | None:
        """Stain tests after a dose. Returns the next dose, or None once the halo has lasted."""
        for minute in count():
            lasted = f"the halo has lasted {minute - 1} of {HALO_MINUTES} min; " if minute else ""
            self.wait(since_s + STAIN_EVERY_S, f"{lasted}{sum(doses_ml):g} mL so far")
            key = f"stain.{len(doses_ml)}.{minute}"
            stain = self.get(Step(key, "stain", "Halo in the last stain", fleeting=True))
            if not stain.values["halo"]:
                return SMALL_DOSE_ML if minute == HALO_MINUTES else DOSE_ML
            if minute == HALO_MINUTES:
                break
            since_s = stain.time_s
        return None


METHYLENE_BLUE = Procedure(
    name="methylene-blue",
    title="Methylene blue value",
    method="EN 933-9",
    inputs=MethyleneBlueInputs,
    budget="methylene-blue",
    budget_inputs=(
        *("sample_g", "doses_ml", "total_ml", "dye_g_per_l", "kaolinite_ml", "methylene_blue"),
        *_POWDER,
        *_KAOLINITE,
    ),
    analyse=analyse,
    machine=MethyleneBlueMachine,
    channels=(common.BALANCE,),
    prompts=(
        Prompt(
            "sample",
            "Pass the dried sample through the 2 mm sieve. Tare the balance with an empty dish, "
            f"and weigh out at least {LEAST_SAMPLE_G} g of what passes.",
            Mass,
        ),
        Prompt(
            "kaolinite",
            "Tare the balance with an empty dish, and weigh out 30.0 ± 0.1 g of dried kaolinite.",
            Mass,
        ),
        Prompt(
            "kaolinite_dose",
            "Put the kaolinite in the beaker, with the {ml:g} mL of dye that it takes.",
            _Added,
        ),
        Prompt(
            "stir",
            "Put 500 ± 5 mL of distilled water and the test portion in the beaker. Confirm as you "
            "start the stirrer, at 600 ± 60 rev/min.",
        ),
        Prompt("dose", "Add {ml:g} mL of dye, and stir at 400 ± 40 rev/min.", _Added),
        Prompt(
            "stain",
            "Put a drop on the filter paper. Is there a light blue halo, about 1 mm wide?",
            _Stain,
        ),
        *PROMPTS,
    ),
    results=(
        Quantity("methylene_blue", "g/kg", "Methylene blue value", possible=(0, None)),
        Quantity("dye", "g/L", "Concentration of the dye"),
    ),
    checks={
        "sample_mass": "Mass of the test portion",
        "dye": "Concentration of the dye",
        "kaolinite_mass": "Mass of kaolinite",
    },
    **common.GUIDED,
)
