"""Finds the scans between two moments, as users state them."""

import math
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from daq import durations, progress
from daq.errors import InputError
from daq.rounding import duration
from daq.store import Entry, Store, amended_scans, first_seq
from daq.stretches._wall_clock import local_text

Moment = float | str | datetime | None
"""Seconds from the run's start; a duration from it, such as "1d12h"; or a clock time."""

_FORMS = "90, 10m or 1d12h from the run's start, or a clock time such as '2026-03-01 14:30'"
_DAY = timedelta(days=1)


class Stretch(NamedTuple):
    """Its first scan and its last."""

    first: Entry
    last: Entry

    @property
    def length(self) -> int:
        """In entries, which are nearly all scans."""
        return self.last.seq - self.first.seq + 1

    def has(self, time_s: float) -> bool:
        return self.first.time_s <= time_s <= self.last.time_s

    def scans(self, store: Store, title: str) -> Iterator[Entry]:
        """As the run's latest revision takes them. `title` is for their progress."""
        run = self.first.run
        stored = store.entries(run, self.first.seq - 1, "scan", until=self.last.seq)
        return progress.counted(amended_scans(store, run, stored), title, self.length)


def find_stretch(store: Store, run: str, from_: Moment = None, to: Moment = None) -> Stretch | None:
    """With both ends included. None if no scan lies there."""
    first, last = next(store.entries(run, kind="scan", page=1), None), store.last(run, "scan")
    if first is None or last is None:
        return None
    whole = Stretch(first, last)
    begin, end = _read(from_, "--from", whole), _read(to, "--to", whole)
    if begin is not None:
        seq = first_seq(store, whole.last, lambda scan: _after(scan, begin) >= 0)
        first = next(store.entries(run, seq - 1, "scan", page=1), None)
    if end is not None:
        seq = first_seq(store, whole.last, lambda scan: _after(scan, end) > 0)
        last = store.last(run, "scan", until=seq - 1)
    return Stretch(first, last) if first and last and first.seq <= last.seq else None


def required_stretch(store: Store, run: str, from_: Moment = None, to: Moment = None) -> Stretch:
    if (found := find_stretch(store, run, from_, to)) is not None:
        return found
    if (whole := find_stretch(store, run)) is None:
        raise InputError(f"run {run} has no scans")
    began, ended = (local_text(scan.utc_us / 1e6) for scan in whole)
    raise InputError(
        f"run {run} has no scan in that stretch. It lasts {duration(whole.last.time_s)}, from "
        f"{began} to {ended}; give a --from and a later --to within that"
    )


def stated_stretch(store: Store, run: str, from_: Moment, to: Moment) -> Stretch | None:
    """None if neither end is given."""
    return None if from_ is None and to is None else required_stretch(store, run, from_, to)


def _after(scan: Entry, moment: float | datetime) -> float:
    """By how much the scan is later. Clock times are compared as they are printed, in seconds."""
    if isinstance(moment, datetime):
        return math.floor(scan.utc_us / 1e6) - math.floor(moment.timestamp())
    return round(scan.time_s - moment, 6)


def _read(moment: Moment, option: str, whole: Stretch) -> float | datetime | None:
    if moment is None or (isinstance(moment, int | float) and math.isfinite(moment)):
        return moment
    try:
        if isinstance(moment, datetime):
            return moment.astimezone()
        text = str(moment).strip()
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            # A day by itself means all of it, at either end.
            edge = time.max if option == "--to" else time.min
            return datetime.combine(date.fromisoformat(text), edge).astimezone()
        if re.match(r"\d{4}-\d\d-\d\d[ T]", text):
            return datetime.fromisoformat(text).astimezone()
        if not re.fullmatch(r"\d\d?:\d\d(:\d\d)?", text):
            return durations.seconds(text, option)
        clock = time(*map(int, text.split(":")))  # type: ignore[arg-type]
    except (ValueError, OverflowError, OSError, InputError):
        raise InputError(f"{option}: {str(moment)[:40]!r} is no time; write {_FORMS}") from None
    return _on_its_day(clock, option, whole)


def _on_its_day(clock: time, option: str, whole: Stretch) -> datetime:
    """The one time that the clock showed this during the run, or else the nearest."""
    began, ended = (datetime.fromtimestamp(scan.utc_us // 10**6).astimezone() for scan in whole)
    days = range(-1, (ended - began).days + 3)
    times = [datetime.combine(began.date() + n * _DAY, clock).astimezone() for n in days]
    if len(within := [each for each in times if began <= each <= ended]) > 1:
        raise InputError(
            f"{option}: the clock showed {clock} on {len(within)} days of this run; give the "
            f"date too, as in '{within[0]:%Y-%m-%d %H:%M:%S}'"
        )
    return min(times or [began], key=lambda each: max(began - each, each - ended))
