"""Propagation of distributions (JCGM 101)."""

import math
import os
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from procedures._errors import ProcedureError
from procedures.uncertainty._components import Array
from procedures.uncertainty._measurement import Measurement
from procedures.uncertainty._records import TRIALS_AT_ONCE, RecordTrials

MOST_TRIALS = 10_000_000

_BATCH = 10_000
_MOST_ADAPTIVE_TRIALS = 2_000_000
# Trials of a whole record go in blocks whose arrays stay in the processor's cache.
_BLOCKS, _BLOCK_VALUES = (_BATCH, 2000, 500, 100), 60_000
_PILOT_TRIALS = 2000
_MOST_THREADS = 4
_TRIAL_STREAM, _PILOT_STREAM, _NOISE_STREAM = 0, 1, 2


@dataclass(frozen=True)
class Trials:
    """`stable` tells whether the adaptive rule (7.9) was met; None for a fixed count."""

    samples: dict[str, Array]
    count: int
    stable: bool | None


def numerical_tolerance(u: float, digits: int) -> float:
    """Half a unit in the last of `digits` significant digits of u (7.9.2)."""
    if u <= 0:
        return 0.0
    return 0.5 * 10.0 ** (int(f"{u:.{digits - 1}e}".partition("e")[2]) - digits + 1)


def symmetric_interval(samples: Array, probability: float = 0.95) -> tuple[float, float]:
    low, high = np.quantile(samples, [(1 - probability) / 2, (1 + probability) / 2])
    return float(low), float(high)


def shortest_interval(samples: Array, probability: float = 0.95) -> tuple[float, float]:
    ordered = np.sort(samples)
    span = min(round(probability * len(ordered)), len(ordered) - 1)
    start = int(np.argmin(ordered[span:] - ordered[: len(ordered) - span]))
    return float(ordered[start]), float(ordered[start + span])


def simulate(
    measurement: Measurement, trials: int | None = None, seed: int = 0, threads: int | None = None
) -> Trials:
    """Run `trials` trials, or batches until the results are stable.

    Each block of trials has its own random stream, so a seed gives the same samples on any
    number of threads.
    """
    with _pool(threads) as pool:
        runner = _Runner(measurement, seed, pool)
        stable, figures = None, []
        batches: list[dict[str, Array]] = []
        for batch in runner.batches(trials or _MOST_ADAPTIVE_TRIALS, _TRIAL_STREAM):
            batches.append(batch)
            if trials is None:
                figures.append(_figures(batch))
                if stable := _is_stable(np.array(figures), measurement.budget.digits):
                    break
        bias = runner.noise_bias(min(trials or _PILOT_TRIALS, _PILOT_TRIALS))
    samples = {
        name: np.concatenate([batch[name] for batch in batches]) - bias.get(name, 0.0)
        for name in batches[0]
    }
    return Trials(samples, len(next(iter(samples.values()))), stable)


def pilots(
    measurement: Measurement, parts: Sequence[Collection[int] | None], trials: int, seed: int
) -> list[dict[str, Array]]:
    """One batch of trials for each part of the sources, drawn alone; None stands for them all."""
    with _pool(None) as pool:
        runner = _Runner(measurement, seed, pool)
        return [next(runner.batches(trials, _PILOT_STREAM, part)) for part in parts]


def _pool(threads: int | None) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads or min(os.cpu_count() or 1, _MOST_THREADS))


def _figures(batch: dict[str, Array]) -> list[tuple[float, ...]]:
    return [(y.mean(), y.std(), *symmetric_interval(y)) for y in batch.values()]


def _is_stable(figures: Array, digits: int) -> bool:
    """`figures` is by batch, output, and then mean, deviation and the ends of the interval."""
    if len(figures) < 2:
        return False
    spreads = figures.std(axis=0, ddof=1).max(axis=1) / math.sqrt(len(figures))
    deviations = np.sqrt(np.mean(figures[:, :, 1] ** 2, axis=0))
    return all(
        2 * spread <= numerical_tolerance(u, digits)
        for spread, u in zip(spreads, deviations, strict=True)
    )


class _Runner:
    def __init__(self, measurement: Measurement, seed: int, pool: ThreadPoolExecutor) -> None:
        self._measurement = measurement
        self._seed = seed
        self._pool = pool
        self._noise = [n for n, s in enumerate(measurement.sources) if measurement.scans_of(s) > 1]
        scans = max(value.size for value in measurement.values.values())
        self._block = next((n for n in _BLOCKS if n * scans <= _BLOCK_VALUES), _BLOCKS[-1])
        self._records = None
        if measurement.single and self._noise:
            generator = np.random.default_rng([seed, _NOISE_STREAM])
            self._records = RecordTrials(measurement, self._noise, generator)
            self._block = TRIALS_AT_ONCE

    def batches(
        self, trials: int, stream: int, only: Collection[int] | None = None
    ) -> Iterator[dict[str, Array]]:
        def run(first: int) -> dict[str, Array]:
            generator = np.random.default_rng([self._seed, stream, first])
            size = min(self._block, trials - first)
            errors = self._draw(generator, size, only)
            if self._records is None:
                return self._measurement.outputs(errors, size)
            noise = [number for number in self._noise if only is None or number in only]
            return self._records.outputs(errors, noise, size, generator)

        firsts = [
            range(start, min(start + _BATCH, trials), self._block)
            for start in range(0, trials, _BATCH)
        ]
        # All are queued at once, to keep each thread busy; those not needed are cancelled.
        done = self._pool.map(run, chain.from_iterable(firsts))
        for of_batch in firsts:
            blocks = list(islice(done, len(of_batch)))
            batch = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
            for name, samples in batch.items():
                if not np.isfinite(samples).all():
                    raise ProcedureError(
                        f"{name} cannot be computed in some Monte Carlo trials: an input is too "
                        "near an impossible value for its uncertainty; check inputs and budget"
                    )
            yield batch

    def noise_bias(self, trials: int) -> dict[str, float]:
        """How far fresh noise alone moves each output.

        A record already holds its noise once. A second helping gives the right spread, but lifts
        every clipped sum and maximum again; that lift is measured here, to be taken out.
        """
        if not self._noise:
            return {}
        pilot = next(self.batches(trials, _PILOT_STREAM, self._noise))
        estimate = self._measurement.estimate()
        return {name: float(np.median(pilot[name])) - estimate[name] for name in pilot}

    def _draw(
        self, generator: np.random.Generator, size: int, only: Collection[int] | None
    ) -> dict[int, Array]:
        measurement, errors = self._measurement, {}
        for group in measurement.groups:
            first = measurement.sources[group.members[0]]
            if only is not None and group.members[0] not in only:
                continue
            if self._records is not None and group.members[0] in self._noise:
                continue
            if len(group.members) == 1:
                scans = measurement.scans_of(first)
                shape = (scans, size) if scans else (size,)
                errors[group.members[0]] = first.component.draw(generator, shape)
                continue
            joint = generator.multivariate_normal(
                np.zeros(len(group.members)), group.correlation, size, method="eigh"
            ).T
            components = [measurement.sources[number].component for number in group.members]
            # Estimates from one fit share its residual variance: a multivariate t (JCGM 102).
            scales = {
                dof: np.sqrt(dof / generator.chisquare(dof, size))
                for dof in sorted({c.dof for c in components if c.distribution == "t" and c.dof})
            }
            for number, component, draws in zip(group.members, components, joint, strict=True):
                is_t = component.distribution == "t" and component.dof
                errors[number] = draws * scales[component.dof or 0] if is_t else draws
        return errors
