"""What a series takes from the result of each specimen."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from daq import registry
from daq.documents import Document, is_warning
from daq.errors import InputError
from daq.settings import Layer
from daq.validation import dotted
from procedures import Procedure


def as_specimen(document: Document, source: str) -> dict[str, Any]:
    convert = registry.procedure(document["procedure"]).as_specimen
    if convert is None:
        raise InputError(f"{source} is of {document['procedure']}, which has no series")
    if not document["valid"]:
        failed = ", ".join(check["name"] for check in document["checks"] if not check["passed"])
        why = f" ({failed} failed)" if failed else ""
        raise InputError(f"{source} has no valid result{why}; test another specimen")
    return convert(document)


def shared_inputs(series: Procedure, specimens: Sequence[Document]) -> Layer:
    """The specimens' inputs that the series has too, each from the first that has a value."""
    values = {
        key: value
        for document in reversed(specimens)
        for key, value in document["inputs"].items()
        if key in series.inputs.model_fields and value is not None
    }
    return Layer(values, dotted)


def for_specimens(layer: Layer, single: Procedure, series: Procedure) -> Layer:
    """All but the keys that the series alone knows, so that an unknown one is refused there."""
    own = series.inputs.model_fields.keys() - single.inputs.model_fields.keys()
    return without(layer, own)


def for_series(layer: Layer, series: Procedure) -> Layer:
    return without(layer, layer.values.keys() - series.inputs.model_fields.keys())


def without(layer: Layer, keys: Collection[str]) -> Layer:
    return Layer({k: v for k, v in layer.values.items() if k not in keys}, layer.place)


def different_products(specimens: Sequence[Document]) -> Iterator[str]:
    products = {document["inputs"].get("product", "") for document in specimens}
    if len(products) > 1:
        named = ", ".join(map(repr, sorted(products)))
        yield f"WARNING: the specimens name different products: {named}."


def notes_of(notes: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """A warning that every specimen has is given once. Any other note names its specimen."""
    first, *others = notes.values()
    common = [n for n in first if is_warning(n) and all(n in other for other in others)]
    yield from common
    for name, own in notes.items():
        yield from (f"{name}: {note}" for note in own if note not in common)
