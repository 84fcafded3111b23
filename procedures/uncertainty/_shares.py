"""How much of each result's variance comes from each input: what a laboratory should improve."""

from collections.abc import Callable, Mapping

import numpy as np

from procedures.uncertainty._evaluate import Estimate
from procedures.uncertainty._monte_carlo import pilots

# Beyond this gap between its u and Monte Carlo's, a linear budget does not explain a result.
_LINEAR_WITHIN = 0.15
_MOST_TRIALS = 1000


def variance_shares(
    results: Mapping[str, Estimate], group_of: Callable[[str], str], seed: int = 0
) -> dict[str, dict[str, float]]:
    """For results of one evaluation: shares that add up to 1, by result and by group of inputs.

    They come from the GUM budget where that explains the result. At a threshold it does not, and
    they come from trials with one group's errors at a time (JCGM 101, annex B).
    """
    measurement = next(iter(results.values())).gum.measurement
    groups: dict[str, list[int]] = {}
    variances = {name: np.zeros(len(measurement.sources)) for name in results}
    for correlated in measurement.groups:
        members = list(correlated.members)
        for name, result in results.items():
            each = result.gum.contributions[members]
            variances[name][members] = each * (correlated.correlation @ each)
        for number in members:
            groups.setdefault(group_of(measurement.sources[number].inputs[0]), []).append(number)
    parts = {
        name: [float(variances[name][members].sum()) for members in groups.values()]
        for name in results
    }
    if unexplained := [
        name for name, r in results.items() if abs(r.gum.u - r.u) > _LINEAR_WITHIN * r.u
    ]:
        trials = min(results[unexplained[0]].monte_carlo.trials, _MOST_TRIALS)
        alone = pilots(measurement, list(groups.values()), trials, seed)
        parts |= {name: [float(found[name].var()) for found in alone] for name in unexplained}
    return {
        name: {group: part / (sum(each) or 1) for group, part in zip(groups, each, strict=True)}
        for name, each in parts.items()
    }
