"""Small operations on recorded series."""

import numpy as np
from numpy.typing import ArrayLike

from procedures._errors import ProcedureError
from procedures._outcome import Record
from procedures.uncertainty import Array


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


def furthest(values: ArrayLike, centre: float) -> float:
    series = np.asarray(values, float)
    return float(series[np.nanargmax(np.abs(series - centre))])
