"""Checks a journal's hash chain, and copies a journal without breaking it."""

import platform
from collections.abc import Iterable, Iterator
from itertools import islice

from daq.errors import DaqError
from daq.store._entries import Entry, encode_body
from daq.store._outlines import KINDS, Outliner, is_outlined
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


def copy_journal(source: Store, target: Store, row: RunRow) -> int:
    """Add what `target` lacks, and return how many entries that was. There it is marked a copy.

    A copy that goes back into a file on the computer that made it is no longer one.
    """
    theirs = target.last(row.id)
    if theirs is not None and theirs != source.entry(row.id, theirs.seq):
        raise BrokenChainError(theirs.seq, "is not the same here and there; `daq verify` both")
    goes_home = bool(row.copied) and row.host == platform.node() and target.path is not None
    if theirs is not None and not row.copied and not (target.row(row.id) or row).copied:
        target.mark_copied(row.id)
    after = -1 if theirs is None else theirs.seq
    lacking = source.counted_entries(row.id, f"Copying {row.id}", after)
    return extend(target, row._replace(copied=not goes_home), lacking, theirs)


def checked_outlines(entries: Iterable[Entry]) -> Iterator[Entry]:
    """Raises at the first outline that is not what its scans give. Charts are drawn from them."""
    outliner = None
    for entry in entries:
        try:
            if entry.seq == 0 and is_outlined(header := entry.data):
                outliner = Outliner(header)
            elif outliner and entry.kind == "scan":
                outliner.add(entry.seq, entry.time_s, entry.data)
            elif outliner and entry.kind in KINDS:
                data = entry.data
                if encode_body(outliner.spans(entry.kind, data)) != encode_body(data["spans"]):
                    raise BrokenChainError(
                        entry.seq, f"(the outline at {entry.time_s} s) disagrees with its scans"
                    )
        except (ValueError, TypeError, LookupError, ArithmeticError):
            raise BrokenChainError(entry.seq, f"({_described(entry)}) cannot be read") from None
        yield entry


def _described(entry: Entry) -> str:
    return f"the {entry.kind} at {entry.time_s} s"
