"""What a run's bench file says of its channels."""

import re
from collections.abc import Mapping
from typing import Any

from daq import registry, units
from daq.files import TomlFile


def bench_file(entry: Mapping[str, Any]) -> dict[str, Any]:
    """Of a start or a gap. It is not checked again, so that a log outlives its drivers."""
    bench = entry.get("bench")
    return TomlFile.parse(bench["text"], bench["file"]).data if bench else {}


def channel_titles(header: Mapping[str, Any]) -> dict[str, str]:
    """The bench file's own; or else the one that the procedures give to a channel of that name."""
    specs = bench_file(header).get("channels", {})
    declared = [c for procedure in registry.procedures() if specs for c in procedure.channels]
    titles = {}
    for name, unit in header["channels"].items():
        known = (c.title for c in declared if c.name == name and units.is_same_kind(c.unit, unit))
        titles[name] = specs.get(name, {}).get("title") or next(known, _spelt_out(name))
    repeated = [title for title in titles.values() if list(titles.values()).count(title) > 1]
    return {name: _spelt_out(name) if t in repeated else t for name, t in titles.items()}


def _spelt_out(name: str) -> str:
    """From calorimeter_a, "Calorimeter A"."""
    return re.sub(r"^[a-z]|\b[a-z]\b", lambda letter: letter[0].upper(), name.replace("_", " "))
