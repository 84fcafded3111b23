"""The heat balance of a burn, for one or for several at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from procedures._errors import ProcedureError
from procedures.bomb._inputs import (
    AIDS,
    DEFAULT_BENZOIC_ACID_J_PER_G,
    DEFAULT_ENERGY_EQUIVALENT_J_PER_K,
    WIRE_J_PER_G,
    Burn,
    Calibrated,
    Conditions,
)
from procedures.uncertainty import Array, Evaluation, JointEstimate, Measurement, Model, propagate

ENERGY_EQUIVALENT = "energy_equivalent_j_per_k"
MODEL_INPUTS = (
    ENERGY_EQUIVALENT, "temperature_rise_k", "acid_j", "wire_j", "other_aid_j", "sample_g",
    "benzoic_acid_g", "benzoic_acid_j_per_g", "paper_g", "paper_mj_per_kg", "paraffin_g",
    "paraffin_mj_per_kg", "cotton_g", "cotton_mj_per_kg", "hydrogen_pct",
)  # fmt: skip
_WATER_PER_HYDROGEN = 18.015 / 2.016
DEFAULT_NOTE = (
    f"No {ENERGY_EQUIVALENT} is given, so {DEFAULT_ENERGY_EQUIVALENT_J_PER_K} is used: that of "
    "another laboratory's calorimeter."
)


def aids_j(x: Mapping[str, Array]) -> Array:
    """All the heat that does not come from the sample."""
    weighed_j = x["benzoic_acid_j_per_g"] * x["benzoic_acid_g"]
    for aid in AIDS:
        weighed_j = weighed_j + 1000 * x[f"{aid}_mj_per_kg"] * x[f"{aid}_g"]
    return weighed_j + x["acid_j"] + x["wire_j"] + x["other_aid_j"]


def pcs_mj_per_kg(x: Mapping[str, Array]) -> Array:
    return (x[ENERGY_EQUIVALENT] * x["temperature_rise_k"] - aids_j(x)) / (1000 * x["sample_g"])


def pci_mj_per_kg(x: Mapping[str, Array], vaporisation_mj_per_kg: float) -> Array:
    """The net heat: the specimen's hydrogen ends as steam, where in the bomb it condenses."""
    water_kg_per_kg = _WATER_PER_HYDROGEN * x["hydrogen_pct"] / 100
    return pcs_mj_per_kg(x) - vaporisation_mj_per_kg * water_kg_per_kg


def model_inputs(burns: Sequence[Burn], inputs: Conditions) -> dict[str, Array]:
    """Each input as a series over the burns. A component that is "per scan" is then per burn."""
    heats = heats_of_aids(burns, inputs)
    common = getattr(inputs, ENERGY_EQUIVALENT, None) or DEFAULT_ENERGY_EQUIVALENT_J_PER_K
    rows = [
        {name: getattr(burn, name, None) or 0.0 for name in MODEL_INPUTS}
        | {
            ENERGY_EQUIVALENT: getattr(burn, ENERGY_EQUIVALENT, None) or common,
            "acid_j": inputs.acid_j,
            "wire_j": inputs.wire_j
            if burn.wire_g is None
            else burn.wire_g * WIRE_J_PER_G[inputs.wire],
            **heats,
        }
        for burn in burns
    ]
    return {name: np.array([row[name] for row in rows], float) for name in MODEL_INPUTS}


def for_what_is_used(evaluation: Evaluation, values: Mapping[str, Array]) -> Evaluation:
    """An aid that is not there was not weighed, and has no error."""
    optional = ("benzoic_acid_g", "hydrogen_pct", *(f"{aid}_g" for aid in AIDS))
    return evaluation.without(*(name for name in optional if not values[name].any()))


def notes_on_aids(burns: Sequence[Burn], inputs: Conditions) -> list[str]:
    if not any(burn.benzoic_acid_g for burn in burns):
        return []
    note = (
        f"The benzoic acid counts {DEFAULT_BENZOIC_ACID_J_PER_G} J/g: that of another laboratory's "
        "batch. Give yours as benzoic_acid_j_per_g."
    )
    return [note] if inputs.benzoic_acid_j_per_g == DEFAULT_BENZOIC_ACID_J_PER_G else []


def excess_scatter(
    name: str, found: Array, mean_of: Model, values: Mapping[str, Array], evaluation: Evaluation
) -> JointEstimate:
    """The part of the burns' scatter that the budget's own errors per burn do not explain.

    `mean_of` gives their mean as its only output. The estimate is an error on the input `name`.
    """
    (mean,) = propagate(Measurement(mean_of, values, evaluation.budget)).values()
    explained = sum(line.contribution**2 for line in mean.lines if line.per == "scan")
    excess = max(float(found.var(ddof=1)) / len(found) - explained, 0)
    return JointEstimate.of(
        f"further scatter of {name}", {name: 0.0}, np.array([[excess]]), len(found) - 1
    )


def require_calibrated(inputs: Calibrated) -> None:
    if inputs.energy_equivalent_j_per_k is None:
        raise ProcedureError(
            "there is no calibration: run bomb-calibration, or "
            "--set energy_equivalent_j_per_k=VALUE"
        )


def heats_of_aids(burns: Sequence[Burn], inputs: Conditions) -> dict[str, float]:
    """Raises where an aid is used and its heat is not known. One that is not used has 0."""
    used = any(burn.benzoic_acid_g for burn in burns)
    heats = {"benzoic_acid_j_per_g": inputs.benzoic_acid_j_per_g if used else 0.0}
    for aid in AIDS:
        key, used = f"{aid}_mj_per_kg", any(getattr(burn, f"{aid}_g") for burn in burns)
        if (heat := getattr(inputs, key, None) if used else 0.0) is None:
            remedy = "run bomb-paper, or --set it" if aid == "paper" else "--set it"
            raise ProcedureError(f"{aid} is used, so {key} is needed: {remedy}")
        heats[key] = heat
    return heats


def aids_to_weigh_g(inputs: Conditions) -> dict[str, tuple[float, float]]:
    """The range of each aid that a live run asks for: those whose heat is given."""
    return {
        aid: (0.0, 2.0 if aid == "paper" else 1.0)
        for aid in AIDS
        if getattr(inputs, f"{aid}_mj_per_kg", None) is not None
    }
