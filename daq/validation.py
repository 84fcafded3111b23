"""Checks what users typed against a model, and words each problem with its place and remedy."""

import copy
import difflib
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from daq.errors import InputError

M = TypeVar("M", bound=BaseModel)
Key = tuple[int | str, ...]
Place = Callable[[Key], str]
"""Says where a key stands, such as "bench.toml, line 12: channels.dp.unit"."""

_DECIMAL_COMMA = re.compile(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*")
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")


def dotted(key: Key) -> str:
    """Items of a list are counted from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return "".join(parts).removeprefix(".")


def suggestion(word: str, choices: Iterable[str]) -> str:
    known = list(choices)
    if nearest := difflib.get_close_matches(word.lower(), known, 1, 0.5):
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(known)}" if known else "none is defined"


def validate(model: type[M], data: Any, place: Place) -> M:
    """Raises one InputError with a line for each problem. Text may have a decimal comma.

    A choice among words may be in any letter case.
    """
    data = copy.deepcopy(data)
    while True:
        try:
            valid = model.model_validate(data)
        except ValidationError as error:
            found = error.errors()
            if not [problem for problem in found if _mend(data, problem)]:
                lines = (f"{place(p['loc'])}: {_explain(model, p)}" for p in found)
                raise InputError("\n".join(lines)) from None
        else:
            for key in _flags_taken_for_numbers(data, valid.model_dump(), ()):
                raise InputError(f"{place(key)}: must be a number, not true or false")
            return valid


def _as_meant(problem: Mapping[str, Any]) -> str | None:
    text = problem["input"]
    if problem["type"] == "literal_error" and isinstance(text, str):
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        fitting = [choice for choice in choices if choice.casefold() == text.strip().casefold()]
        return fitting[0] if len(fitting) == 1 and fitting[0] != text else None
    if problem["type"] == "float_parsing" and _DECIMAL_COMMA.fullmatch(text):
        return None if _THOUSANDS.fullmatch(text) else text.replace(",", ".")
    return None


def _mend(data: Any, problem: Mapping[str, Any]) -> bool:
    if (meant := _as_meant(problem)) is None:
        return False
    # A union or a validator can put the problem where the data have nothing to change.
    with suppress(LookupError, TypeError, ValueError):
        *path, last = problem["loc"]
        for part in path:
            data = data[part]
        if data[last] == problem["input"]:
            data[last] = meant
            return True
    return False


def _flags_taken_for_numbers(typed: Any, valid: Any, key: Key) -> Iterator[Key]:
    if isinstance(typed, bool) and not isinstance(valid, bool):
        yield key
    elif isinstance(typed, dict) and isinstance(valid, dict):
        for name in typed.keys() & valid.keys():
            yield from _flags_taken_for_numbers(typed[name], valid[name], (*key, name))
    elif isinstance(typed, list) and isinstance(valid, list | tuple):
        for index, pair in enumerate(zip(typed, valid, strict=False)):
            yield from _flags_taken_for_numbers(*pair, (*key, index))


def _explain(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    kind, key, typed = problem["type"], problem["loc"], problem["input"]
    fields = {f.alias or name: f for name, f in _model_at(model, key[:-1]).model_fields.items()}
    if kind == "extra_forbidden":
        return f"unknown key; {suggestion(str(key[-1]), fields)}"
    if kind == "missing":
        about = fields[key[-1]].description if key[-1] in fields else None
        return f"this is required ({about})" if about else "this is required"
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    if kind == "float_parsing" and _THOUSANDS.fullmatch(typed):
        return (
            f"{typed!r} is ambiguous; write {typed.replace(',', '.')} or {typed.replace(',', '')}"
        )
    if kind in ("model_type", "dict_type"):
        return f"must be a table of keys and values, not {typed!r}"
    if kind in ("float_parsing", "float_type"):
        return f"must be a number, with no unit, not {typed!r}"
    words = re.sub(r"^\w+ should", "must", problem["msg"]).replace(" after validation", "")
    return words if isinstance(typed, list | dict) else f"{words}, not {typed!r}"


def _model_at(model: type[BaseModel], key: Key) -> type[BaseModel]:
    for part in key:
        if isinstance(part, str) and part in model.model_fields:
            model = _model_in(model.model_fields[part].annotation) or model
    return model


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if arguments := get_args(annotation):
        return next(filter(None, map(_model_in, arguments)), None)
    return (
        annotation if isinstance(annotation, type) and issubclass(annotation, BaseModel) else None
    )
