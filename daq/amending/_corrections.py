"""All that a run's amendments have changed, and how what a user types adds to it."""

import copy
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

from pydantic import BaseModel

from daq import durations
from daq.documents import Document
from daq.errors import InputError
from daq.store import ABOUT, AMENDMENT, Entry, Store, without_stretches
from daq.validation import suggestion
from procedures import Outcome


class Stretch(BaseModel):
    """Of one of the bench's channels, in seconds from the run's first scan, up to `to_s`."""

    channel: str
    from_s: float
    to_s: float

    @classmethod
    def parse(cls, text: str, channels: Iterable[str], last_s: float) -> Self:
        """With no length, it reaches to the run's end."""
        place = f"--exclude {text}"
        if not (match := re.fullmatch(r"([^@+]+)@([^+]+)(?:\+(.+))?", text.strip())):
            raise InputError(f"{place}: write it as CHANNEL@START+LENGTH, such as o2@10m+30s")
        channel, start, length = match.groups()
        if channel not in channels:
            raise InputError(
                f"{place}: the run used no such channel; {suggestion(channel, channels)}"
            )
        from_s = durations.seconds(start, place)
        if from_s > last_s:
            raise InputError(f"{place}: the run's last scan is at {last_s:g} s; begin before it")
        to_s = from_s + durations.seconds(length, place) if length else last_s + 1
        return cls(channel=channel, from_s=from_s, to_s=min(to_s, last_s + 1))


class Corrections(BaseModel):
    """`inputs` has dotted keys. `entries` is by an entry's number in the journal: what the
    operator should have answered, or None for an observation that is struck out.
    """

    inputs: dict[str, Any] = {}
    entries: dict[int, dict[str, Any] | None] = {}
    excluded: list[Stretch] = []
    details: dict[str, str] = {}
    detached: list[str] = []

    @classmethod
    def stored(cls, store: Store, run: str, revision: int | None = None) -> Self:
        """As they stood at a revision; by default, at the latest."""
        amendments = store.linked(run, ABOUT, AMENDMENT)[:revision]
        return cls(**store.first(amendments[-1].id).data["corrections"]) if amendments else cls()

    def set(self, values: Mapping[str, Any]) -> None:
        """A later value of a whole list must not be undone by an earlier one of its items."""
        for key, value in flattened(values).items():
            kept = {k: v for k, v in self.inputs.items() if not f"{k}.".startswith(f"{key}.")}
            self.inputs = kept | {key: value}

    def applied(self, entries: Iterable[Entry], channels: list[str]) -> Iterator[Entry]:
        """The journal as it should have been. The hashes of the changed entries do not hold."""
        stretches = [stretch.model_dump() for stretch in self.excluded]
        for entry in without_stretches(entries, channels, stretches):
            if entry.seq not in self.entries:
                yield entry
            elif (values := self.entries[entry.seq]) is not None:
                yield entry.with_data(entry.data | {"values": values})


class Computed(NamedTuple):
    """`planned` has the inputs and calibrations that the run's first entry should have had."""

    document: Document
    outcome: Outcome | None
    planned: dict[str, Any]


class Change(NamedTuple):
    key: str
    was: Any
    now: Any


def flattened(values: Mapping[str, Any], stem: str = "") -> dict[str, Any]:
    """With dotted keys. An item of a list is named by its number from 1: burn.2 or burn[2]."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        name = stem + re.sub(r"\[(\d+)\]", r".\1", key)
        flat |= flattened(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def with_values(inputs: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `inputs`, changed at each dotted key."""
    changed = copy.deepcopy(dict(inputs))
    for key, value in values.items():
        holder, last = _holder(changed, key)
        holder[last] = copy.deepcopy(value)
    return changed


def value_at(inputs: Mapping[str, Any], key: str) -> Any:
    """None where there is none."""
    try:
        holder, last = _holder(copy.deepcopy(dict(inputs)), key)
        return holder[last]
    except (InputError, KeyError):
        return None


def _holder(inputs: dict[str, Any], key: str) -> tuple[Any, Any]:
    """The table or list that the key ends in, and its place there."""

    def place_in(holder: Any, part: str) -> int | str:
        if isinstance(holder, dict):
            return part
        if not isinstance(holder, list):
            raise InputError(f"--set {key}: there is no table or list that holds {part}")
        if not (part.isdecimal() and 1 <= int(part) <= len(holder)):
            raise InputError(f"--set {key}: {part!r} must be an item's number, 1 to {len(holder)}")
        return int(part) - 1

    holder: Any = inputs
    *path, last = key.split(".")
    for part in path:
        place = place_in(holder, part)
        if isinstance(holder, dict) and holder.get(place) is None:
            holder[place] = {}
        holder = holder[place]
    return holder, place_in(holder, last)
