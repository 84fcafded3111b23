"""Checks a journal's hash chain, and copies a journal without breaking it."""

from collections.abc import Iterable, Iterator
from itertools import islice

from daq.errors import DaqError
from daq.store._entries import Entry
from daq.store._store import RUNNING, RunRow, Store

_BATCH = 2000


class BrokenChainError(DaqError):
    def __init__(self, seq: int, problem: str) -> None:
        super().__init__(f"entry {seq} {problem}")
        self.seq = seq


def checked(entries: Iterable[Entry], previous: Entry | None = None) -> Iterator[Entry]:
    """Raises at the first entry that was changed or removed."""
    for entry in entries:
        expected, link = (0, b"") if previous is None else (previous.seq + 1, previous.hash)
        if entry.seq != expected:
            after = f"(after {_described(previous)}) " if previous else ""
            raise BrokenChainError(expected, f"{after}has been removed")
        if entry.hash != entry.digest(link):
            raise BrokenChainError(entry.seq, f"({_described(entry)}) has been changed")
        yield (previous := entry)


def checked_run(row: RunRow, entries: Iterable[Entry]) -> Iterator[Entry]:
    """Also holds the run's row against its journal: a run that has ended has its end."""
    last = None
    for last in checked(entries):
        if last.seq == 0 and (last.run, last.data["procedure"], last.data["simulated"]) != (
            row.id,
            row.procedure,
            row.simulated,
        ):
            raise BrokenChainError(0, "disagrees with the list of runs, which has been changed")
        yield last
    if last is None or (row.state != RUNNING and last.kind != "end"):
        raise BrokenChainError(last.seq + 1 if last else 0, "and all after it have been removed")
    if row.state not in (RUNNING, last.data.get("state")):
        raise BrokenChainError(last.seq, "disagrees with the list of runs, which has been changed")


def extend(target: Store, row: RunRow, entries: Iterable[Entry], last: Entry | None) -> int:
    """Add what follows `last` in `target`, and return how many that was.

    Each commit leaves a sound journal, whose state is that of its last entry.
    """
    count, stored, following = 0, None, checked(entries, last)
    while batch := list(islice(following, _BATCH)):
        state = batch[-1].data["state"] if batch[-1].kind == "end" else RUNNING
        target.append(batch, None if state == stored else row._replace(state=state))
        stored = state
        count += len(batch)
    return count


def _described(entry: Entry) -> str:
    return f"the {entry.kind} at {entry.time_s} s"
