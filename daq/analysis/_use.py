"""An input is used, or the result says that it was not. No procedure has to keep such a list.

An input that a calculation never reads cannot have changed its result, so its reads are recorded.
One that is read, but counts only with a certain value of another, declares that with `only_if`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

from pydantic import ValidationError

from daq.documents import Document
from procedures import Evidence, Inputs, Outcome
from procedures.uncertainty import Evaluation

InputsT = TypeVar("InputsT", bound=Inputs)

_read: ContextVar[set[str]] = ContextVar("read")


@contextmanager
def _recording() -> Iterator[set[str]]:
    token = _read.set(set())
    try:
        yield _read.get()
    finally:
        _read.reset(token)


@cache
def _recorded(model: type[Inputs]) -> type[Inputs]:
    """A subclass that records each read of a field."""
    fields = frozenset(model.model_fields)

    def get(self: Inputs, name: str) -> Any:
        # Whoever takes the whole __dict__, as `vars` and `dict` do, may use any field.
        if name in fields or name == "__dict__":
            _read.get(set()).update(fields if name == "__dict__" else [name])
        return object.__getattribute__(self, name)

    def model_dump(self: Inputs, **options: Any) -> dict[str, Any]:
        # To find that an input has no value is to read it.
        with_empty: dict[str, Any] = options | {"exclude_none": False, "exclude_defaults": False}
        with _recording():
            dumped, asked = model.model_dump(self, **options), model.model_dump(self, **with_empty)
        _read.get(set()).update(asked)
        return dumped

    def model_copy(self: Inputs, **options: Any) -> Inputs:
        with _recording():
            return model.model_copy(self, **options)

    methods = {"__getattribute__": get, "model_dump": model_dump, "model_copy": model_copy}
    return type(model.__name__, (model,), {"__module__": __name__, **methods})


@contextmanager
def watching(inputs: InputsT) -> Iterator[tuple[InputsT, list[str]]]:
    """A copy to calculate with, and a list that afterwards names the inputs that had no part."""
    model, unused = type(inputs), list[str]()
    copy: Any = _recorded(model).model_construct(inputs.model_fields_set, **dict(inputs))
    with _recording() as read:
        yield copy, unused
    idle = not_applying(model, dict(inputs))
    unused += (
        name
        for name, field in model.model_fields.items()
        # Free text, such as a product's name, is there to be printed.
        if name in idle
        or not (name in read or field.annotation is str or _sets_another(inputs, name, read))
    )


def watched(
    analyse: Callable[..., Outcome], evidence: Evidence[Any], evaluation: Evaluation
) -> tuple[Outcome, list[str]]:
    """A run's outcome, and the inputs that its analysis did not read."""
    with watching(evidence.inputs) as (inputs, unread):
        outcome = analyse(inputs, evidence.record, evaluation)
    return outcome, unread


def state_unused(document: Document, evidence: Evidence[Any], unread: list[str]) -> None:
    """A machine that hands over no record has reduced the scans itself, with any of the inputs."""
    if evidence.record is not None:
        document["unused"] = unread


def _sets_another(inputs: Inputs, name: str, read: Iterable[str]) -> bool:
    """Whether an input that was read is worked out from this one, as kt is from its factors."""
    given = {key: getattr(inputs, key) for key in inputs.model_fields_set}
    if not isinstance(given.get(name), float):
        return False
    for step in (1e-6, -1e-6):
        with suppress(ValidationError):
            nudged = type(inputs)(**given | {name: given[name] + step})
            return any(getattr(nudged, key) != getattr(inputs, key) for key in read)
    return False


def not_applying(model: type[Inputs], values: Mapping[str, Any]) -> dict[str, str]:
    """The inputs whose `only_if` does not hold for these values, each with what it needs."""
    needs = {}
    for name, field in model.model_fields.items():
        extra: Any = field.json_schema_extra
        key, *wanted = extra.get("only_if", [""]) if isinstance(extra, dict) else [""]
        if key in values and (values[key] not in wanted if wanted else values[key] is None):
            needs[name] = f"{key} = {' or '.join(map(str, wanted))}" if wanted else key
    return needs


def warnings_of(
    model: type[Inputs],
    values: Mapping[str, Any],
    given: Mapping[str, Any],
    unused: Iterable[str] = (),
) -> list[str]:
    """One for each given input that does not apply, was not read, or gave way to another value."""
    needs, idle = not_applying(model, values), set(unused)
    warnings = []
    for key in (key for key in given if key in values):
        if key in needs:
            warnings.append(f"WARNING: {key} is not used; it applies only with {needs[key]}.")
        elif key in idle:
            warnings.append(f"WARNING: {key} is not used; it has no part in this calculation.")
        elif _is_replaced(given[key], values[key]):
            warnings.append(f"WARNING: {key} is not used; other inputs make it {values[key]:.6g}.")
    return warnings


def set_aside(planned: Inputs, found: Inputs) -> list[str]:
    """A warning for each value that a run was given, and then measured or asked for itself."""
    return [
        f"WARNING: {key} is not used as it was given; the run has found its own."
        for key, field in type(planned).model_fields.items()
        if (given := getattr(planned, key)) not in (field.default, now := getattr(found, key))
        # A run may add to a list that was begun by hand.
        and not (isinstance(given, tuple) and isinstance(now, tuple) and now[: len(given)] == given)
    ]


def _is_replaced(typed: object, final: object) -> bool:
    try:
        return isinstance(final, float) and float(str(typed).replace(",", ".")) != final
    except ValueError:
        return False
