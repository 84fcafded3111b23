"""Sorts what is typed with --set into inputs, answers and observations."""

from collections.abc import Mapping
from typing import Any

from daq.amending._corrections import Change, Corrections, flattened
from daq.errors import InputError
from daq.store import Entry, Store
from daq.validation import suggestion, validate
from procedures import Procedure

_STRUCK = ("no", "false", "none", "0")


def standing_entries(store: Store, run: str, procedure: Procedure) -> list[Entry]:
    """The operator's answers and observations, without the observations that were taken back."""
    observations, standing = {each.name for each in procedure.observations}, list[Entry]()
    for entry in store.entries(run, kind="entry"):
        if entry.data["name"] != "undo":
            standing.append(entry)
        elif seen := [each for each in standing if each.data["name"] in observations]:
            standing.remove(seen[-1])
    return standing


def with_typed(
    store: Store, run: str, procedure: Procedure, earlier: Corrections, typed: Mapping[str, Any]
) -> tuple[Corrections, list[Change]]:
    """Also gives the changes of entries; those of inputs are known once they are validated.

    A key is an input; or PROMPT.FIELD, or PROMPT.N.FIELD for the Nth of several answers; or an
    observation, or OBSERVATION.N, which is struck out with "no".
    """
    corrections, changes = earlier.model_copy(deep=True), []
    prompts = {prompt.name: prompt.answer for prompt in procedure.prompts}
    observations = [observation.name for observation in procedure.observations]
    for key, value in flattened(typed).items():
        name, *rest = key.split(".")
        askers = [prompt for prompt, answer in prompts.items() if name in answer.model_fields]
        if name in procedure.inputs.model_fields:
            corrections.set({key: value})
            continue
        if name not in prompts and len(askers) == 1 and not rest:
            name, rest = askers[0], [name]
        if name not in prompts and name not in observations:
            known = [*procedure.inputs.model_fields, *prompts, *observations]
            raise InputError(f"--set {key}: unknown key; {suggestion(name, known)}")
        made = [e for e in standing_entries(store, run, procedure) if e.data["name"] == name]
        if rest and rest[0].isdecimal():
            number = int(rest.pop(0))
            made = made[number - 1 : number]
        elif name in prompts:
            made = made[-1:]
        if not made:
            raise InputError(
                f"--set {key}: run {run} has no such entry; `daq show` lists its inputs"
            )
        if name in observations:
            if rest or str(value).lower() not in _STRUCK:
                raise InputError(f"--set {key}: an observation is struck out, with {key}=no")
            was_seen = any(corrections.entries.get(entry.seq, {}) is not None for entry in made)
            corrections.entries |= {entry.seq: None for entry in made}
            changes += [Change(key, True, False)] * was_seen
            continue
        if len(rest) != 1:
            raise InputError(f"--set {key}: name a field of the answer, as in {name}.FIELD=VALUE")
        (entry,), (field,) = made, rest
        was = corrections.entries.get(entry.seq) or entry.data["values"]
        answer = validate(prompts[name], was | {field: value}, lambda _, k=key: f"--set {k}")  # type: ignore[misc]
        corrections.entries[entry.seq] = now = answer.model_dump(mode="json")
        changes += [Change(key, was.get(field), now[field])] * (was.get(field) != now[field])
    return corrections, changes
