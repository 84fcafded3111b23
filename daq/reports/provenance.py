"""What a run's journal adds to its result: who did it, when, with what, and in what room."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from daq import units
from daq.documents import Document
from daq.errors import StoreError
from daq.running import Plan, plan_of
from daq.store import BrokenChainError, Entry, Store, checked_run

_AMBIENT = ("room", "t_ambient", "humidity", "pressure")
_READABLE = {"K": "°C", "Pa": "kPa"}


@dataclass(frozen=True)
class Provenance:
    """`ambient` holds each room channel's title, unit, and lowest and highest good reading."""

    document: Document
    plan: Plan
    header: Mapping[str, Any]
    last: Entry
    events: list[Entry]
    ambient: list[tuple[str, str, float, float]]

    @property
    def instruments(self) -> dict[str, str]:
        """The identity of each one that the run used."""
        plan, bench = self.plan, self.plan.bench
        used = {bench.channels[name].instrument for name in plan.channels.values()}
        used |= {bench.outputs[name].instrument for name in plan.outputs.values()}
        return {name: text for name, text in self.header["instruments"].items() if name in used}


def provenance(store: Store, document: Document) -> Provenance:
    """Goes through the whole journal: a report must not vouch for a hash that does not hold."""
    row = store.find(document["run"] or "")
    last = store.first(row.id)
    header = last.data
    plan, order = plan_of(header), list(header["channels"])
    rooms = {plan.channels[name] for name in _AMBIENT if name in plan.channels}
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
    for channel in plan.procedure.channels:
        if (wired := plan.channels.get(channel.name, "")) in extremes:
            unit = _READABLE.get(channel.unit, channel.unit)
            low, high = map(units.converter(header["channels"][wired], unit), extremes[wired])
            ambient.append((channel.title, unit, low, high))
    return Provenance(document, plan, header, last, list(store.events(row.id)), ambient)
