"""Invented specimens for the SBI rig, and the true figures of a burn."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate


@dataclass(frozen=True)
class Specimen:
    """Heat release rises to a peak and falls back to a plateau, while the main burner is on it."""

    peak_kw: float
    ignition_s: float = 0
    rise_s: float = 100
    plateau: float = 0
    smoke_m2_per_mj: float = 0
    droplets_at_s: float | None = None
    reaches_edge_at_s: float | None = None

    def heat_kw(self, exposed_s: float) -> float:
        x = max(exposed_s - self.ignition_s, 0) / self.rise_s
        hump = (x * math.exp(1 - x)) ** 3
        return self.peak_kw * (hump if x < 1 else self.plateau + (1 - self.plateau) * hump)


SPECIMENS = {
    "inert": Specimen(0),
    "plasterboard": Specimen(6, 40, 90, 0.1, 6),
    "treated-timber": Specimen(22, 40, 220, 0.45, 5),
    "timber": Specimen(75, 30, 210, 0.5, 4),
    "foam": Specimen(150, 20, 130, 0.1, 25, droplets_at_s=110),
    "runaway": Specimen(520, 30, 240, 0.8, 12, droplets_at_s=80, reaches_edge_at_s=120),
}


def true_figures(
    heat_kw: Sequence[float], smoke_m2_per_s: Sequence[float], step_s: float
) -> dict[str, float]:
    """The five results from the specimen's own heat and smoke, sampled from the burner switch."""

    def integral(rates: Sequence[float]) -> list[float]:
        return list(accumulate((rate * step_s for rate in rates), initial=0.0))

    def growth(total: list[float], window_s: float, least_rate: float, least_total: float) -> float:
        best = 0.0
        for i in range(1, min(len(total) - 1, round(1200 / step_s) + 1)):
            half = min(round(window_s / 2 / step_s), i, len(total) - 1 - i)
            mean = (total[i + half] - total[i - half]) / (2 * half * step_s)
            if mean > least_rate and total[i] > least_total:
                best = max(best, mean / (i * step_s))
        return best

    heat_kj, smoke_m2 = integral(heat_kw), integral(smoke_m2_per_s)
    ten_minutes = min(round(600 / step_s), len(heat_kw))
    return {
        "figra_02": 1e3 * growth(heat_kj, 30, 3, 200),
        "figra_04": 1e3 * growth(heat_kj, 30, 3, 400),
        "thr_600": heat_kj[ten_minutes] / 1e3,
        "smogra": 1e4 * growth(smoke_m2, 60, 0.1, 6),
        "tsp_600": smoke_m2[ten_minutes],
    }
