"""What a result's procedure declares, where this computer has that procedure."""

from typing import Any

from daq import registry
from daq.analysis import not_applying
from daq.documents import Document
from daq.errors import InputError
from daq.reports._words import Words
from procedures import Procedure


def declared(document: Document) -> Procedure | None:
    try:
        return registry.procedure(document["procedure"])
    except InputError:
        return None


def used_inputs(document: Document) -> dict[str, Any]:
    """Those that had a part in the result. A run with no result has only its settings."""
    model = registry.procedure(document["procedure"]).inputs
    idle = {*document.get("unused", ()), *not_applying(model, document["inputs"])}
    if document["state"] != "completed":
        extras = {key: field.json_schema_extra for key, field in model.model_fields.items()}
        idle |= {key for key, e in extras.items() if isinstance(e, dict) and e.get("live") is False}
    return {key: value for key, value in document["inputs"].items() if key not in idle}


def specimen_numbers(document: Document) -> dict[str, int]:
    """A series calls its specimens by number. Its stored texts call them by run or by file."""
    rows = document.get("tables", {}).get("specimens", ())
    names = document.get("runs") or [row["name"] for row in rows if "name" in row]
    return {name: n for n, name in enumerate(names, 1) if not name.isdecimal()}


def words_for(document: Document, words: Words) -> Words:
    """With the names of this result's procedure, its specimens' procedure and its specimens."""
    own = [declared(document)]
    specimens = [p for p in registry.procedures() if p.series == document["procedure"]]
    known = words.about(filter(None, [*specimens, *own]))
    return known.with_specimens(specimen_numbers(document))
