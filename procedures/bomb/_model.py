"""The heat balance of a burn, for one or for several at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from procedures._errors import ProcedureError
from procedures.bomb._inputs import (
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
    "benzoic_acid_g", "benzoic_acid_j_per_g", "paper_g", "paper_mj_per_kg",
)  # fmt: skip
DEFAULT_NOTE = (
    f"No {ENERGY_EQUIVALENT} is given, so {DEFAULT_ENERGY_EQUIVALENT_J_PER_K} is used: that of "
    "another laboratory's calorimeter."
)


def aids_j(x: Mapping[str, Array]) -> Array:
    """All the heat that does not come from the sample."""
    weighed_j = (
        x["benzoic_acid_j_per_g"] * x["benzoic_acid_g"] + 1000 * x["paper_mj_per_kg"] * x["paper_g"]
    )
    return weighed_j + x["acid_j"] + x["wire_j"] + x["other_aid_j"]


def pcs_mj_per_kg(x: Mapping[str, Array]) -> Array:
    return (x[ENERGY_EQUIVALENT] * x["temperature_rise_k"] - aids_j(x)) / (1000 * x["sample_g"])


def model_inputs(burns: Sequence[Burn], inputs: Conditions) -> dict[str, Array]:
    """Each input as a series over the burns. A component that is "per scan" is then per burn."""
    paper_mj_per_kg = getattr(inputs, "paper_mj_per_kg", None)
    require_heat_of_paper(burns, paper_mj_per_kg)
    common = getattr(inputs, ENERGY_EQUIVALENT, None) or DEFAULT_ENERGY_EQUIVALENT_J_PER_K
    rows = [
        {name: getattr(burn, name, None) or 0.0 for name in MODEL_INPUTS}
        | {
            ENERGY_EQUIVALENT: getattr(burn, ENERGY_EQUIVALENT, None) or common,
            "acid_j": inputs.acid_j,
            "wire_j": inputs.wire_j
            if burn.wire_g is None
            else burn.wire_g * WIRE_J_PER_G[inputs.wire],
            "benzoic_acid_j_per_g": inputs.benzoic_acid_j_per_g,
            "paper_mj_per_kg": paper_mj_per_kg or 0.0,
        }
        for burn in burns
    ]
    return {name: np.array([row[name] for row in rows], float) for name in MODEL_INPUTS}


def for_what_is_used(evaluation: Evaluation, values: Mapping[str, Array]) -> Evaluation:
    """An aid that is not there was not weighed, and has no error."""
    return evaluation.without(
        *(name for name in ("benzoic_acid_g", "paper_g") if not values[name].any())
    )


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


def require_heat_of_paper(burns: Sequence[Burn], paper_mj_per_kg: float | None) -> None:
    if paper_mj_per_kg is None and any(burn.paper_g for burn in burns):
        raise ProcedureError(
            "paper is used, so paper_mj_per_kg is needed: run bomb-paper, or --set it"
        )
