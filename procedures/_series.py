"""Small operations on recorded series."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from procedures._errors import ProcedureError
from procedures._outcome import Record
from procedures.screen import Screen, Suspect
from procedures.uncertainty import Array

_MOST_SCANS_IN_A_GAP = 1000


def require_record(record: Record | None, procedure: str) -> Record:
    if record is None:
        raise ProcedureError(f"{procedure} needs a data file: daq analyse {procedure} FILE")
    return record


def bridged(time_s: Array, values: Array, name: str) -> Array:
    """Draw straight lines across missing readings. The caller reports them."""
    good = np.isfinite(values)
    if not good.any():
        raise ProcedureError(f"{name} has no good reading")
    return np.asarray(np.interp(time_s, time_s[good], values[good]), float)


def given_or_measured(given: float | None, measured: Array | None, key: str, what: str) -> float:
    """A typed value comes first, then the mean of a channel's good readings."""
    if given is not None:
        return given
    if measured is None or not np.isfinite(measured).any():
        raise ProcedureError(f"{what} was not recorded; give it with --set {key}=VALUE")
    return float(np.nanmean(measured))


def complete_scans(record: Record, *names: str) -> tuple[Array, ...]:
    """The times and values of the scans in which all these channels are good."""
    table = np.array([record.channels[name] for name in names])
    good = np.isfinite(table).all(axis=0)
    if good.sum() < 2:
        raise ProcedureError(f"fewer than two scans have good readings of {' and '.join(names)}")
    return record.time_s[good], *table[:, good]


def between(record: Record, from_s: float, to_s: float) -> Record:
    scans = slice(
        np.searchsorted(record.time_s, from_s), np.searchsorted(record.time_s, to_s, "right")
    )
    channels = {name: series[scans] for name, series in record.channels.items()}
    return replace(record, time_s=record.time_s[scans], channels=channels)


def furthest(values: ArrayLike, centre: float) -> float:
    series = np.asarray(values, float)
    return float(series[np.nanargmax(np.abs(series - centre))])


def screened(
    record: Record, screen: Screen, handled_until_s: float = -math.inf
) -> tuple[Suspect, ...]:
    """The record goes through the screen scan by scan, as it would have done live."""
    names = list(screen.signals)
    columns = (map(float, record.channels[name]) for name in names)
    for time_s, *values in zip(map(float, record.time_s), *columns, strict=True):
        good = {n: v for n, v in zip(names, values, strict=True) if math.isfinite(v)}
        screen.take(time_s, good, time_s < handled_until_s)
    screen.finish()
    return screen.since()


def scans_of(time_s: Array, stretch: Suspect) -> slice:
    """The nearest scan stands for each end, since a record may hold means of several."""
    middles_s = (time_s[1:] + time_s[:-1]) / 2
    first, last = np.searchsorted(middles_s, (stretch.from_s, stretch.to_s))
    return slice(int(first), int(last) + 1)


def bridged_over(record: Record, suspects: Iterable[Suspect]) -> Record:
    """A copy with straight lines in place of frozen and wild readings. Gaps stay gaps."""
    channels, time_s = dict(record.channels), record.time_s
    doubted = {name: np.zeros(len(time_s), bool) for name in channels}
    for found in suspects:
        if found.kind in ("frozen", "wild") and found.channel in channels:
            doubted[found.channel][scans_of(time_s, found)] = True
    for name, series in record.channels.items():
        read = np.isfinite(series)
        if doubted[name].any() and (good := read & ~doubted[name]).any():
            channels[name] = np.where(read, np.interp(time_s, time_s[good], series[good]), np.nan)
    return replace(record, channels=channels)


def on_its_grid(record: Record) -> Record:
    """Where nearly all scans keep one interval, those that are absent are put in as NaN."""
    steps_s = np.diff(record.time_s)
    if len(steps_s) < 2:
        return record
    intervals = np.round(steps_s / np.median(steps_s))
    absent = (intervals - 1).clip(0, _MOST_SCANS_IN_A_GAP).astype(int)
    if not absent.any() or np.mean(intervals == 1) < 0.9:
        return record
    places = np.r_[0, np.cumsum(absent + 1)]
    channels = {name: np.full(places[-1] + 1, np.nan) for name in record.channels}
    for name, series in record.channels.items():
        channels[name][places] = series
    time_s = np.interp(np.arange(places[-1] + 1), places, record.time_s)
    return replace(record, time_s=time_s, channels=channels)


def gaps(record: Record, name: str) -> Iterator[Suspect]:
    edges = np.flatnonzero(np.diff(np.r_[False, np.isnan(record.channels[name]), False]))
    for first, after in edges.reshape(-1, 2):
        yield Suspect(name, "missing", float(record.time_s[first]), float(record.time_s[after - 1]))
