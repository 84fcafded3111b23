"""Where θ is heading on a plateau, and whether it has arrived.

θ approaches its final value exponentially, with the room's daily cycle on top. Means over whole
days cancel that cycle, and shrink towards the final value by a fixed ratio from day to day.
"""

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel

from procedures.uncertainty import Array

DAY_S = 86_400.0

_TIME_CONSTANTS_S: list[float] = (3600 * np.geomspace(8, 120, 80)).tolist()
_FEWEST_HOURS = 4
_HOURS_FOR_A_DAY = 20


class Approach(BaseModel):
    """The slope is known once two whole days have been seen."""

    final_k: float
    time_constant_s: float
    remainder_k: float
    slope_k_per_day: float | None = None

    def is_steady(self, slope_k_per_day: float, remainder_k: float) -> bool:
        if self.slope_k_per_day is None:
            return False
        return abs(self.slope_k_per_day) <= slope_k_per_day and abs(self.remainder_k) <= remainder_k

    def time_to_s(self, remainder_k: float) -> float:
        """How long until no more than `remainder_k` is left."""
        return self.time_constant_s * math.log(max(abs(self.remainder_k) / remainder_k, 1))

    def after(self, theta_k: float, elapsed_s: float) -> float:
        """Where an undisturbed θ would have gone."""
        return self.final_k + (theta_k - self.final_k) * math.exp(-elapsed_s / self.time_constant_s)


def last_day(time_s: Array, days_back: int = 0) -> NDArray[np.bool]:
    """A mask of the hourly means in the last 24 h, or in a day before that."""
    end_s = time_s[-1] + 1800 - days_back * DAY_S
    return np.asarray((time_s > end_s - DAY_S) & (time_s <= end_s))


def approach(time_s: Array, theta_k: Array) -> Approach | None:
    """From hourly means since the plateau began. None while there are too few."""
    if len(time_s) < _FEWEST_HOURS:
        return None
    elapsed_s = time_s - time_s[0]
    steady_terms = [np.ones_like(time_s)]
    if elapsed_s[-1] > 1.5 * DAY_S:
        steady_terms += [wave(math.tau * time_s / DAY_S) for wave in (np.sin, np.cos)]

    def fit(time_constant_s: float) -> tuple[float, float, float]:
        basis = np.column_stack([*steady_terms, np.exp(-elapsed_s / time_constant_s)])
        weights = np.linalg.lstsq(basis, theta_k)[0]
        return float(np.sum((basis @ weights - theta_k) ** 2)), time_constant_s, float(weights[0])

    # Coarse, then fine about the best.
    best = min(range(0, len(_TIME_CONSTANTS_S), 8), key=lambda i: fit(_TIME_CONSTANTS_S[i]))
    _, time_constant_s, final_k = min(map(fit, _TIME_CONSTANTS_S[max(best - 7, 0) : best + 8]))

    days = [last_day(time_s, back) for back in (1, 0)]
    if min(day.sum() for day in days) < _HOURS_FOR_A_DAY:
        return Approach(
            final_k=final_k, time_constant_s=time_constant_s, remainder_k=final_k - theta_k[-1]
        )
    yesterday_k, today_k = (float(theta_k[day].mean()) for day in days)
    remainder_k = (today_k - yesterday_k) / math.expm1(DAY_S / time_constant_s)
    return Approach(
        final_k=today_k + remainder_k,
        time_constant_s=time_constant_s,
        remainder_k=remainder_k,
        slope_k_per_day=today_k - yesterday_k,
    )
