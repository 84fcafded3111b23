"""What is worth telling someone who is away, as read from the journals of one bench."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from daq.alarms import OF_A_CUT, Alarms, together
from daq.errors import StoreError
from daq.plain_text import one_line
from daq.rounding import duration
from daq.store import Entry, Store

KINDS = ("success", "info", "warning", "failure")
"""Apprise's, from the least urgent."""


class Item(NamedTuple):
    """`key` is that of the alarm which it tells of."""

    utc_s: float
    kind: str
    text: str
    source: str = ""
    key: str | None = None

    @property
    def line(self) -> str:
        when = datetime.fromtimestamp(self.utc_s, UTC).astimezone()
        return one_line(f"{when:%Y-%m-%d %H:%M:%S %Z}  {self.text}  {self.source}").rstrip()


class _Run:
    def __init__(self, store: Store, run: str, told: int) -> None:
        header = store.first(run).data
        self.position: str | None = header.get("position")
        self.title = ", ".join(
            filter(None, (self.position, header["title"], header["inputs"].get("product")))
        )
        self.read = self.heard = told
        """The last entry read from the store, and the last that was heard from anywhere."""
        self.alarms = Alarms(entry for entry in store.events(run) if entry.seq <= told)
        self.prompt: Entry | None = None
        self.last: Entry | None = None

    @property
    def waits(self) -> bool:
        return any(key.startswith(OF_A_CUT) for key in self.alarms.standing)


class News:
    def __init__(self, store: Store, prompt_after_s: float) -> None:
        self.runs: dict[str, _Run] = {}
        self._store, self._prompt_after_s = store, prompt_after_s

    def unread(self, run: str, told: int, held: Sequence[Entry]) -> list[Entry]:
        """`held` are entries that wait in memory: a full disk is what must be told most of all."""
        entries = {entry.seq: entry for entry in held if entry.kind != "scan"}
        try:
            if (last := self._store.last(run)) is None:
                return []
            if run not in self.runs:
                self.runs[run] = _Run(self._store, run, told)
            state = self.runs[run]
            if last.seq > state.read:
                stored = [*self._store.events(run, state.read), last]
                entries |= {entry.seq: entry for entry in stored if entry.seq <= last.seq}
            state.read, state.last = last.seq, last
        except StoreError:
            if run not in self.runs:
                return []
        state = self.runs[run]
        fresh = [entries[seq] for seq in sorted(entries) if seq > state.heard]
        state.heard = fresh[-1].seq if fresh else state.heard
        return [entry for entry in fresh if entry.kind != "scan"]

    def items(self, entry: Entry) -> Iterator[Item]:
        run, data = self.runs[entry.run], entry.data
        utc_s, source = entry.utc_us / 1e6, f"({run.title}; run {entry.run})"
        if entry.kind == "prompt":
            run.prompt = entry
        elif entry.kind in ("phase", "end", "safe") or (
            entry.kind == "entry" and run.prompt and run.prompt.data["prompt"] == data["name"]
        ):
            run.prompt = None
        if entry.kind == "gap":
            yield Item(
                utc_s, "info", f"Going on after a gap of {duration(data['length_s'])}", source
            )
        elif entry.kind == "safe" and "left_for" in data:
            text = f"Interrupted until the service starts again: {data['left_for']}"
            yield Item(utc_s, "warning", text, source)
        elif entry.kind == "end":
            run.alarms = Alarms()
            yield _ending(entry, run.title)
        if entry.kind != "end" and (change := run.alarms.hear(entry.kind, data)):
            alarm, others = change.alarm, (r.alarms for r in self.runs.values() if r is not run)
            # A fault of the bench is told as the first run sees it begin, and the last sees it end.
            if not (alarm.is_of_the_bench and any(alarm.key in each.standing for each in others)):
                kind, label = ("failure", "ALARM") if change.active else ("success", "Ended")
                yield Item(utc_s, kind, f"{label}: {alarm.text}", source, alarm.key)

    def waiting(self) -> Iterator[Item]:
        """Each prompt is told of once, and only while it is still open."""
        for ident, run in self.runs.items():
            prompt, last = run.prompt, run.last
            if (
                prompt
                and last
                and (waited_s := last.time_s - prompt.time_s) >= self._prompt_after_s
            ):
                run.prompt = None
                text = f"Waiting for {duration(waited_s)}: {prompt.data['words']}"
                yield Item(last.utc_us / 1e6, "warning", text, f"({run.title}; run {ident})")

    def sign_of_life(self, utc_s: float) -> Iterator[Item]:
        going = {k: r for k, r in self.runs.items() if r.last and r.last.kind != "end"}
        alarms = together((run.position, run.alarms) for run in going.values())
        going = {ident: run for ident, run in going.items() if not run.waits}
        yield Item(utc_s, "info", f"Still at work. Runs: {len(going)}; alarms: {len(alarms)}")
        for ident, run in going.items():
            lasted = duration(run.last.time_s if run.last else 0)
            yield Item(utc_s, "info", f"Going for {lasted}", f"({run.title}; run {ident})")
        yield from (Item(utc_s, "info", f"Still in alarm: {alarm.text}") for alarm in alarms)


def _ending(entry: Entry, title: str) -> Item:
    document = entry.data
    verdict, kind, facts = document["state"], "failure", [document.get("reason")]
    if verdict == "completed":
        verdict, kind = ("valid", "success") if document["valid"] else ("not valid", "warning")
        facts += [
            f"failed: {check['title']}" for check in document["checks"] if not check["passed"]
        ]
        verdict = f"completed, {verdict}"
    detail = "; ".join([*filter(None, facts), f"run {entry.run}"])
    return Item(entry.utc_us / 1e6, kind, f"{title}: {verdict}", f"({detail})")
