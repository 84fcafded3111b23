"""How the results of a calibration depend on the inputs that later tests have too."""

from collections.abc import Mapping

import numpy as np

from procedures.uncertainty._gum import GumResult
from procedures.uncertainty._measurement import Dependence, Measurement

_STEP = 1e-3


def dependences(measurement: Measurement, becomes: Mapping[str, str], on: str) -> list[Dependence]:
    """Of the outputs in `becomes`, each named as the input that it becomes in a later test."""
    at = float(measurement.values[on].mean())
    step = _STEP * (abs(at) or 1)
    moved = measurement.values[on] + np.array([-step, 0, step])
    outputs = measurement.outputs_at(measurement.values | {on: moved}, 3)
    found = []
    for name, key in becomes.items():
        below, middle, above = outputs[name].tolist()
        if above != below:
            slope, curvature = (above - below) / (2 * step), (above - 2 * middle + below) / step**2
            found.append(Dependence(key, on, at, slope, curvature))
    return found


def lasting_sources(result: GumResult, on: str) -> list[int]:
    """The errors on this input alone that a later test will have again, by their numbers."""
    measurement = result.measurement
    alone = (group.members[0] for group in measurement.groups if len(group.members) == 1)
    sources = measurement.sources
    return [n for n in alone if sources[n].inputs == (on,) and sources[n].component.lasts]
