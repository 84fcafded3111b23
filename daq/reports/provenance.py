"""What a run's journal adds to its result: who did it, when, with what, and in what room."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from daq import units
from daq.documents import Document
from daq.errors import StoreError
from daq.running import Message, Plan, plan_of
from daq.store import Entry, Store
from procedures import Procedure

_AMBIENT = ("room", "t_ambient", "humidity", "pressure")
_READABLE = {"K": "°C", "Pa": "kPa"}
_TOLD = ("phase", "prompt", "entry", "note", "notice", "link", "failure", "gap")


@dataclass(frozen=True)
class Provenance:
    """`ambient` holds each room channel's title, unit, and lowest and highest good reading."""

    document: Document
    plan: Plan
    header: Mapping[str, Any]
    last: Entry
    messages: list[Message]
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
    run = document["run"] or ""
    last = store.first(run)
    header, previous = last.data, b""
    plan, order = plan_of(header), list(header["channels"])
    rooms = {plan.channels[name]: name for name in _AMBIENT if name in plan.channels}
    extremes: dict[str, tuple[float, float]] = {}
    for last in store.entries(run):
        if (previous := last.digest(previous)) != last.hash:
            raise StoreError(
                f"the journal of run {run} has been changed, at or before entry {last.seq}; "
                "no report is made of it. See `daq verify`, and restore a backup"
            )
        if last.kind == "scan" and rooms:
            body = last.data
            for name in rooms.keys() - body.get("faults", ()):
                value = body["values"][order.index(name)]
                low, high = extremes.get(name, (value, value))
                extremes[name] = min(low, value), max(high, value)
    ambient = []
    for channel in plan.procedure.channels:
        if (wired := plan.channels.get(channel.name, "")) in extremes:
            unit = _READABLE.get(channel.unit, channel.unit)
            low, high = map(units.converter(header["channels"][wired], unit), extremes[wired])
            ambient.append((channel.title, unit, low, high))
    return Provenance(document, plan, header, last, messages(store, run, plan.procedure), ambient)


def messages(store: Store, run: str, procedure: Procedure) -> list[Message]:
    """What a display was told during the run."""
    entries = sorted(
        (entry for kind in _TOLD for entry in store.entries(run, kind=kind)), key=lambda e: e.seq
    )
    return [
        Message(entry.time_s, level, text)
        for entry in entries
        for level, text in _told(entry.kind, entry.data, procedure)
    ]


def _told(kind: str, body: dict[str, Any], procedure: Procedure) -> Iterator[tuple[str, str]]:
    if kind == "phase":
        yield from (("phase", p.title) for p in procedure.phases if p.name == body["phase"])
    elif kind == "prompt":
        asked = (p for p in procedure.prompts if p.name == body["prompt"])
        yield from (("prompt", p.text.format_map(body["context"])) for p in asked)
    elif kind == "entry":
        values = (f"{key}={value}" for key, value in body["values"].items())
        yield "entry", " ".join([f"{body['by']}:", body["name"], *values])
    elif kind == "note":
        yield "entry", f"{body['by']}: note: {body['text']}"
    elif kind == "gap":
        yield "entry", f"{body['by']}: resumed"
    elif kind == "link":
        level, state = ("info", "is back") if body["online"] else ("warning", "is lost")
        yield level, f"{body['instrument']} {state}: {body['text']}"
    elif kind == "failure":
        yield "alarm", f"{body['output']} could not be set: {body['cause']}"
    else:
        yield body["level"], body["text"]
