"""A product as its specimens or its layers, and the components that those layers make."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Self

from pydantic import Field, model_validator

from procedures import classes
from procedures._declaration import Inputs
from procedures.bomb._inputs import Burn, Calibrated, Conditions, WithPaper
from procedures.classes import DecisionRule, PcsRules, Place


class Specimen(Burn, Calibrated):
    sample_g: float = Field(ge=0.01, le=5)
    pcs_mj_per_kg: float | None = Field(None, ge=-5, le=60, description="in place of its rise")

    @model_validator(mode="after")
    def _has_a_result(self) -> Self:
        if self.pcs_mj_per_kg is None and self.temperature_rise_k is None:
            raise ValueError("give pcs_mj_per_kg or temperature_rise_k")
        return self


class Layer(Inputs):
    name: str
    kg_per_m2: float = Field(gt=0, le=5000)
    kg_per_m2_pct: float = Field(0.5, ge=0, le=50, description="the most that it may be out by")
    thickness_mm: float = Field(gt=0, le=2000)
    outer: bool | None = Field(
        None, description="of a thin layer: false if substantial layers cover both its sides"
    )
    metal: bool = Field(False, description="it is not burnt")
    specimen: tuple[Specimen, ...] = ()

    @model_validator(mode="after")
    def _is_burnt_unless_metal(self) -> Self:
        if self.metal and self.specimen:
            raise ValueError(f"{self.name} is metal, which is not burnt; leave out its specimens")
        if not self.metal and not self.specimen:
            raise ValueError(
                f"{self.name} has no specimen; give three or five, or metal = true if it is metal"
            )
        return self


class SeriesInputs(DecisionRule, PcsRules, WithPaper, Calibrated, Conditions):
    specimen: tuple[Specimen, ...] = Field(
        (), description="three or five, of a homogeneous product"
    )
    layer: tuple[Layer, ...] = Field(
        (), description="from one face to the other: name, kg_per_m2, thickness_mm, specimen"
    )


@dataclass(frozen=True)
class Component:
    """What a limit is on: one layer, or thin layers that lie together."""

    layers: tuple[Layer, ...]
    place: Place

    @property
    def name(self) -> str:
        return " + ".join(layer.name for layer in self.layers)


def is_substantial(*layers: Layer) -> bool:
    # Sums such as 0.7 + 0.2 + 0.1 must not fall short of 1 by a rounding error.
    return (
        round(sum(layer.kg_per_m2 for layer in layers), 9) >= classes.SUBSTANTIAL_KG_PER_M2
        or round(sum(layer.thickness_mm for layer in layers), 9) >= classes.SUBSTANTIAL_MM
    )


def arrangements(inputs: SeriesInputs) -> list[list[Component]]:
    """The components that the layers make as they are listed, then any others that they may make.

    If the list is in no possible order, thin layers may lie all apart, or all of a kind together.
    """
    layers = inputs.layer
    is_inner = {
        layer: _is_covered(layers, number) if layer.outer is None else not layer.outer
        for number, layer in enumerate(layers)
    }

    def component(group: tuple[Layer, ...]) -> Component:
        if is_substantial(*group) and (len(group) == 1 or inputs.joined_as_substantial):
            return Component(group, "substantial")
        return Component(group, "inner" if all(map(is_inner.get, group)) else "outer")

    def joined(order: Sequence[Layer], kind: Callable[[Layer], object]) -> list[Component]:
        """Neighbours of one kind make one component. A substantial layer is a kind of its own."""
        runs = groupby(order, lambda layer: layer.name if is_substantial(layer) else kind(layer))
        return [component(tuple(together)) for _, together in runs]

    as_listed = joined(layers, lambda _: None)
    if not any(out_of_order(layers)):
        return [as_listed]
    by_kind = sorted(layers, key=lambda layer: (is_substantial(layer), is_inner[layer]))
    return [as_listed, joined(layers, lambda layer: layer), joined(by_kind, is_inner.get)]


def out_of_order(layers: Sequence[Layer]) -> Iterator[str]:
    """Each thin layer whose `outer` cannot be true of the order in which they are listed."""
    for number, layer in enumerate(layers):
        if not is_substantial(layer) and layer.outer is _is_covered(layers, number):
            yield (
                f"{layer.name} has outer = true, but is listed between substantial layers"
                if layer.outer
                else f"{layer.name} has outer = false, but is not listed between substantial layers"
            )


def _is_covered(layers: Sequence[Layer], number: int) -> bool:
    return all(any(map(is_substantial, side)) for side in (layers[:number], layers[number + 1 :]))
