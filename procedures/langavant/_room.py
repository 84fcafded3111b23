"""The room's temperature, which is judged on its hourly means."""

import numpy as np
from numpy.typing import ArrayLike

from procedures._outcome import Check
from procedures._series import furthest
from procedures.uncertainty import Array

ROOM_C, ROOM_MARGIN_K = 20, 1
HOUR_S = 3600


def room_check(means_c: ArrayLike) -> Check:
    return Check.near("room_temperature", furthest(means_c, ROOM_C), ROOM_C, ROOM_MARGIN_K, "°C")


def hourly_means_c(time_s: Array, room_c: Array) -> Array:
    """The last hour counts only where it is the only one, as it may have just begun."""
    hours = np.unique(time_s // HOUR_S, return_inverse=True)[1]
    means_c = np.bincount(hours, room_c) / np.bincount(hours)
    return np.asarray(means_c[: max(len(means_c) - 1, 1)], float)
