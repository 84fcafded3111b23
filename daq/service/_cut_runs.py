"""Which runs that a crash, a stop or a reboot has cut may go on with no one attending."""

import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from daq import registry
from daq.acquisition import Stage
from daq.alarms import Alarms
from daq.bench import Bench
from daq.engine import Engine, Slot
from daq.errors import InputError, StoreError
from daq.running import Plan
from daq.store import LOG, RUNNING, RunRow, Store


@dataclass
class Waiting:
    """A cut run that has not gone on. With `is_tried_again`, its hindrance may pass by itself."""

    row: RunRow
    header: Mapping[str, Any]
    alarms: Alarms
    why: str = ""
    is_tried_again: bool = True


def cut_runs(store: Store, stage: Stage, simulated: bool) -> list[RunRow]:
    """Those of this bench on this computer, oldest first. Logs see to themselves."""
    here = (stage.bench.name, platform.node(), simulated)
    return [
        row
        for row in store.runs(RUNNING)
        if (row.bench, row.host, row.simulated) == here
        and row.procedure != LOG
        and store.is_abandoned(row)
        # It may have been aborted, and have let go of its lock, since the list was read.
        and store.find(row.id).state == RUNNING
        and "replay_of" not in (header := store.first(row.id).data)
        and (header["rig"] is None) == (stage.rig is None)
    ]


def first_slot(engine: Engine) -> Slot | None:
    """A new log would hold the grid, so a service starts on that of the tests that are to go on."""
    stage = engine.stage
    # A database that fails has an alarm of its own.
    with suppress(StoreError):
        if stage.rig is None and (
            rows := cut_runs(engine.store, stage, stage.is_simulated(engine.station))
        ):
            return engine.slot_for(rows[-1].id)
    return None


def objection(store: Store, row: RunRow, plan: Plan, bench: Bench) -> str | None:
    """Any reason why only a person may let it go on."""
    name = plan.procedure.name
    if any(output.guarded for output in plan.procedure.outputs):
        return "a test that lights or fires something never goes on by itself"
    if plan.outputs and name not in bench.sections.service.resume_unattended:
        return (
            f"it drives {', '.join(plan.outputs.values())}, and {bench.file.name} does not list "
            f'"{name}" under [service] resume_unattended'
        )
    # Each simulated rig has positions of its own.
    for later in () if store.first(row.id).data["rig"] is not None else store.newest():
        if later.id == row.id:
            break
        if (later.bench, later.simulated) == (row.bench, row.simulated) and later.procedure != LOG:
            header = store.first(later.id).data
            if header.get("position") == plan.position and header.get("rig") is None:
                return f"run {later.id} has used its place since"
    return None


def require_harmless(bench: Bench) -> None:
    """Of the procedures that the bench file lets go on by themselves."""
    place = bench.file.place("service")(("resume_unattended",))
    for name in bench.sections.service.resume_unattended:
        try:
            outputs = registry.procedure(name).outputs
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        if any(output.guarded for output in outputs):
            raise InputError(f"{place}: {name} lights or fires something; take it out")
