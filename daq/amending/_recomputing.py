"""A stored run's result, computed again from its journal and its corrections."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from daq import budgets, documents
from daq.amending._calibrations import recalibrated
from daq.amending._corrections import Computed, Corrections, with_values
from daq.amending._kept import reanalysed
from daq.amending._reliving import Relived, blanked, relived
from daq.analysis import set_aside, state_unused, warnings_of, watched
from daq.calibration import Calibration, apply_calibrations
from daq.documents import Document
from daq.errors import InputError
from daq.running import Plan, plan_of
from daq.store import (
    ABOUT,
    AMENDMENT,
    RunRow,
    Store,
    document_so_far,
    intact_entries,
    stored_document,
)
from daq.validation import dotted, validate
from procedures import Aborted, Evidence, Finished, Inputs, ProcedureError

# A machine that is asked for its evidence before it has finished may fail in any of these ways.
_TOO_EARLY = (ProcedureError, ArithmeticError, AttributeError, LookupError, TypeError, ValueError)


class Corrected(NamedTuple):
    """What is to be analysed; the machine that went as the test did; and the plan as corrected.

    `is_reread` says that the corrections have changed what the machine makes of the scans.
    """

    evidence: Evidence[Any]
    run: Relived
    plan: Plan
    is_reread: bool


def amended_header(store: Store, run: str) -> dict[str, Any]:
    """A run's first entry, with the inputs and calibrations of its latest revision."""
    header = store.first(run).data
    for amendment in store.linked(run, ABOUT, AMENDMENT)[-1:]:
        latest = store.first(amendment.id).data
        header |= {key: latest[key] for key in ("inputs", "calibrations")}
    return header


def changed_inputs(
    model: type[Inputs], inputs: Mapping[str, Any], values: Mapping[str, Any]
) -> Any:
    return validate(
        model, with_values(inputs, values), lambda key: f"--set {dotted(key)}" if key else "--set"
    )


def computed(
    store: Store, row: RunRow, corrections: Corrections, trials: int | None = None
) -> Computed:
    if "kept" in store.first(row.id).data:
        return reanalysed(store, row, corrections, trials)
    plan, original = plan_of(store.first(row.id).data), stored_document(store, row, revision=0)
    procedure = plan.procedure
    records, values = _recalibrated(store, plan, corrections)
    evidence, run, steering, is_reread = _corrected(store, row, plan, corrections, values)
    stated = budgets.evaluation(procedure, plan.budget, trials or plan.trials, plan.seed)
    document = _as_run(store, row, original)
    try:
        outcome, unread = watched(procedure.analyse, evidence, apply_calibrations(records, stated))
    except _TOO_EARLY as error:
        if isinstance(run.ending, Finished) and not isinstance(error, ProcedureError):
            raise
        raise _no_result(row, run, error) from None
    document["inputs"] = evidence.inputs.model_dump(mode="json")
    document["calibrations"] = [record.summary() for record in records]
    documents.add_outcome(document, procedure, outcome)
    state_unused(document, evidence, unread)
    # What the machine alone reads may still have changed the record, or the values that it found.
    idle = [key for key in unread if key in values and not is_reread]
    given = {key: value for key, value in corrections.inputs.items() if "." not in key}
    document["notes"] += warnings_of(procedure.inputs, dict(evidence.inputs), given, idle)
    document["notes"] += (
        note for note in set_aside(plan.inputs, evidence.inputs) if note in original["notes"]
    )
    if original["state"] in ("aborted", "interrupted"):
        _require_answer(row, plan, run, corrections)
        phase = next(p.title for p in procedure.phases if p.name == run.machine.phase)
        document["cut_short"] = {"phase": phase, "reason": original.get("reason", "")}
    planned = {
        "inputs": steering.inputs.model_dump(mode="json"),
        "calibrations": [record.model_dump(mode="json") for record in records],
    }
    return Computed(document, outcome, planned)


def amended_evidence(store: Store, run: str) -> Evidence[Any]:
    """The record and the inputs that its latest revision is computed from."""
    plan, corrections = plan_of(store.first(run).data), Corrections.stored(store, run)
    evidence = _corrected(store, store.find(run), plan, corrections, {}).evidence
    inputs = stored_document(store, store.find(run))["inputs"]
    return replace(evidence, inputs=validate(plan.procedure.inputs, inputs, dotted))


def _recalibrated(
    store: Store, plan: Plan, corrections: Corrections
) -> tuple[list[Calibration], dict[str, Any]]:
    settings = plan.bench.sections.settings.get(plan.procedure.name, {})
    return recalibrated(
        store, plan.procedure, list(plan.calibrations), corrections.inputs, settings
    )


def _corrected(
    store: Store, row: RunRow, plan: Plan, corrections: Corrections, values: Mapping[str, Any]
) -> Corrected:
    channels, model = list(plan.bench.units), plan.procedure.inputs
    answered = corrections.model_copy(update={"excluded": []})
    run = relived(plan, answered.applied(intact_entries(store, row), channels))
    if corrections.entries and not run.went_as(relived(plan, store.entries(row.id))):
        raise InputError(
            f"with that answer, run {row.id} would have taken another course; change the "
            "input that it led to, or note it with --set report.deviations=TEXT"
        )
    evidence = as_it_went = _evidence(store, row, run)

    # The machine gets the values that it was given, and not those that it has found.
    given, found = (each.model_dump(mode="json") for each in (plan.inputs, evidence.inputs))
    own = {key: v for key, v in values.items() if given.get(n := key.split(".")[0]) == found.get(n)}
    steering = plan
    with suppress(InputError):
        steering = replace(plan, inputs=changed_inputs(model, given, own)) if own else plan
    if steering is not plan or corrections.excluded:
        again = relived(steering, corrections.applied(store.entries(row.id), channels))
        # A machine that this version has changed may not reach the end of an older journal.
        is_whole = isinstance(run.ending, Finished) or row.state != "completed"
        if again.went_as(run) and (is_whole or evidence.record is not None):
            evidence = _evidence(store, row, again)
        elif (without := blanked(evidence, plan, corrections)) is not None:
            evidence = without
        else:
            raise InputError(
                f"without that stretch, run {row.id} would have taken another course; leave out "
                "a shorter one, or change the value that was read there with --set"
            )
    is_reread = not _is_alike(evidence, as_it_went, own)
    if values:
        inputs = changed_inputs(model, evidence.inputs.model_dump(mode="json"), values)
        evidence = replace(evidence, inputs=inputs)
    return Corrected(evidence, run, steering, is_reread)


def _is_alike(one: Evidence[Any], other: Evidence[Any], but_for: Iterable[str]) -> bool:
    names = {key.partition(".")[0] for key in but_for}
    if one.inputs.model_dump(exclude=names) != other.inputs.model_dump(exclude=names):
        return False
    first, second = (each.record.channels if each.record else {} for each in (one, other))
    return all(np.array_equal(first[n], second.get(n, ()), equal_nan=True) for n in first)


def _evidence(store: Store, row: RunRow, run: Relived) -> Evidence[Any]:
    if row.state == "completed" and not isinstance(run.ending, Finished):
        # An earlier version's machine did finish, and the run's end holds the inputs that it found.
        stored = stored_document(store, row, revision=0)["inputs"]
        inputs = validate(type(run.machine.inputs), stored, dotted)
        with suppress(*_TOO_EARLY):
            if (evidence := run.machine.evidence()).record is not None:
                return evidence
        return Evidence(inputs)
    try:
        return run.machine.evidence()
    except _TOO_EARLY as error:
        raise _no_result(row, run, error) from None


def _no_result(row: RunRow, run: Relived, error: Exception) -> InputError:
    why = str(error) if isinstance(error, ProcedureError) else "it ended too early"
    if isinstance(run.ending, Aborted):
        why += f" ({run.ending.reason})"
    return InputError(f"run {row.id} gives no result: {why}")


def _require_answer(row: RunRow, plan: Plan, run: Relived, corrections: Corrections) -> None:
    """What the operator was being asked must not be taken at its default."""
    asking, fields = run.machine.asking, plan.procedure.inputs.model_fields
    for prompt in (p for p in plan.procedure.prompts if asking and p.name == asking.prompt):
        for key, field in prompt.answer.model_fields.items():
            if field.is_required() and key in fields and key not in corrections.inputs:
                raise InputError(
                    f"run {row.id} ended before {key} was answered; give it with --set {key}=VALUE"
                )


def _as_run(store: Store, row: RunRow, original: Document) -> Document:
    """The document as it stood when the scanning ended, with nothing of a result."""
    document = document_so_far(store, row)
    warned = {entry.data.get("words") for entry in store.events(row.id) if entry.kind == "notice"}
    document["notes"] = [n for n in original["notes"] if n in warned or n in document["notes"]]
    document["state"], document["alarms"] = "completed", original["alarms"]
    for key in ("truth", "unsafe_outputs"):
        if key in original:
            document[key] = original[key]
    return document
