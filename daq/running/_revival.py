"""The stage on which runs that were cut go on."""

import math
import time
from collections.abc import Iterable
from itertools import takewhile

from daq.acquisition import Stage
from daq.clock import Clock
from daq.errors import InputError
from daq.running._cut import CutRun
from daq.running._header import plan_of
from daq.running._plan import Plan
from daq.settings import Layer
from daq.store import LOG, Entry, Store
from daq.validation import dotted

# The rig has to be stepped through the gap, and a simulation may have lain for months.
_LONGEST_SIMULATED_GAP_S = 600

_Deed = tuple[Entry, Plan]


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
    began_us, deeds = _past(store, cuts)
    for name in bench.outputs.keys() & stage.rig.driven.keys():
        stage.rig.drive(name, 0)
    for entry, plan in sorted(deeds, key=lambda deed: deed[0].utc_us):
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
    # Simulated time runs ahead, so an alarm that was added later may be dated before the last scan.
    ends = (entry for cut in cuts for entry in (cut.last, store.last(cut.row.id, "scan")) if entry)
    last_s = max(entry.utc_us for entry in ends) / 1e6
    stage.rig.advance(last_s - began_us / 1e6)
    epoch_s = min(max(time.time(), last_s), last_s + _LONGEST_SIMULATED_GAP_S)
    stage.clock = Clock(speed or math.inf, virtual=True, epoch_s=epoch_s)
    stage.rig_age_s = epoch_s - began_us / 1e6
    return stage


def _past(store: Store, cuts: list[CutRun]) -> tuple[int, list[_Deed]]:
    """When the rig began, and what was done to it: by these runs, and by others before them."""
    plans = {cut.row.id: cut.plan for cut in cuts}
    first = min((cut.first for cut in cuts), key=lambda entry: entry.utc_us)
    began_us = first.data.get("rig_began_us")
    # Days of idling take long to step through, and a run that can only be closed needs none.
    if began_us is None or all(cut.machine.why_not_resumable() for cut in cuts):
        began_us, since = first.utc_us, []
    else:
        rows = takewhile(lambda row: (row.order_us or 0) >= began_us, store.newest(simulated=True))
        since = [row.id for row in rows if row.procedure != LOG]
    deeds = []
    for run in dict.fromkeys([*reversed(since), *plans]):
        if run in plans:
            deeds += _deeds(store.events(run), plans[run])
        elif (header := store.first(run).data).get("rig_began_us") == began_us:
            # After a gap, that run had a rig of its own.
            before = takewhile(
                lambda e: e.kind != "gap" and e.utc_us <= first.utc_us, store.events(run)
            )
            deeds += _deeds(before, plan_of(header))
    return began_us, deeds


def _deeds(entries: Iterable[Entry], plan: Plan) -> list[_Deed]:
    return [(entry, plan) for entry in entries if entry.kind in ("command", "prompt", "safe")]
