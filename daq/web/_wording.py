"""What a journal or a bench says, as an operator should read it.

A journal names things by their keys, so that programs can follow it. The console shows titles.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache, lru_cache
from typing import Any

from daq import registry
from daq.bench import Bench
from daq.errors import InputError
from daq.quality import fitting
from daq.reports import Words
from daq.reports.results import labelled
from daq.rounding import on_clock
from daq.store import Message, RunClock
from procedures import Procedure

# A key that is a plain word, such as `light`, is known for a key only as a sentence's subject.
_SUBJECTS = re.compile(
    r"(?:^|(?<=: ))\w+(?:, \w+)*(?= (?:is|may|could|cannot|stays|gives|must) |: )"
)
_TABLE = re.compile(r"\{ (\w+ = .*) \}")
_TRUTHS = {"true": True, "false": False, "none": None}
_TEXTS_KEPT = 2000


def declared(name: str) -> Procedure | None:
    """None for a log, and for a procedure that is not installed on this computer."""
    try:
        return registry.procedure(name)
    except InputError:
        return None


def bench_titles(bench: Bench) -> dict[str, str]:
    """Of its instruments, channels and outputs: the bench file's, or else a procedure's."""
    roles = {
        each.name: each.title
        for procedure in reversed(fitting(bench))
        for declared in (procedure.channels, procedure.outputs)
        for each in declared
    }
    for position, wired in bench.sections.positions.items():
        roles |= {own: f"{roles[role]} {position}" for role, own in wired.items() if role in roles}
    names = (*bench.instruments, *bench.channels, *bench.outputs)
    titles = {name: roles.get(name) or Words().key(name)[0] for name in names}
    return titles | {name: spec.title for name, spec in bench.channels.items() if spec.title}


class Wording:
    """`titles` are those of further names, such as a bench's."""

    def __init__(self, procedures: Iterable[Procedure], titles: Mapping[str, str] = {}) -> None:
        procedures = list(procedures)
        self.words = Words().about(procedures)
        self.words.names |= titles
        self._observed = {each.name: each.title for p in procedures for each in p.observations}
        self._asked = {q.name: q.answer.model_fields for p in procedures for q in p.prompts}
        self._entry = re.compile(rf"(.*?): ({'|'.join(self._observed | self._asked)})( \w+=.*)?")
        # A live page asks for the same texts twice a second, in the process that scans.
        self.text = lru_cache(_TEXTS_KEPT)(self._text)
        self._said_by_operator = lru_cache(_TEXTS_KEPT)(self._entered)

    def messages(self, told: Collection[Message], clock: RunClock) -> list[dict[str, Any]]:
        """Each also has its `stamp` on the test's clock, and its text as it is `shown`."""
        times = stamps([message.time_s for message in told], clock)
        return [
            vars(message)
            | {
                "stamp": times[message.time_s],
                "shown": (self._said_by_operator if message.level == "entry" else self.text)(
                    message.text
                ),
            }
            for message in told
        ]

    def _text(self, text: str) -> str:
        names = self.words.names
        text = _TABLE.sub(lambda table: self._values(re.split(", (?=\\w+ = )", table[1])), text)
        text = _SUBJECTS.sub(lambda s: ", ".join(names.get(n, n) for n in s[0].split(", ")), text)
        return self.words.sentence(text)

    def _entered(self, text: str) -> str:
        """A note stays as it was typed."""
        by, is_acknowledgement, alarms = text.partition(": note: acknowledged: ")
        if is_acknowledgement:
            return f"{by} acknowledged: {'; '.join(map(self.text, alarms.split('; ')))}"
        if (entry := self._entry.fullmatch(text)) is None or ": note" in entry[1]:
            return text
        by, name, values = entry.groups("")
        if name not in self._asked:
            return f"{by}: {self._observed.get(name, name)}"
        pairs = re.split(rf" (?=(?:{'|'.join(self._asked[name])})=)", values)[1:] if values else ()
        return f"{by}: {self._values(pairs) or 'confirmed'}"

    def _values(self, assignments: Iterable[str]) -> str:
        def each() -> Iterator[str]:
            for assignment in assignments:
                key, _, text = (part.strip() for part in assignment.partition("="))
                if (value := _value_of(text)) is not None:
                    # A mass from a balance has more digits than a report would give it.
                    shown = f"{value:.7g}" if isinstance(value, float) else value
                    yield " ".join(labelled(key, shown, self.words))

        return "; ".join(each())


@cache
def wording_of(procedure: str) -> Wording:
    return Wording(filter(None, [declared(procedure)]))


def stamp(time_s: float, clock: RunClock) -> str:
    return on_clock(time_s, *clock).replace("-", "−")


def stamps(times_s: Collection[float], clock: RunClock) -> dict[float, str]:
    """A message has its scan's time. An entry between two scans may be what starts the clock."""
    zero_s = clock.zero_s or 0
    first_s = max((time_s for time_s in times_s if time_s <= zero_s), default=None)
    return {time_s: stamp(zero_s if time_s == first_s else time_s, clock) for time_s in times_s}


def _value_of(text: str) -> object:
    try:
        return float(text)
    except ValueError:
        return _TRUTHS.get(text.lower(), text or None)
