"""A screened analysis: a doubtful stretch is bridged, and fails a test only where it could matter.

To learn whether it could, the procedure's own analysis is run again with the stretch moved up and
down by as much as it may be off.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from procedures._errors import ProcedureError
from procedures._outcome import Check, Deviation, Outcome, Record
from procedures._series import between, bridged_over, gaps, on_its_grid, scans_of, screened
from procedures.screen import Screen, Signal, Suspect
from procedures.uncertainty import Array, Budget, BudgetLine, Estimate, Evaluation

Analyse = Callable[[Any, Record | None, Evaluation], Outcome]

TITLES = {"signals": "Suspect signals"}
DOUBT_SHARE = 0.5
_GAPS_CHECK = "missing_scans"
_BUDGET_LINE = "bridged readings"
_MOST_TRIED_ALONE = 12
_MOST_NAMED = 5


@dataclass(frozen=True)
class ScreenedAnalysis:
    """Stands in for the `analyse` of a procedure whose channels declare their signals."""

    analyse: Analyse
    screen_for: Callable[[Any, Mapping[str, Any]], Screen]
    screened_s: Callable[[Any, Record], tuple[float, float]] | None = None

    def __call__(self, inputs: Any, record: Record | None, evaluation: Evaluation) -> Outcome:
        if record is None:
            return self.analyse(inputs, record, evaluation)
        span_s = self.screened_s(inputs, record) if self.screened_s else (-math.inf, math.inf)
        read = {name: v for name, v in record.channels.items() if np.isfinite(v).any()}
        screen = self.screen_for(inputs, read)
        if (seen := record.suspects) is None:
            # A file has no phases, so the inputs may say until when the sensors were handled.
            handled_until_s = getattr(inputs, "handled_until_s", -math.inf)
            seen = screened(between(record, *span_s), screen, handled_until_s)
        suspects = [found for found in seen if found.channel in screen.signals]
        mended = bridged_over(record, suspects)
        try:
            outcome = self.analyse(inputs, mended, evaluation)
        except ProcedureError as error:
            if not suspects:
                raise
            raise ProcedureError(f"{error}. Also, {_named(suspects)}") from None
        whole = on_its_grid(mended)
        suspects += [gap for name in screen.signals for gap in gaps(between(whole, *span_s), name)]
        if suspects:
            nominal = replace(evaluation, budget=Budget(), trials=100)
            trial = _Trial(lambda other: self.analyse(inputs, other, nominal), whole, outcome)
            _weigh(trial, suspects, screen.signals, getattr(inputs, "doubt_share", DOUBT_SHARE))
        return outcome


class _Trial:
    def __init__(self, analyse: Callable[[Record], Outcome], record: Record, outcome: Outcome):
        self._analyse, self.record, self.outcome = analyse, record, outcome

    def effects(self, suspects: Sequence[Suspect], signal: Signal) -> dict[str, float] | None:
        """How far these stretches of one channel may move each result, or None if unbounded."""
        name, outcome = suspects[0].channel, self.outcome
        passed = {check.name for check in outcome.checks if check.passed} - {_GAPS_CHECK}
        # A check that is near its limit may turn on any one scan, so brief stretches are let be.
        lasting = not all(found.can_be_bridged(signal) for found in suspects)
        effects = dict.fromkeys(outcome.results, 0.0)
        for series in self._alternatives(suspects, signal):
            channels = {**self.record.channels, name: series}
            try:
                other = self._analyse(replace(self.record, channels=channels))
            except ProcedureError:
                return None
            if lasting and any(c.name in passed and not c.passed for c in other.checks):
                return None
            for key in effects.keys() & other.results.keys():
                moved = abs(other.results[key].value - outcome.results[key].value)
                effects[key] = max(effects[key], moved)
        return effects

    def _alternatives(self, suspects: Sequence[Suspect], signal: Signal) -> Iterator[Array]:
        time_s, series = self.record.time_s, self.record.channels[suspects[0].channel]
        good = np.isfinite(series)
        filled, whole, late = series.copy(), np.zeros(len(series)), np.zeros(len(series))
        for found in suspects:
            scans = scans_of(time_s, found)
            filled[scans] = np.interp(time_s[scans], time_s[good], series[good])
            if found.kind == "step":
                whole[scans] = found.size
            elif found.can_be_bridged(signal):
                whole[scans] = _bridging_error(time_s, series, scans)
            else:
                # An error that is the same from the start values on may cancel.
                whole[scans] = late[(scans.start + scans.stop) // 2 : scans.stop] = signal.swing
        for error in (whole, late) if late.any() else (whole,):
            yield filled + error
            yield filled - error


def _bridging_error(time_s: Array, series: Array, scans: slice) -> float:
    """From the bend and the scatter of the readings on either side."""
    reach = max(scans.stop - scans.start, 3)
    good = np.flatnonzero(np.isfinite(series))
    near = np.r_[good[good < scans.start][-reach:], good[good >= scans.stop][:reach]]
    if len(near) < 3:
        return float(np.ptp(series[good]))
    curve = np.polynomial.Polynomial.fit(time_s[near], series[near], 2)
    line = np.interp(time_s[scans], time_s[near], series[near])
    scatter = np.abs(curve(time_s[near]) - series[near]).max()
    return float(np.abs(curve(time_s[scans]) - line).max() + 2 * scatter)


def _weigh(
    trial: _Trial, suspects: Sequence[Suspect], signals: Mapping[str, Signal], share: float
) -> None:
    outcome, groups = trial.outcome, defaultdict[Any, list[Suspect]](list)
    for found in suspects:
        alike = (found.channel, found.kind, found.can_be_bridged(signals[found.channel]))
        groups[found if len(suspects) <= _MOST_TRIED_ALONE else alike].append(found)
    tried = [(g, trial.effects(g, signals[g[0].channel])) for g in groups.values()]
    allowed = {name: share * result.expanded + 1e-9 for name, result in outcome.results.items()}
    bounded = [(group, effects) for group, effects in tried if effects is not None]
    total = {name: math.hypot(*(effects[name] for _, effects in bounded)) for name in allowed}
    grave = {found for group, effects in tried if effects is None for found in group}
    for name in (name for name in allowed if total[name] > allowed[name]):
        # Those are named that have a large part in it.
        least = min(allowed[name], max(effects[name] for _, effects in bounded) / 2)
        grave.update(found for g, effects in bounded if effects[name] >= least for found in g)
    outcome.deviations = [
        Deviation(found, found in grave) for found in sorted(suspects, key=lambda s: s.from_s)
    ]
    outcome.results = {name: _widened(r, total[name]) for name, r in outcome.results.items()}
    _add_checks(outcome, trial.record)


def _add_checks(outcome: Outcome, record: Record) -> None:
    """A procedure that has a check on missing scans keeps it, and it is judged in proportion."""
    deviations, names = outcome.deviations, [check.name for check in outcome.checks]
    if _GAPS_CHECK in names and (missing := [d for d in deviations if d.suspect.kind == "missing"]):
        scans = np.unique(np.r_[tuple(scans_of(record.time_s, d.suspect) for d in missing)])
        check = _check(_GAPS_CHECK, missing)
        check = replace(check, value=len(scans), limit="none that could matter")
        outcome.checks[names.index(_GAPS_CHECK)] = check
        deviations = [d for d in deviations if d.suspect.kind != "missing"]
    if deviations:
        outcome.checks.append(_check("signals", deviations))


def _check(name: str, deviations: Sequence[Deviation]) -> Check:
    grave = [deviation.suspect for deviation in deviations if deviation.matters]
    return Check.at_most(name, len(grave), 0, "", _named(grave))


def _named(suspects: Sequence[Suspect]) -> str:
    more = len(suspects) - _MOST_NAMED
    texts = [found.text for found in suspects[:_MOST_NAMED]]
    return "; ".join(texts + [f"and {more} more"] * (more > 0))


def _widened(estimate: Estimate, bound: float) -> Estimate:
    """With one more error, which is rectangular within `bound`."""
    if bound <= 1e-9:
        return estimate
    gum, trials, value = estimate.gum, estimate.monte_carlo, estimate.value
    u = bound / math.sqrt(3)
    gum_u, reach = math.hypot(gum.u, u), gum.k * u

    def wider(interval: tuple[float, float]) -> tuple[float, float]:
        low, high = interval
        middle = min(max(value, low), high)
        return middle - math.hypot(middle - low, reach), middle + math.hypot(high - middle, reach)

    own = (u / gum_u) ** 2
    lines = (
        *(replace(line, share=line.share * (1 - own)) for line in gum.lines),
        BudgetLine(_BUDGET_LINE, "record", "rectangular", u, False, "run", None, 1, u, own),
    )
    errors = np.random.default_rng(0).uniform(-bound, bound, len(trials.samples))
    trials = replace(
        trials,
        u=math.hypot(trials.u, u),
        interval=wider(trials.interval),
        shortest_interval=wider(trials.shortest_interval),
        samples=trials.samples + errors,
    )
    return replace(
        estimate,
        u=math.hypot(estimate.u, u),
        expanded=math.hypot(estimate.expanded, reach),
        interval=wider(estimate.interval),
        gum=replace(gum, u=gum_u, lines=lines),
        monte_carlo=trials,
    )
