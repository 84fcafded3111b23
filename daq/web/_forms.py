"""Forms, from the models that procedures declare. The console only lays them out."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from daq.acquisition import Stage
from daq.quality import fitting, is_by_hand, prepares
from daq.reports import Words
from daq.store import Details
from procedures import Procedure, is_unconfirmed

Json = dict[str, Any]

_BOUNDS = {"minimum": "ge", "exclusiveMinimum": "gt", "maximum": "le", "exclusiveMaximum": "lt"}


def fields_of(model: type[BaseModel], live: bool = True) -> list[Json]:
    """A field's `type` is text, number, integer, boolean, choice, list or group.

    For a `live` run, what the run itself measures is left out.
    """
    schema = model.model_json_schema()
    fields = _fields(schema, schema.get("$defs", {}))
    return [f for f in fields if not live or schema["properties"][f["name"]].get("live", True)]


def detail_fields() -> dict[str, str]:
    """The label of each detail, by its key."""
    return {name: field.title or name for name, field in Details.model_fields.items()}


def offered(stage: Stage) -> list[Json]:
    return [
        {
            "name": procedure.name,
            "title": procedure.title,
            "method": procedure.method,
            "by_hand": is_by_hand(procedure),
            "fields": list(_inputs(procedure, stage)),
        }
        for procedure in fitting(stage.bench)
    ]


def _inputs(procedure: Procedure, stage: Stage) -> Iterator[Json]:
    """`section` says how near the top of the form each belongs."""
    sections = stage.bench.sections
    on_bench = sections.settings.get(prepares(procedure) or "", {})
    on_bench = on_bench | sections.settings.get(procedure.name, {})
    preset = dict(on_bench)
    if stage.says_simulated and sections.simulation is not None:
        preset |= sections.simulation.inputs.get(procedure.name, {})
    calibrated = {key for kind in procedure.uses for key in kind.values.values()}
    for field in sorted(fields_of(procedure.inputs), key=lambda each: each["name"] != "product"):
        name = field["name"]
        if name in calibrated or name in on_bench:
            field["section"] = "apparatus"
        elif field["unconfirmed"]:
            field["section"] = "rules"
        else:
            is_open = field["required"] or field["default"] in (None, "", [])
            field["section"] = "test" if is_open else "settings"
        if name in preset or name in calibrated:
            field |= {"required": False, "default": preset.get(name)}
        yield field


def _fields(schema: Json, definitions: Mapping[str, Json]) -> list[Json]:
    fields, words = [], Words()
    for name, spec in schema.get("properties", {}).items():
        label, unit = words.key(name)
        about = spec.get("description", "")
        own = {
            "name": name,
            "label": label,
            "unit": unit,
            "about": about.removesuffix("[U]").strip(),
            "unconfirmed": is_unconfirmed(about),
            "required": name in schema.get("required", ()),
            "default": spec.get("default"),
        }
        fields.append(own | _shape(spec, definitions))
    return fields


def _shape(spec: Json, definitions: Mapping[str, Json]) -> Json:
    if "$ref" in spec:
        return _shape(definitions[spec["$ref"].rpartition("/")[2]], definitions)
    if options := [option for option in spec.get("anyOf", ()) if option.get("type") != "null"]:
        return _shape(options[0], definitions)
    if "enum" in spec or "const" in spec:
        return {"type": "choice", "choices": spec.get("enum") or [spec["const"]]}
    if spec.get("type") == "array":
        item = spec.get("items") or spec.get("prefixItems", [{}])[0]
        return {"type": "list", "item": _shape(item, definitions)}
    if "properties" in spec:
        return {"type": "group", "fields": _fields(spec, definitions)}
    kind = spec.get("type") if spec.get("type") in ("number", "integer", "boolean") else "text"
    return {"type": kind} | {short: spec[long] for long, short in _BOUNDS.items() if long in spec}
