"""What a run's journal adds to its result: who did it, when, with what, and in what room."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from daq import registry, units
from daq.documents import Document
from daq.errors import StoreError
from daq.files import TomlFile
from daq.store import BrokenChainError, Entry, Store, checked_run, intact_entries

_AMBIENT = ("room", "t_ambient", "humidity", "pressure")
_READABLE = {"K": "°C", "Pa": "kPa"}


@dataclass(frozen=True)
class Provenance:
    """`instruments` has the identity of each that the run used. `ambient` holds each room
    channel's title, unit, and lowest and highest good reading. `titles` has that of each channel
    and output, by the bench's name for it.
    """

    document: Document
    header: Mapping[str, Any]
    last: Entry
    events: list[Entry]
    instruments: dict[str, str]
    ambient: list[tuple[str, str, float, float]]
    titles: dict[str, str] = field(default_factory=dict)


def provenance(store: Store, document: Document) -> Provenance:
    """Goes through the whole journal: a report must not vouch for a hash that does not hold.

    Its inputs and bench are not checked again, so that a run outlives the version that made it.
    """
    row = store.find(document["run"] or "")
    last, procedure = store.first(row.id), registry.procedure(row.procedure)
    header = last.data
    if header["bench"] is None:
        # A kept result was computed, and not measured here.
        return Provenance(document, header, list(intact_entries(store, row))[-1], [], {}, [])
    bench = TomlFile.parse(header["bench"]["text"], header["bench"]["file"]).data
    renamed = bench.get("positions", {}).get(header["position"], {})
    specs = bench.get("outputs", {}) | {
        name: bench["channels"][name] for name in header["channels"]
    }
    roles = [*(c.name for c in procedure.channels), *(o.name for o in procedure.outputs)]
    wired = {role: name for role in roles if (name := renamed.get(role, role)) in specs}
    used = {specs[name].get("instrument") for name in wired.values()}
    rooms, order = {wired[role] for role in _AMBIENT if role in wired}, list(header["channels"])
    extremes: dict[str, tuple[float, float]] = {}
    try:
        for last in checked_run(row, store.entries(row.id)):
            if last.kind == "scan" and rooms:
                body = last.data
                for name in rooms.difference(body.get("faults", ())):
                    value = body["values"][order.index(name)]
                    low, high = extremes.get(name, (value, value))
                    extremes[name] = min(low, value), max(high, value)
    except BrokenChainError as error:
        raise StoreError(
            f"run {row.id} gets no report: in its journal, {error}; restore a backup"
        ) from None
    ambient = []
    for channel in procedure.channels:
        if (name := wired.get(channel.name, "")) in extremes:
            unit = _READABLE.get(channel.unit, channel.unit)
            low, high = map(units.converter(header["channels"][name], unit), extremes[name])
            ambient.append((channel.title, unit, low, high))
    instruments = {name: text for name, text in header["instruments"].items() if name in used}
    titles = {name: spec["title"] for name, spec in specs.items() if spec.get("title")}
    for declared in (procedure.outputs, procedure.channels):
        titles |= {wired[each.name]: each.title for each in declared if each.name in wired}
    events = list(store.events(row.id))
    return Provenance(document, header, last, events, instruments, ambient, titles)
