"""What a run's machine makes of its journal, once that is corrected.

The course of a test is history: its gas was shut when it was, whatever the inputs should have
been. So a machine that would have steered otherwise is not believed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from daq.amending._corrections import Corrections
from daq.running import Plan, event_of
from daq.store import Entry
from procedures import Aborted, Evidence, Finished, Machine, PhaseBegan
from procedures import Entry as OperatorEntry


@dataclass
class Relived:
    """`course` has each phase, with the time at which it began."""

    machine: Machine[Any]
    course: list[tuple[str, float]] = field(default_factory=list)
    ending: Finished | Aborted | None = None

    def went_as(self, other: "Relived") -> bool:
        return (self.course, type(self.ending)) == (other.course, type(other.ending))


def relived(plan: Plan, entries: Iterable[Entry]) -> Relived:
    """From the first scan, as a checkpoint holds what the uncorrected scans had made."""
    run = Relived(plan.machine())
    run.machine.start()
    for entry in entries:
        if (event := event_of(entry, plan)) is None:
            continue
        for action in run.machine.handle(event):
            if isinstance(action, PhaseBegan):
                run.course.append((action.phase, entry.time_s))
            elif isinstance(action, Finished | Aborted):
                run.ending = action
                return run
    # The closing review holds nothing up, and the runs of an earlier version had none.
    if (asking := run.machine.asking) is not None and asking.prompt == "review":
        actions = run.machine.handle(OperatorEntry(run.machine.now_s, "review"))
        run.ending = next((action for action in actions if isinstance(action, Finished)), None)
    return run


def blanked(evidence: Evidence[Any], plan: Plan, corrections: Corrections) -> Evidence[Any] | None:
    """With no reading in the stretches that are left out; None if its record lacks a channel."""
    if not corrections.excluded:
        return evidence
    if (record := evidence.record) is None:
        return None
    time_s, channels = record.time_s + evidence.zero_s, dict(record.channels)
    for stretch in corrections.excluded:
        inside = (stretch.from_s <= time_s) & (time_s < stretch.to_s)
        for name in (n for n, wired in plan.channels.items() if wired == stretch.channel):
            if name not in channels:
                return None
            channels[name] = np.where(inside, np.nan, channels[name])
    return replace(evidence, record=replace(record, channels=channels))
