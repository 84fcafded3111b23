"""The form of an amendment: each thing that can be changed, with the value that it has now."""

from collections.abc import Iterator
from typing import Any

from daq import registry
from daq.amending import Corrections, standing_entries
from daq.reports import Words
from daq.running import plan_of
from daq.store import LOG, RunClock, RunRow, Store, run_clock, stored_document
from daq.web._forms import Json, detail_fields, fields_of
from daq.web._wording import stamp
from procedures import Procedure


def amendable(store: Store, row: RunRow) -> Json:
    """A field's `name` is its key for an amendment, and its `default` is its present value."""
    document, header = stored_document(store, row), store.first(row.id).data
    form: Json = {
        key: document[key] for key in ("run", "title", "simulated", "revision", "details")
    }
    clock = run_clock(store, row.id, header)
    form |= {"detail_fields": detail_fields(), "attachments": document["attachments"]}
    form |= {"state": document["state"], "clock": clock.title, "zero_s": clock.zero_s}
    if row.procedure == LOG:
        channels = {name: Words().key(name)[0] for name in header["channels"]}
        return form | {"inputs": [], "entries": [], "channels": channels}
    procedure = registry.procedure(row.procedure)
    wired = plan_of(header).channels if header["bench"] else {}
    specs = [
        s
        for s in fields_of(procedure.inputs, live=False)
        if s["name"] not in document.get("unused", ())
    ]
    if "runs" in document:
        specs = [spec for spec in specs if spec["name"] != "specimen"]
    return form | {
        "inputs": list(_fields(specs, document["inputs"], "", "")),
        "entries": list(_entries(store, row, procedure, clock)),
        "channels": {wired[c.name]: c.title for c in procedure.channels if c.name in wired},
    }


def _fields(specs: list[Json], values: dict[str, Any], stem: str, within: str) -> Iterator[Json]:
    """Tables and lists of tables are taken apart, so that one of their values can be changed."""
    for spec in specs:
        key, value, label = stem + spec["name"], values.get(spec["name"]), within + spec["label"]
        if spec["type"] == "group":
            yield from _fields(spec["fields"], value or {}, f"{key}.", f"{label}: ")
        elif spec["type"] == "list" and spec["item"]["type"] == "group":
            for number, item in enumerate(value or (), 1):
                place = f"{key}.{number}.", f"{label} {number}: "
                yield from _fields(spec["item"]["fields"], item, *place)
        elif spec["type"] != "list" or spec["item"]["type"] != "list":
            yield spec | {"name": key, "label": label, "default": value, "required": False}


def _entries(store: Store, row: RunRow, procedure: Procedure, clock: RunClock) -> Iterator[Json]:
    """The operator's observations, and the answers that are no input by themselves."""
    corrections, counts = Corrections.stored(store, row.id), dict[str, int]()
    observations = {each.name: each.title for each in procedure.observations}
    prompts = {prompt.name: fields_of(prompt.answer) for prompt in procedure.prompts}
    for entry in standing_entries(store, row.id, procedure):
        name = entry.data["name"]
        counts[name] = counts.get(name, 0) + 1
        key, when = f"{name}.{counts[name]}", stamp(entry.data["at_s"], clock)
        values = corrections.entries.get(entry.seq, entry.data["values"])
        if values is None:
            continue
        if name in observations and name not in procedure.inputs.model_fields:
            yield {
                "name": key,
                "label": f"{when}: {observations[name]}",
                "type": "choice",
                "choices": ["no"],
                "titles": ["strike it out"],
                "default": "recorded",
            }
        elif name not in procedure.inputs.model_fields:
            specs = [s for s in prompts.get(name, ()) if s["name"] in values]
            yield from _fields(specs, values, f"{key}.", f"{when}: ")
