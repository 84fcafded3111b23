"""An alarm with a key lasts until its cause ends. One without stands until it is acknowledged."""

import threading
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple, Protocol, Self

OF_A_PROCEDURE = "procedure:"
"""Begins the keys of a machine's alarms. A machine remembers them, so they outlast a gap."""

OF_A_CUT = "cut:"
"""With a run's id, the key of the alarm that it waits for a person."""

_SAID_ONCE = "said:"
_MOST_SAID_ONCE = 100


class _Entry(Protocol):
    @property
    def kind(self) -> str: ...

    @property
    def data(self) -> Mapping[str, Any]: ...


class Said(NamedTuple):
    """A message as a recorder takes it."""

    level: str
    text: str
    kind: str
    body: Mapping[str, Any]

    @classmethod
    def alarm(cls, key: str, text: str, active: bool = True, level: str = "alarm") -> Self:
        return cls(level if active else "info", text, "notice", {"alarm": key, "active": active})

    @classmethod
    def note(cls, text: str, by: str, **more: Any) -> Self:
        return cls("entry", f"{by}: note: {text}", "note", {"text": text, "by": by, **more})

    @classmethod
    def acknowledgement(cls, alarms: "list[Alarm]", by: str) -> Self:
        text = f"acknowledged: {'; '.join(alarm.text for alarm in alarms)}"
        return cls.note(text, by, acknowledged=[alarm.key for alarm in alarms])

    @property
    def data(self) -> dict[str, Any]:
        """As the journal holds it."""
        return {**self.body, "level": self.level, "words": self.text}


class Alarm(NamedTuple):
    """Runs on one bench give one key to one fault of that bench."""

    key: str
    text: str
    acknowledged: bool = False

    @property
    def is_said_once(self) -> bool:
        return self.key.startswith(_SAID_ONCE)

    @property
    def is_of_the_bench(self) -> bool:
        return not self.key.startswith((_SAID_ONCE, OF_A_PROCEDURE))


class Change(NamedTuple):
    """With `active` off, the alarm's text says how it ended."""

    alarm: Alarm
    active: bool


class Alarms:
    """Any thread may read `standing`, which is replaced and never changed."""

    def __init__(self, earlier: Iterable[_Entry] = ()) -> None:
        self.standing: dict[str, Alarm] = {}
        self._lock = threading.Lock()
        for entry in earlier:
            self.hear(entry.kind, entry.data)

    def hear(self, kind: str, data: Mapping[str, Any]) -> Change | None:
        """Takes any entry. Returns the alarm that it began or ended."""
        with self._lock:
            standing = dict(self.standing)
            change = _apply(standing, kind, data)
            self.standing = standing
        return change

    def acknowledge(self) -> list[Alarm]:
        """Returns those that were not acknowledged before."""
        new = [alarm for alarm in self.standing.values() if not alarm.acknowledged]
        self.hear("note", {"acknowledged": [alarm.key for alarm in new]})
        return new


def alarm_in(kind: str, data: Mapping[str, Any]) -> Change | None:
    """The one that an entry begins or ends."""
    if kind == "limit":
        key, active = f"limit:{data['channel']}", data["active"]
    elif kind == "link":
        key, active = f"link:{data['instrument']}", not data["online"]
    elif "alarm" in data:
        key, active = data["alarm"], data["active"]
    elif data.get("level") == "alarm":
        key, active = _SAID_ONCE + data["words"], True
    else:
        return None
    return Change(Alarm(key, data["words"]), active)


def together(sets: Iterable[tuple[str | None, Alarms]]) -> list[Alarm]:
    """Of several runs, each with its position. A fault of the bench is given once."""
    found: dict[object, Alarm] = {}
    for position, alarms in sets:
        for key, alarm in alarms.standing.items():
            if position and not alarm.is_of_the_bench:
                found[position, key] = alarm._replace(text=f"{position}: {alarm.text}")
            elif key not in found:
                found[key] = alarm
            elif not alarm.acknowledged:
                found[key] = found[key]._replace(acknowledged=False)
    return list(found.values())


def _apply(standing: dict[str, Alarm], kind: str, data: Mapping[str, Any]) -> Change | None:
    if kind == "gap" or data.get("alarm", "").startswith(OF_A_CUT):
        # What was known of the bench is old. After a gap, what still holds is raised again.
        for key in [key for key, alarm in standing.items() if alarm.is_of_the_bench]:
            del standing[key]
    for key in standing.keys() & data.get("acknowledged", ()):
        if standing[key].is_said_once:
            del standing[key]
        else:
            standing[key] = standing[key]._replace(acknowledged=True)
    if (change := alarm_in(kind, data)) is None:
        return None
    before = standing.pop(change.alarm.key, None)
    if change.active:
        standing[change.alarm.key] = change.alarm
        for old in [k for k, alarm in standing.items() if alarm.is_said_once][:-_MOST_SAID_ONCE]:
            del standing[old]
    return change if change.active or before else None
