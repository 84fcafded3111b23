"""Replays."""

import math
from dataclasses import replace
from pathlib import Path

from daq import budgets, registry
from daq.api import login
from daq.api.analysing import analyse
from daq.bench import Bench, load_bench
from daq.clock import require_speed
from daq.documents import Document
from daq.errors import InputError
from daq.exchange.archive import is_archive
from daq.files import FilePath
from daq.files.recording import FileOptions, read_recording
from daq.replaying import (
    Playback,
    Tape,
    replay_log,
    replay_test,
    tape_of_archive,
    tape_of_file,
    tape_of_run,
)
from daq.running import Plan, Watcher, plan_of
from daq.settings import Layer, Settings, combine
from daq.store import LOG, Store
from daq.validation import dotted


def replay(
    recording: FilePath,
    *,
    bench: FilePath | None = None,
    budget: FilePath | None = None,
    inputs: FilePath | None = None,
    settings: Settings | None = None,
    db: str | None = None,
    speed: float | None = None,
    trials: int | None = None,
    seed: int | None = None,
    operator: str | None = None,
    watcher: Watcher | None = None,
) -> Document:
    """Play a stored run, an archive or an SBI data file through the simulators and the drivers.

    The replay is stored as a new, simulated run, whose `findings` and table "replay" compare it
    with the original. `bench`, `budget`, `inputs` and `settings` change what the original had.
    """
    require_speed(speed)
    other = None if bench is None else load_bench(bench)
    typed = [Layer.from_file(inputs), Layer.from_settings(settings)]
    is_file = Path(recording).is_file() or Path(recording).suffix != ""
    changed = other is not None or any(layer.values for layer in typed)
    with Store(db, create=True, repeatable=True) as store:
        if is_file and not is_archive(recording):
            analysed = analyse(
                "sbi", recording, inputs=inputs, settings=settings, budget=budget, trials=trials
            )
            plan, tape = _of_data_file(recording, analysed, other or load_bench("sbi"), typed)
            changed = False
        else:
            tape = tape_of_archive(recording) if is_file else tape_of_run(store, str(recording))
            header = tape.header or {}
            if (wired := other or tape.bench) is None:
                raise InputError(
                    f"{tape.name} has no bench; give one with its channels, by --bench"
                )
            if header["procedure"] == LOG:
                wired = other or wired.with_only(tape.units)
                playback = Playback(tape, wired, header["interval_s"], speed or math.inf)
                facts = {"operator": operator or login(), "interval_s": header["interval_s"]}
                facts |= {"duration_s": None, "replay_of": tape.name}
                return replay_log(playback, store, facts, changed)
            plan = _with_changes(plan_of(header), wired, typed)
        plan = replace(
            plan,
            budget=plan.budget if budget is None else budgets.budget_file(plan.procedure, budget),
            trials=plan.trials if trials is None else trials,
            seed=plan.seed if seed is None else seed,
            operator=operator or login(),
        )
        return replay_test(plan, tape, store, speed or math.inf, watcher or Watcher(), changed)


def _with_changes(plan: Plan, bench: Bench, typed: list[Layer]) -> Plan:
    """As in a run, what is typed overrides a calibration, and that the bench's changed settings."""
    procedure, name = plan.procedure, plan.procedure.name
    calibrated = {key for record in plan.calibrations for key in record.values}
    old = plan.bench.sections.settings.get(name, {})
    new = {
        key: value
        for key, value in bench.sections.settings.get(name, {}).items()
        if old.get(key) != value and key not in calibrated
    }
    typed_keys = {key for layer in typed for key in layer.values}
    displaced = {key for kind in procedure.uses for key in kind.displaced_by(typed_keys)}
    # A value that the run cannot do without stays, as if it had been typed.
    unused = {key for key in displaced if not procedure.inputs.model_fields[key].is_required()}
    as_run = Layer(plan.inputs.model_dump(mode="json", exclude=unused), dotted)
    records = (
        record.without(displaced)
        for record in plan.calibrations
        if not record.values or record.values.keys() - displaced
    )
    changed = Layer(new, bench.file.place("settings", name))
    inputs = combine(procedure.inputs, as_run, changed, *typed)
    return replace(plan, bench=bench, inputs=inputs, calibrations=tuple(records))


def _of_data_file(
    path: FilePath, analysed: Document, bench: Bench, typed: list[Layer]
) -> tuple[Plan, Tape]:
    procedure = registry.procedure("sbi")
    options = combine(FileOptions, *(layer.split("file")[0] for layer in typed))
    record = read_recording(path, procedure, options, analysed["inputs"]).record
    unused = [
        c.name for c in procedure.channels if not c.needed_live and c.name not in record.channels
    ]
    settings = bench.sections.settings.get(procedure.name, {})
    stated = {key: value for key, value in analysed["inputs"].items() if value is not None}
    # The file begins at 0 s, after the wait for stable conditions.
    layers = Layer(settings, dotted), Layer(stated | {"pre_test_s": 0}, dotted)
    plan = Plan(
        procedure=procedure,
        bench=bench.with_only(bench.channels.keys() - set(unused), keep_outputs=True),
        inputs=combine(procedure.inputs, *layers),
        budget=budgets.budget_file(procedure, None),
        trials=None,
        seed=0,
        interval_s=procedure.fixed_interval_s or bench.sections.interval_s,
        operator="",
    )
    return plan, tape_of_file(path, record, plan, analysed)
