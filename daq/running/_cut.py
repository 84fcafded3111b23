"""A run that was cut short, rebuilt from its journal: the machine sees its own past again."""

from dataclasses import replace
from typing import Any

from daq import durations
from daq.bench import Bench, bench_of
from daq.errors import InputError
from daq.running._header import plan_of
from daq.running._plan import Plan
from daq.store import (
    ABOUT,
    AMENDMENT,
    LOG,
    RUNNING,
    Entry,
    RunRow,
    Store,
    document_so_far,
    gap_until,
    scan_readings,
    unimported_rescue,
)
from procedures import Aborted, CommandFailed, Event, Finished, Gap, Machine
from procedures import Entry as OperatorEntry

_LONGEST_LIKELY_GAP_S = 7 * 86400


def event_of(entry: Entry, plan: Plan) -> Event | None:
    """What the machine was told of this entry, if anything."""
    if entry.kind == "scan":
        return plan.scan(entry.time_s, scan_readings(plan.bench.units, entry.data))
    if entry.kind == "entry":
        data = entry.data
        return OperatorEntry(data["at_s"], data["name"], data["values"])
    if entry.kind == "failure":
        return CommandFailed(entry.time_s, entry.data["output"], entry.data["cause"])
    return Gap(entry.time_s, entry.data["length_s"]) if entry.kind == "gap" else None


def relive(store: Store, run: str, plan: Plan) -> tuple[Machine[Any], Finished | Aborted | None]:
    """The machine as it stood at the last entry, and its ending if it had come to one."""
    machine, after = plan.machine(), 0
    machine.start()
    if (checkpoint := store.last(run, "checkpoint")) and (state := checkpoint.data["machine"]):
        machine.restore(state)
        after = checkpoint.seq
    for entry in store.entries(run, after):
        if (event := event_of(entry, plan)) is not None:
            for action in machine.handle(event):
                if isinstance(action, Finished | Aborted):
                    return machine, action
    return machine, None


class CutRun:
    """`ending` is set where the machine had ended before the cut, with only its result to give."""

    def __init__(
        self,
        store: Store,
        row: RunRow,
        bench: Bench | None,
        operator: str,
        gap: str | float | None = None,
    ) -> None:
        self.stated_gap = gap
        if row.state not in (RUNNING, "aborted"):
            raise InputError(f"run {row.id} is {row.state}, and has nothing to resume")
        if store.linked(row.id, ABOUT, AMENDMENT):
            raise InputError(f"run {row.id} has been amended, and so cannot be resumed")
        if path := unimported_rescue(store, row.id):
            raise InputError(
                f"the database lacks the last entries of run {row.id}; run `daq import {path}` "
                "first, or delete that file to do without them"
            )
        self.row, self.first = row, store.first(row.id)
        self.last = store.last(row.id) or self.first
        self.header = header = self.first.data
        if row.procedure == LOG:
            raise InputError(f"run {row.id} is a log; start `daq log` again, and it goes on")
        if "replay_of" in header:
            raise InputError(f"run {row.id} is a replay; start `daq replay` again")
        latest = store.last(row.id, "gap") or self.first
        bench = bench or bench_of(latest.data["bench"])
        if list(bench.units.items()) != list(header["channels"].items()):
            raise InputError(
                f"{bench.file.name} must have the channels and units of run {row.id}, in order"
            )
        self.plan = replace(plan_of(header, bench), operator=operator)
        self.document = document_so_far(store, row)
        self.document["notes"] += filter(None, (c.overdue() for c in self.plan.calibrations))
        self.machine, self.ending = relive(store, row.id, self.plan)
        if row.state != RUNNING and not isinstance(self.ending, Finished):
            why = self.ending.reason if self.ending else self.machine.why_not_resumable()
            if why is not None:
                raise InputError(f"run {row.id} cannot be resumed: {why}")

    def gap(self, store: Store, utc_s: float) -> Gap:
        return gap_of(store, self.row.id, utc_s, self.stated_gap)


def gap_of(store: Store, run: str, utc_s: float, stated: str | float | None = None) -> Gap:
    """The clock measures it. `stated` is its length, or "clock" to confirm an unlikely one."""
    if stated is not None and stated != "clock":
        utc_s = store.before_gap(run).utc_us / 1e6 + durations.seconds(stated, "--gap")
    time_s, length_s, behind_s = gap_until(store, run, utc_s)
    if behind_s:
        raise InputError(
            f"this computer's clock is {behind_s:.0f} s before the last scan of run {run}; set it "
            "right and then resume, or give the gap's true length, as in --gap 2h"
        )
    if length_s > _LONGEST_LIKELY_GAP_S and stated is None:
        raise InputError(
            f"by this computer's clock, run {run} was cut {length_s / 86400:.0f} days ago; confirm "
            "that with --gap clock, or give the gap's true length, as in --gap 2h"
        )
    return Gap(time_s, length_s)
