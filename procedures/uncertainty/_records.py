"""Fast trials of a whole noisy record: single precision, in blocks that stay in the cache."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import cast

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from procedures.uncertainty._components import Array, Component
from procedures.uncertainty._measurement import Measurement

TRIALS_AT_ONCE = 2500
"""Errors per run are drawn and added up for this many trials; the model gets them in blocks."""

# Smaller blocks would fit a nearer cache, but then the threads queue for the interpreter.
_BLOCK = 1250
_NOISE_LEVELS = 2**16


def _single(values: Array) -> Array:
    return cast(Array, values.astype(np.float32))


@lru_cache(16)
def _levels(noise: Component) -> Array:
    return _single(noise.standard_uncertainty * noise.quantiles(_NOISE_LEVELS))


class RecordTrials:
    """Noise comes from a shuffled ring of 65 536 equally likely values of its distribution.

    Each scan enters the ring at a random place, and successive trials take successive values. So
    the scans of a trial are independent draws, two trials correlate by about 1/256, and a row of
    noise costs one copy.
    """

    def __init__(
        self, measurement: Measurement, noise: Sequence[int], generator: np.random.Generator
    ) -> None:
        self._measurement = measurement
        self._values = {name: _single(value) for name, value in measurement.values.items()}
        self._rings = {}
        for number in noise:
            ring = generator.permutation(_levels(measurement.sources[number].component))
            self._rings[number] = sliding_window_view(np.r_[ring, ring[: _BLOCK - 1]], _BLOCK)
        # Once it has freed one large array, glibc keeps a block's memory for the next block.
        # Until then it hands that memory back to the system, and faults it in again.
        np.empty(30 * 2**20, np.uint8)

    def outputs(
        self,
        errors: Mapping[int, Array],
        noise: Sequence[int],
        trials: int,
        generator: np.random.Generator,
    ) -> dict[str, Array]:
        """`errors` are drawn per run. Those of the sources in `noise` are drawn here."""
        gains, offsets = self._sums(errors, relative=True), self._sums(errors, relative=False)
        blocks = []
        for first in range(0, trials, _BLOCK):
            size, these = min(_BLOCK, trials - first), slice(first, first + _BLOCK)
            inputs = dict(self._values)
            for name, gain in gains.items():
                inputs[name] = inputs[name] * (1 + gain[these])
            unshifted = dict(offsets)
            for number in noise:
                source = self._measurement.sources[number]
                places = generator.integers(_NOISE_LEVELS, size=self._measurement.scans_of(source))
                for name in source.inputs:
                    noisy = self._rings[number][places, :size]
                    if source.component.relative:
                        noisy *= self._values[name]
                    noisy += inputs[name]
                    if name in unshifted:
                        noisy += unshifted.pop(name)[these]
                    inputs[name] = noisy
            for name, offset in unshifted.items():
                inputs[name] = inputs[name] + offset[these]
            blocks.append(self._measurement.outputs_at(inputs, size))
        return {name: np.concatenate([b[name] for b in blocks], dtype=float) for name in blocks[0]}

    def _sums(self, errors: Mapping[int, Array], relative: bool) -> dict[str, Array]:
        sums = {} if relative else self._measurement.carried(errors)
        for number, error in errors.items():
            source = self._measurement.sources[number]
            if source.component.relative == relative:
                for name in source.inputs:
                    sums[name] = sums.get(name, 0) + source.component.standard_uncertainty * error
        return {name: _single(total) for name, total in sums.items()}
