"""The stage on which runs that were cut go on."""

import math
import time

from daq.acquisition import Stage
from daq.clock import Clock
from daq.errors import InputError
from daq.running._cut import CutRun
from daq.settings import Layer
from daq.store import Store
from daq.validation import dotted

# The rig has to be stepped through the gap, and a simulation may have lain for months.
_LONGEST_SIMULATED_GAP_S = 600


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
        for e in store.events(cut.row.id)
        if e.kind in ("command", "prompt", "safe")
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
    # Simulated time runs ahead, so an alarm that was added later may be dated before the last scan.
    ends = (entry for cut in cuts for entry in (cut.last, store.last(cut.row.id, "scan")) if entry)
    last_s = max(entry.utc_us for entry in ends) / 1e6
    stage.rig.advance(last_s - began_us / 1e6)
    epoch_s = min(max(time.time(), last_s), last_s + _LONGEST_SIMULATED_GAP_S)
    stage.clock = Clock(speed or math.inf, virtual=True, epoch_s=epoch_s)
    stage.rig_age_s = epoch_s - began_us / 1e6
    return stage
