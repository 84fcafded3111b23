"""A run that was cut short, rebuilt from its journal: the machine sees its own past again."""

import math
import time
from dataclasses import replace

from daq.bench import Bench
from daq.clock import Clock
from daq.errors import InputError
from daq.running._header import bench_of, opening_document, plan_of
from daq.running._stage import Stage
from daq.settings import Layer
from daq.store import RUNNING, Entry, RunRow, Store, scan_readings
from daq.validation import dotted
from drivers import Quality
from procedures import Aborted, CommandFailed, Event, Finished, Gap
from procedures import Entry as OperatorEntry


class CutRun:
    """`ending` is set where the machine had ended before the cut, with only its result to give."""

    def __init__(self, store: Store, row: RunRow, bench: Bench | None, operator: str) -> None:
        if row.state not in (RUNNING, "aborted"):
            raise InputError(f"run {row.id} is {row.state}, and has nothing to resume")
        self.row, self.first = row, store.first(row.id)
        self.last = store.last(row.id) or self.first
        self.header = header = self.first.data
        latest = store.last(row.id, "gap") or self.first
        bench = bench or bench_of(latest.data["bench"])
        if [(n, c.unit) for n, c in bench.channels.items()] != list(header["channels"].items()):
            raise InputError(
                f"{bench.file.name} must have the channels and units of run {row.id}, in order"
            )
        self.plan = replace(plan_of(header, bench), operator=operator)
        self.document = opening_document(row, header)
        self.machine = self.plan.machine()
        self.ending: Finished | Aborted | None = None
        self._last_scan = store.last(row.id, "scan")
        self._gather_remarks(store)
        self._relive(store)
        if row.state != RUNNING and not isinstance(self.ending, Finished):
            why = self.ending.reason if self.ending else self.machine.why_not_resumable()
            if why is not None:
                raise InputError(f"run {row.id} cannot be resumed: {why}")

    def gap(self, utc_s: float) -> Gap:
        """The wall clock is all that outlives a crash, so it measures the gap."""
        interval_s, since = self.plan.interval_s, self._last_scan or self.first
        length_s = utc_s - since.utc_us / 1e6
        if length_s < -interval_s:
            raise InputError(
                f"this computer's clock is {-length_s:.0f} s before the last scan of run "
                f"{self.row.id}; set it right, then resume"
            )
        steps = max(round(length_s / interval_s), 1)
        # A clock that is a little slow must not put this gap before an earlier one.
        time_s = max(round(since.time_s + steps * interval_s, 6), self.last.time_s)
        return Gap(time_s, round(time_s - since.time_s, 6))

    def _gather_remarks(self, store: Store) -> None:
        document, run = self.document, self.row.id
        document["scans"] = store.count_scans(run)
        document["notes"] += filter(None, (record.overdue() for record in self.plan.calibrations))
        document["notes"] += [
            "{by}: {text}".format_map(e.data) for e in store.entries(run, kind="note")
        ]
        notices = (entry.data for entry in store.entries(run, kind="notice"))
        document["alarms"] += [notice["text"] for notice in notices if notice["level"] == "alarm"]
        for entry in store.entries(run, kind="gap"):
            document["gaps"].append({"to_s": entry.time_s, "length_s": entry.data["length_s"]})

    def _relive(self, store: Store) -> None:
        self.machine.start()
        after = self.first.seq
        if checkpoint := store.last(self.row.id, "checkpoint"):
            self.machine.restore(checkpoint.data["machine"])
            self.document["missing_scans"], after = checkpoint.data["missing_scans"], checkpoint.seq
        for entry in store.entries(self.row.id, after):
            if self.ending is None and (event := self._event(entry)) is not None:
                ends = (a for a in self.machine.handle(event) if isinstance(a, Finished | Aborted))
                self.ending = next(ends, None)

    def _event(self, entry: Entry) -> Event | None:
        if entry.kind not in ("scan", "entry", "failure", "gap"):
            return None
        data = entry.data
        if entry.kind == "scan":
            readings = scan_readings(self.header["channels"], data)
            self.document["missing_scans"] += any(
                r.quality is Quality.MISSING for r in readings.values()
            )
            return self.plan.scan(entry.time_s, readings)
        if entry.kind == "entry":
            return OperatorEntry(data["at_s"], data["name"], data["values"])
        if entry.kind == "failure":
            return CommandFailed(entry.time_s, data["output"], data["cause"])
        return Gap(entry.time_s, data["length_s"])


def stage_for(store: Store, cuts: list[CutRun], speed: float | None) -> Stage:
    """A rig that died with its process is brought back by doing it all to it again."""
    first, bench = cuts[0], cuts[0].plan.bench
    if any(
        (c.plan.bench.file.text, c.plan.interval_s) != (bench.file.text, first.plan.interval_s)
        for c in cuts
    ):
        raise InputError("these runs are not of one bench and interval; resume each by itself")
    options = first.header["rig"]
    stage = Stage.choose(
        bench, options is not None, speed, Layer(options or {}, dotted), first.plan.seed
    )
    if stage.rig is None:
        return stage
    began_us = min(cut.first.utc_us for cut in cuts)
    deeds = [
        (e, cut.plan)
        for cut in cuts
        for kind in ("command", "prompt", "safe")
        for e in store.entries(cut.row.id, kind=kind)
    ]
    for name in bench.outputs.keys() & stage.rig.driven.keys():
        stage.rig.drive(name, 0)
    for entry, plan in sorted(deeds, key=lambda deed: (deed[0].utc_us, deed[0].seq)):
        stage.rig.advance((entry.utc_us - began_us) / 1e6)
        data = entry.data
        if entry.kind == "prompt":
            stage.rig.operate(data["prompt"], plan.context | data["context"])
            continue
        values = (
            {plan.outputs[data["output"]]: data["value"]}
            if entry.kind == "command"
            else dict.fromkeys(data["outputs"], 0)
        )
        for name in values.keys() & stage.rig.driven.keys():
            stage.rig.drive(name, values[name])
    epoch_s = max(time.time(), max(cut.last.utc_us for cut in cuts) / 1e6)
    stage.clock = Clock(speed or math.inf, virtual=True, epoch_s=epoch_s)
    stage.rig_age_s = epoch_s - began_us / 1e6
    return stage
