"""Outlines: entries that sum up the scans before them, so that a month is drawn from a few.

An outline of level 1 has a span for each 32 scans since the one before. An outline of a higher
level has a span for each outline of the level below. They follow from the scans alone, so a run
that is resumed goes on with them, and `daq verify` computes them again.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, Self

from daq.store._entries import Entry
from daq.store._store import Store

KINDS = ("outline1", "outline2", "outline3", "outline4")
SPAN_SCANS, SPANS = 32, 16

LIVE_BEFORE = "live_before"
"""A scan is stored before its machine sees it. So what the machine then showed is stored under
this key with the next scan, or with an outline if that comes first."""

Row = list[Any]
"""A scan's seq and time, its channels' values, and then the live values of its machine."""


class Cell(NamedTuple):
    """One quantity over some scans. `missing_s` is the time of the first that lacks it."""

    low: float | None
    low_s: float | None
    high: float | None
    high_s: float | None
    mean: float | None
    readings: int
    missing_s: float | None

    @classmethod
    def without_value(cls, missing_s: float | None) -> Self:
        return cls(None, None, None, None, None, 0, missing_s)


class Span(NamedTuple):
    """The scans from entry `first` to entry `last`. Each of `cells` is in the order of `Cell`."""

    first: int
    last: int
    scans: int
    cells: Sequence[Sequence[Any]]


def is_outlined(header: Mapping[str, Any]) -> bool:
    """Earlier versions wrote no outlines, and one of their runs gets none when it is resumed."""
    return bool(header.get("outlined"))


def span_of(rows: Sequence[Row]) -> Span:
    seqs, times, *columns = zip(*rows, strict=True)
    return Span(seqs[0], seqs[-1], len(rows), [_cell(times, column) for column in columns])


def _cell(times: Sequence[float], values: Sequence[Any]) -> Sequence[Any]:
    """Of equal values, the lowest is the first and the highest is the last."""
    missing_s = None
    if None in values:
        missing_s = times[values.index(None)]
        times = [at for at, value in zip(times, values, strict=True) if value is not None]
        if not (values := [value for value in values if value is not None]):
            return Cell.without_value(missing_s)
    low, high, count = min(values), max(values), len(values)
    # The sum of the shares cannot overflow, and fsum gives the same on every computer.
    mean = low if low == high else math.fsum([value / count for value in values])
    high_s = times[-1 - values[::-1].index(high)]
    return low, times[values.index(low)], high, high_s, mean, count, missing_s


def joined(spans: Sequence[Span]) -> Span:
    """They are in order."""
    if len(spans) == 1:
        return spans[0]
    cells = [_joined(own) for own in zip(*(span.cells for span in spans), strict=True)]
    return Span(spans[0].first, spans[-1].last, sum(span.scans for span in spans), cells)


def _joined(cells: Sequence[Sequence[Any]]) -> Sequence[Any]:
    missing_s = next((cell[6] for cell in cells if cell[6] is not None), None)
    if not (filled := [cell for cell in cells if cell[5]]):
        return Cell.without_value(missing_s)
    lows, lows_s, highs, highs_s, means, counts, _ = zip(*filled, strict=True)
    low, high, count = min(lows), max(highs), sum(counts)
    shares = [mean * (n / count) for mean, n in zip(means, counts, strict=True)]
    mean = low if low == high else math.fsum(shares)
    high_s = highs_s[-1 - highs[::-1].index(high)]
    return low, lows_s[lows.index(low)], high, high_s, mean, count, missing_s


class Rows:
    """Gathers scans, each with the live values that a later entry gives it."""

    def __init__(self, header: Mapping[str, Any]) -> None:
        self.rows: list[Row] = []
        self._unknown = [None] * len(header.get("live", ()))

    def add(self, seq: int, time_s: float, body: Mapping[str, Any]) -> None:
        self.complete(body)
        self.rows.append([seq, time_s, *body["values"], *self._unknown])

    def complete(self, body: Mapping[str, Any]) -> None:
        if self.rows and (live := body.get(LIVE_BEFORE)):
            self.rows[-1][-len(live) :] = live

    def take(self, count: int) -> Span:
        """Of the oldest rows, which it then forgets."""
        span = span_of(self.rows[:count])
        del self.rows[:count]
        return span


class Outliner:
    """Is given a journal's scans in order, and gives the spans of each outline."""

    def __init__(self, header: Mapping[str, Any]) -> None:
        self._scans = Rows(header)
        self._waiting: dict[str, list[Span]] = {kind: [] for kind in KINDS}

    @classmethod
    def going_on(cls, store: Store, run: str, header: Mapping[str, Any]) -> Self:
        """As it stood at the run's last entry. It reads about one outline's worth of scans."""
        outliner = cls(header)
        for below, kind in zip(("scan", *KINDS), KINDS, strict=False):
            latest = store.last(run, kind)
            for entry in store.entries(run, latest.seq if latest else -1, below):
                if below == "scan":
                    outliner.add(entry.seq, entry.time_s, entry.data)
                else:
                    outliner._waiting[kind].append(joined(spans_in(entry)))
        return outliner

    def add(self, seq: int, time_s: float, scan: Mapping[str, Any]) -> None:
        self._scans.add(seq, time_s, scan)
        if len(self._scans.rows) > SPAN_SCANS:
            self._waiting[KINDS[0]].append(self._scans.take(SPAN_SCANS))

    @property
    def is_due(self) -> bool:
        return SPAN_SCANS * len(self._waiting[KINDS[0]]) + len(self._scans.rows) >= (
            SPAN_SCANS * SPANS
        )

    def outlines(self, live: Mapping[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
        """The kind and body of one of level 1, and of each higher one that it completes."""
        yield KINDS[0], {**live, "spans": self.spans(KINDS[0], live)}
        for kind in KINDS[1:]:
            if len(self._waiting[kind]) >= SPANS:
                yield kind, {"spans": self.spans(kind, {})}

    def spans(self, kind: str, body: Mapping[str, Any]) -> list[Span]:
        """Of an outline that comes now, and whose body may hold the last scan's live values."""
        if kind == KINDS[0] and self._scans.rows:
            self._scans.complete(body)
            self._waiting[kind].append(self._scans.take(SPAN_SCANS))
        spans, self._waiting[kind] = self._waiting[kind], []
        if spans and kind != KINDS[-1]:
            self._waiting[KINDS[KINDS.index(kind) + 1]].append(joined(spans))
        return spans


def spans_in(outline: Entry) -> list[Span]:
    return list(map(Span._make, outline.data["spans"]))


def with_outlines(
    header: Mapping[str, Any], last: Entry, scans: Iterable[tuple[float, float, Mapping[str, Any]]]
) -> Iterator[Entry]:
    """The entries after `last`, for scans that are at hand: each a time, a UTC and a body."""
    outliner = Outliner(header)
    for time_s, utc_s, body in scans:
        yield (last := Entry.after(last, last.run, "scan", time_s, utc_s, body))
        outliner.add(last.seq, last.time_s, body)
        for kind, outline in outliner.outlines({}) if outliner.is_due else ():
            yield (last := Entry.after(last, last.run, kind, time_s, utc_s, outline))
