"""What --set changes in the specimens of a series, and how the result says so."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from daq.documents import Document
from daq.settings import Layer


class Override(NamedTuple):
    """`was` is None where the specimen had no value."""

    specimen: str
    input: str
    was: Any
    now: Any


def typed_specimens(
    inputs: Layer, settings: Layer
) -> tuple[Layer, Callable[[Document], list[Override]]]:
    """The inputs, less each value of a specimen that the settings give for the whole series.

    The function lists those values beside the ones that the series' document has in their place.
    """
    taken: list[tuple[str, str, Any]] = []

    def specimen(item: Any, name: str) -> Any:
        if not isinstance(item, Mapping):
            return item
        keys = [key for key in item if key in settings.values]
        taken.extend((str(item.get("name") or name), key, item[key]) for key in keys)
        return {key: value for key, value in item.items() if key not in keys}

    def cleared(table: Any) -> Any:
        if isinstance(table, list):
            return [cleared(item) for item in table]
        if not isinstance(table, Mapping):
            return table
        rest = {key: cleared(value) for key, value in table.items()}
        if isinstance(items := rest.get("specimen"), list):
            of = f"{table['name']} " if "name" in table else ""
            rest["specimen"] = [specimen(item, f"{of}{n}") for n, item in enumerate(items, 1)]
        return rest

    def overridden(document: Document) -> list[Override]:
        return [Override(name, key, was, document["inputs"][key]) for name, key, was in taken]

    return Layer(cleared(inputs.values), inputs.place), overridden


def state_overrides(document: Document, overrides: Sequence[Override]) -> None:
    if changed := [override for override in overrides if override.was != override.now]:
        document["tables"]["overridden"] = [
            override._asdict() | {"was": "" if override.was is None else override.was}
            for override in changed
        ]
    document["notes"] += (
        f"WARNING: {o.input} of specimen {o.specimen} is overridden: {_text(o.now)} in place of "
        f"{_text(o.was)}."
        for o in changed
        if o.was not in (None, "")
    )


def _text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
