"""Forms, from the models that procedures declare. The console only lays them out."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from pydantic import BaseModel

from daq import registry
from daq.acquisition import Stage
from daq.quality import fitting, is_by_hand, prepares
from daq.reports import Words
from daq.store import Details
from daq.web._wording import declared
from procedures import Procedure, is_unconfirmed

Json = dict[str, Any]

_KEY = re.compile(r"\b[a-z][a-z\d]*(?:[_-][a-z\d]+)+")
_BOUNDS = {"minimum": "ge", "exclusiveMinimum": "gt", "maximum": "le", "exclusiveMaximum": "lt"}


def fields_of(model: type[BaseModel], live: bool = True) -> list[Json]:
    """A field's `type` is text, number, integer, boolean, choice, list or group.

    For a `live` run, what the run itself measures is left out.
    """
    schema = _schema(model)
    fields = _fields(schema, schema.get("$defs", {}))
    return [field for field in fields if not (live and field["measured"])]


@cache
def _schema(model: type[BaseModel]) -> Json:
    """It takes milliseconds to make, and an open prompt's is asked for twice a second."""
    return model.model_json_schema()


def detail_fields() -> dict[str, str]:
    """The label of each detail, by its key."""
    return {name: field.title or name for name, field in Details.model_fields.items()}


def is_of_a_specimen(procedure: Procedure | None) -> bool:
    """Whether it is a customer's test, and not a check of the laboratory's own apparatus."""
    if procedure is None or procedure.gives is not None:
        return False
    # A check that keeps no record, such as that of a supply, is named after its test.
    family = procedure.name.rpartition("-")[0]
    return procedure.machine is None or all(p.name != family for p in registry.procedures())


def offered(stage: Stage) -> list[Json]:
    return [
        {
            "name": procedure.name,
            "title": procedure.title,
            "method": procedure.method,
            "by_hand": is_by_hand(procedure),
            "of_a_specimen": is_of_a_specimen(procedure),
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
    items = {kind.item for kind in (*procedure.uses, procedure.gives) if kind}
    for field in sorted(fields_of(procedure.inputs), key=lambda each: each["name"] != "product"):
        name = field["name"]
        is_of_the_bench = name in on_bench or field["about"].startswith("in place of")
        if name in calibrated or is_of_the_bench or (name in items and "batch" not in name):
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
            "measured": not spec.get("live", True),
            "unconfirmed": is_unconfirmed(about),
            "required": name in schema.get("required", ()),
            "default": spec.get("default"),
        }
        field = own | _shape(spec, definitions)
        fields.append(field | {"hint": _hint(field)})
    return fields


def _hint(field: Json) -> str:
    """A description is written for a terminal too, so it may repeat what a form already shows."""
    about, choices = field["about"], {"yes", "no", *map(str, field.get("choices", ()))}
    if set(re.split(", | or ", about)) <= choices or about in (field["unit"], field["label"]):
        return ""
    return _KEY.sub(lambda key: _title(key[0]), about.removesuffix(f", {field['unit']}"))


def _title(key: str) -> str:
    """Of a procedure or an input that a text names. Any other word with a hyphen is plain."""
    if procedure := declared(key):
        return f"“{procedure.title}”"
    return f"“{Words().key(key)[0]}”" if "_" in key else key


def _choice_title(choice: object) -> str:
    text = str(choice)
    return Words().key(text)[0] if "_" in text else text.replace("-", " ")


def _shape(spec: Json, definitions: Mapping[str, Json]) -> Json:
    if "$ref" in spec:
        return _shape(definitions[spec["$ref"].rpartition("/")[2]], definitions)
    if options := [option for option in spec.get("anyOf", ()) if option.get("type") != "null"]:
        return _shape(options[0], definitions)
    if "enum" in spec or "const" in spec:
        choices = spec.get("enum") or [spec["const"]]
        return {"type": "choice", "choices": choices, "titles": list(map(_choice_title, choices))}
    if spec.get("type") == "array":
        item = spec.get("items") or spec.get("prefixItems", [{}])[0]
        return {"type": "list", "item": _shape(item, definitions)}
    if "properties" in spec:
        return {"type": "group", "fields": _fields(spec, definitions)}
    kind = spec.get("type") if spec.get("type") in ("number", "integer", "boolean") else "text"
    return {"type": kind} | {short: spec[long] for long, short in _BOUNDS.items() if long in spec}
