"""The specimens of a series, and which of them count."""

from collections.abc import Mapping
from typing import Any

from pydantic import Field

from procedures import classes
from procedures._declaration import Inputs
from procedures.classes import DecisionRule, SbiRules
from procedures.sbi._apparatus import KT_RANGE
from procedures.sbi._criteria import CLASSIFIED
from procedures.sbi._inputs import Droplets
from procedures.sbi._together import Recorded, mean_of
from procedures.uncertainty import Estimate, Evaluation


class Specimen(Inputs):
    name: str = ""
    figra_02: float = Field(ge=0, description="W/s")
    figra_04: float = Field(ge=0, description="W/s")
    thr_600: float = Field(ge=0, description="MJ")
    smogra: float | None = Field(None, ge=0, description="m²/s²")
    tsp_600: float | None = Field(None, ge=0, description="m²")
    flame_spread: bool | None = None
    droplets: Droplets | None = None
    recorded: Recorded | None = Field(None, exclude=True)


class SeriesInputs(SbiRules, DecisionRule):
    product: str = Field("", description="what is tested")
    specimen: tuple[Specimen, ...] = Field(min_length=3, description="three, or five")
    flame_spread: bool | None = Field(None, description="for specimens that do not state it")
    droplets: Droplets | None = Field(None, description="for specimens that do not state it")
    kt: float = Field(0.85, **KT_RANGE, description="that typed results were found with")
    scatter: bool = Field(False, description="count the specimens' scatter in the uncertainty")


def as_specimen(document: Mapping[str, Any]) -> dict[str, Any]:
    findings, results = document["findings"], document["results"]
    return {
        "name": document["run"] or "",
        **{name: results[name]["value"] for name in CLASSIFIED if name in results},
        **{key: findings.get(key) for key in ("flame_spread", "droplets")},
        "recorded": Recorded.in_document(document),
    }


def counted_specimens(inputs: SeriesInputs, name: str) -> list[int]:
    """The indices of the specimens whose result of this name counts."""
    found = [getattr(specimen, name) for specimen in inputs.specimen]
    if len(found) == classes.WITH_TWO_MORE and inputs.drop_extremes:
        return classes.counted(found)
    return list(range(len(found)))


def mean_results(inputs: SeriesInputs, evaluation: Evaluation) -> dict[str, Estimate]:
    specimens = inputs.specimen
    names = [n for n in CLASSIFIED if all(getattr(s, n) is not None for s in specimens)]
    counted = {name: counted_specimens(inputs, name) for name in names}
    results = [specimen.model_dump(include=set(names)) for specimen in specimens]
    sources = [specimen.recorded or inputs.kt for specimen in specimens]
    return mean_of(results, sources, counted, inputs.scatter, evaluation)
