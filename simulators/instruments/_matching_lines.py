"""Lines that a regular expression matches, for an instrument that is known by nothing else."""

import re
from collections.abc import Iterator
from importlib import import_module
from itertools import product
from typing import Any

_parser: Any = import_module("re._parser")
# In the order of preference, where a pattern leaves the choice.
_CHARACTERS = "0 ,AaS" + "".join(map(chr, range(33, 127)))
_CATEGORIES = {"DIGIT": r"\d", "SPACE": r"\s", "WORD": r"\w"}


def line_for(pattern: str) -> str:
    """A short one. The caller must try it, as lookarounds are passed over."""
    return _written(_parser.parse(pattern), {})


def _written(items: Any, groups: dict[int, str]) -> str:
    text = ""
    for code, argument in items:
        kind = str(code)
        if kind == "LITERAL":
            text += chr(argument)
        elif kind in ("ANY", "NOT_LITERAL", "IN"):
            text += next((c for c in _CHARACTERS if _is_allowed(c, kind, argument)), "")
        elif kind.endswith("_REPEAT"):
            least, most, inner = argument
            # What is optional is put in once if it may hold the number, or is all of a group.
            once = most and ("SUBPATTERN" in repr(inner) or len(items) == 1)
            text += _written(inner, groups) * max(least, bool(once))
        elif kind == "SUBPATTERN":
            groups[argument[0]] = _written(argument[3], groups)
            text += groups[argument[0]]
        elif kind in ("BRANCH", "ATOMIC_GROUP"):
            text += _written(argument[1][0] if kind == "BRANCH" else argument, groups)
        elif kind == "GROUPREF":
            text += groups.get(argument, "")
    return text


def _is_allowed(character: str, kind: str, argument: Any) -> bool:
    if kind == "IN":
        is_listed = any(_is_allowed(character, str(code), inner) for code, inner in argument)
        return is_listed != (str(argument[0][0]) == "NEGATE")
    if kind == "CATEGORY":
        category = _CATEGORIES[str(argument).rpartition("_")[2]]
        return bool(re.match(category, character)) != ("_NOT_" in str(argument))
    if kind == "RANGE":
        return bool(argument[0] <= ord(character) <= argument[1])
    return kind == "ANY" or (
        kind != "NEGATE" and (ord(character) == argument) == (kind == "LITERAL")
    )


def number_formats() -> Iterator[tuple[str, str]]:
    """Pairs of a format and a decimal mark, with the most digits first."""
    for decimals, mark, sign in product((9, 8, 7, 6, 5, 4, 3, 2, 1, 0), ".,", ("", "+")):
        for width in ("", *(f"{fill}{n}" for fill in ("0", "") for n in range(decimals + 2, 13))):
            yield f"{sign}{width}.{decimals}f", mark
        yield from ((f"{sign}.{decimals}{letter}", mark) for letter in "Ee")
