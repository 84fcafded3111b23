"""Small operations on recorded series."""

import numpy as np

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
