"""Finds a stretch of a journal, and sums it up from the fewest entries that give it exactly."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, pairwise
from typing import Any

from daq import progress
from daq.store._entries import Entry
from daq.store._outlines import (
    KINDS,
    SPAN_SCANS,
    SPANS,
    Cell,
    Rows,
    Span,
    is_outlined,
    joined,
    spans_in,
)
from daq.store._store import Store

_EVERY_SCAN = 2000
"""Up to so many entries, each scan is a span of its own."""
_FEWEST_SPANS, _MOST_SPANS = 250, 800
_NEARBY, _OUTLINES_AT_ONCE = 8, 16


def first_seq(store: Store, last: Entry, holds: Callable[[Entry], bool]) -> int:
    """From which on `holds` is true of every scan; past the scan `last` if it is true of none."""

    def holds_at(seq: int) -> bool:
        return holds(next(store.entries(last.run, seq - 1, "scan", page=1), last))

    return bisect_left(range(last.seq + 1), True, key=holds_at)


def spans_of(
    store: Store, first: Entry, last: Entry, excluded: Sequence[Mapping[str, Any]] = ()
) -> list[Span]:
    """From the scan `first` to the scan `last`, in as many spans as a chart can show.

    The readings that are `excluded` count as missing ones.
    """
    header, entries = store.first(first.run).data, last.seq - first.seq + 1
    sizes = [SPAN_SCANS * SPANS**n for n in range(len(KINDS))] if is_outlined(header) else []
    level = sum(entries >= _FEWEST_SPANS * size for size in sizes)

    def thinned(spans: Iterable[Span]) -> list[Span]:
        groups = groupby(spans, lambda span: (span.first - first.seq) * _MOST_SPANS // entries)
        return [joined(list(group)) for _, group in groups]

    reader = _Reader(store, first.run, header, scans_per_span(entries), thinned)
    cuts = [
        (list(header["channels"]).index(each["channel"]), *_seqs(store, last, each))
        for each in excluded
    ]
    inner = (seq for _, *seqs in cuts for seq in seqs if first.seq < seq <= last.seq)
    spans: list[Span] = []
    for begin, end in pairwise(sorted({first.seq, *inner, last.seq + 1})):
        found = reader.cover(level, begin, end - 1)
        columns = {column for column, since, until in cuts if since <= begin < until}
        spans += [_without(span, columns) for span in found] if columns else found
    return spans if entries <= _EVERY_SCAN or len(spans) <= _MOST_SPANS else thinned(spans)


def scans_per_span(entries: int) -> int:
    return 1 if entries <= _EVERY_SCAN else -(-entries // _MOST_SPANS)


def spans_of_scans(
    header: Mapping[str, Any], entries: Iterable[Entry], size: int, until: int
) -> Iterator[Span]:
    """Of `size` scans each. Entries after the seq `until` give only the last scan's live values."""
    scans = Rows(header)
    for entry in entries:
        if entry.kind == "scan" and entry.seq <= until:
            scans.add(entry.seq, entry.time_s, entry.data)
            if len(scans.rows) > size:
                yield scans.take(size)
        elif entry.kind in ("scan", KINDS[0]):
            if header.get("live"):
                scans.complete(entry.data)
            if entry.seq > until:
                break
    if scans.rows:
        yield scans.take(size)


def _seqs(store: Store, last: Entry, excluded: Mapping[str, Any]) -> tuple[int, int]:
    return (
        first_seq(store, last, lambda entry: entry.time_s >= excluded["from_s"]),
        first_seq(store, last, lambda entry: entry.time_s >= excluded["to_s"]),
    )


def _without(span: Span, columns: set[int]) -> Span:
    def blank(cell: Cell) -> Cell:
        return Cell.without_value(cell.low_s if cell.missing_s is None else cell.missing_s)

    cells = [blank(Cell(*c)) if n in columns else c for n, c in enumerate(span.cells)]
    return span._replace(cells=cells)


class _Reader:
    """Outlines are `thinned` as they are read, so that a longer run takes no more memory."""

    def __init__(
        self,
        store: Store,
        run: str,
        header: Mapping[str, Any],
        size: int,
        thinned: Callable[[Iterable[Span]], list[Span]],
    ) -> None:
        self._store, self._run, self._header, self._size = store, run, header, size
        self._thinned = thinned

    def cover(self, level: int, first: int, last: int) -> list[Span]:
        """The spans of this level that lie within, and finer ones for what they leave over."""
        if first > last:
            return []
        if level == 0:
            return self._of_scans(first, last)
        if not (spans := self._thinned(self._of_outlines(level, first, last))):
            return self.cover(level - 1, first, last)
        before = self.cover(level - 1, first, spans[0].first - 1)
        return [*before, *spans, *self.cover(level - 1, spans[-1].last + 1, last)]

    def _of_outlines(self, level: int, first: int, last: int) -> Iterator[Span]:
        page = min((last - first) // (SPAN_SCANS * SPANS**level) + 2, _OUTLINES_AT_ONCE)
        for outline in self._store.entries(self._run, first, KINDS[level - 1], page):
            yield from (s for s in spans_in(outline) if first <= s.first and s.last <= last)
            if outline.seq > last:
                return

    def _of_scans(self, first: int, last: int) -> list[Span]:
        stored = self._store.entries(self._run, first - 1, until=last)
        within = progress.counted(stored, "Reading scans", last - first + 1)
        after = self._store.entries(self._run, last, page=_NEARBY)
        entries = chain(within, after) if self._header.get("live") else within
        return list(spans_of_scans(self._header, entries, self._size, last))
