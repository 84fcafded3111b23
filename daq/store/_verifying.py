"""Checks a run's journal together with the small journals that belong to it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypedDict

from daq import progress
from daq.store._chain import BrokenChainError, checked_outlines, checked_run
from daq.store._entries import Entry
from daq.store._records import amendment_id
from daq.store._rows import ABOUT, AMENDMENT, RECORDS, REPORT, STANDS_ON, RunRow
from daq.store._store import Store


class Verdict(TypedDict):
    """`entries` and `hash` are of the part of the run's own journal that is intact.

    `entry` is the first that is not, in `journal`. `records` has the hash of each other journal
    that was found intact: amendments, attachments, issued reports and the runs of a series.
    """

    run: str
    intact: bool
    entries: int
    hash: str
    entry: int | None
    problem: str | None
    journal: str | None
    records: dict[str, str]


class Source(NamedTuple):
    """A journal, in a store or in an archive. `length` is about how many entries it has."""

    row: RunRow
    entries: Callable[[], Iterator[Entry]]
    length: int | None = None

    def counted(self, verb: str) -> Iterator[Entry]:
        """Its entries, for work whose progress is to be shown."""
        return progress.counted(self.entries(), f"{verb} {self.row.id}", self.length)

    def footings(self) -> list[dict[str, Any]]:
        """No entry is trusted yet, so a damaged one gives none."""
        with suppress(StopIteration, ValueError, LookupError, TypeError):
            named = next(self.entries()).data.get("stands_on", ())
            return [{key: each[key] for key in ("journal", "seq", "hash")} for each in named]
        return []


def _source(store: Store, row: RunRow) -> Source:
    last = store.last(row.id)
    return Source(row, partial(store.entries, row.id), last.seq + 1 if last else 0)


def family_of(store: Store, row: RunRow) -> list[Source]:
    """The run first; then all that is about it, and all that any of these stands on."""
    family = {row.id: _source(store, row)}
    waiting = [row.id]
    while waiting:
        source = family[waiting.pop(0)]
        footings = (store.row(str(each["journal"])) for each in source.footings())
        for other in (*store.linked(source.row.id, ABOUT), *footings):
            if other is not None and other.id not in family:
                family[other.id] = _source(store, other)
                waiting.append(other.id)
    return list(family.values())


def verdict_on(family: Sequence[Source], beside: Sequence[Source] = ()) -> Verdict:
    """Of the journals `beside`, what they stand on need not be at hand."""
    run = family[0].row.id
    verdict = Verdict(
        run=run,
        intact=False,
        entries=0,
        hash="",
        entry=None,
        problem=None,
        journal=None,
        records={},
    )
    footings = [(source, each) for source in (*family, *beside) for each in source.footings()]
    wanted = {(str(each["journal"]), str(each["seq"])) for _, each in footings}
    hashes: dict[tuple[str, str], str] = {}
    try:
        for source in (*family, *beside):
            for entry in checked_outlines(checked_run(source.row, source.counted("Checking"))):
                if (key := (source.row.id, str(entry.seq))) in wanted:
                    hashes[key] = entry.hash.hex()
                if source.row.id == run:
                    verdict["entries"], verdict["hash"] = entry.seq + 1, entry.hash.hex()
            if source.row.id != run:
                verdict["records"][source.row.id] = entry.hash.hex()
        for source, each in footings:
            found = hashes.get((str(each["journal"]), str(each["seq"])))
            if found != each["hash"] and (found or source in family):
                what = "has been written anew" if found else "has been removed"
                raise BrokenChainError(0, f"stands on {each['journal']}, which {what}")
    except BrokenChainError as error:
        row = source.row
        kind = row.procedure if row.procedure in RECORDS else "run"
        where = "" if row.id == run else f"in {kind} {row.id}, "
        verdict["entry"], verdict["journal"] = error.seq, row.id
        verdict["problem"] = f"{where}{error}"
    verdict["intact"] = verdict["problem"] is None
    return verdict


def stored_verdict(store: Store, row: RunRow) -> Verdict:
    """Also of each kept series that the run is in, with its reports; and of the store's index."""
    family = family_of(store, row)
    beside = {
        other.id: _source(store, other)
        for series in store.linked(row.id, STANDS_ON)
        for other in (series, *store.linked(series.id, ABOUT))
        if all(other.id != source.row.id for source in family)
    }
    verdict = verdict_on(family, list(beside.values()))
    for run in (source.row.id for source in family if source.row.procedure not in RECORDS):
        if verdict["intact"] and (hidden := _hidden(store, run)):
            verdict["intact"], verdict["journal"] = False, hidden
            verdict["problem"] = f"{hidden} has been removed from the list of runs"
    return verdict


def _hidden(store: Store, run: str) -> str | None:
    """A journal of this run that no view would show, though some trace of it remains."""
    shown = store.linked(run, ABOUT)
    following = amendment_id(run, 1 + sum(row.procedure == AMENDMENT for row in shown))
    reports = (row.id for row in store.linked(run, STANDS_ON, REPORT))
    own = [ident for ident in reports if store.first(ident).data.get("about") == run]
    traces = {*own, *store.traces_of(run), *([following] if store.last(following) else [])}
    return min(traces - {row.id for row in shown}, default=None)
