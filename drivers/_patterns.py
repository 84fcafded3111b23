"""Users' regular expressions, which find a number in a line and cannot hang a scan."""

import math
import re
from functools import cache
from typing import TYPE_CHECKING, Annotated

from pydantic import AfterValidator, Field

from drivers._errors import FrameError, InstrumentError

if TYPE_CHECKING:
    import regex

_PATIENCE_S = 0.1
_MOST_REPEATS = 10_000
_NUMBER = re.compile(r"([-+]?) *([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_GOES_ON = re.compile(r"[0-9]|\.[0-9]|[eE][-+]?[0-9]")


def _checked(pattern: str) -> str:
    # The counts of nested groups multiply, and compiling writes each repeat out.
    counts = [(bool(end), int(n)) for end, n in re.findall(r"(\)?)\s*\{\s*(\d+)", pattern)]
    widest = max((n for of_a_group, n in counts if not of_a_group), default=1)
    if max(widest, 1) * math.prod(n or 1 for of_a_group, n in counts if of_a_group) > _MOST_REPEATS:
        raise ValueError("it repeats too much; use + or * in place of a large count")
    if re.search(r"\(\?[a-zA-Z]*x|\(\?#", pattern):
        raise ValueError("write it without comments")
    try:
        re.compile(pattern)
        _compiled(pattern)
    # The two libraries have an error class each, and a warning may have been made an error.
    except Exception as error:
        raise ValueError(f"it is not a regular expression: {error}") from None
    return pattern


Pattern = Annotated[str, Field(min_length=1, max_length=300), AfterValidator(_checked)]


@cache
def _compiled(pattern: str) -> "regex.Pattern[str]":
    # Unlike re, it can give up after a set time.
    import regex

    return regex.compile(pattern)


def search(pattern: str, line: str) -> "regex.Match[str] | None":
    try:
        return _compiled(pattern).search(line, timeout=_PATIENCE_S, concurrent=False)
    except TimeoutError:
        raise InstrumentError(
            f"the pattern {pattern!r} takes too long on {line[:60]!r}; take out the repeat that "
            "stands inside another"
        ) from None


@cache
def value_group(pattern: str) -> int | None:
    """The group named `value`, or else the first that is not the `unit`."""
    compiled = _compiled(pattern)
    others = (n for n in range(1, compiled.groups + 1) if n != compiled.groupindex.get("unit"))
    return compiled.groupindex.get("value") or next(others, None)


def number_in(match: "regex.Match[str]", group: int) -> float:
    """It may have a decimal comma, and spaces after its sign."""
    text, (start, end) = (match[group] or "").strip(), match.span(group)
    if (number := _NUMBER.fullmatch(text)) is None:
        raise FrameError(f"the instrument shows {text[:40]!r}")
    before, after = match.string[:start], match.string[end:]
    if (start == match.start() and re.search(r"(?<![^\s=:,;])- *$|[-0-9.]$", before[-12:])) or (
        end == match.end() and _GOES_ON.match(after if "." in text else after.replace(",", "."))
    ):
        raise FrameError("the pattern takes only a part of the number; widen its group")
    return float("".join(number.groups("")).replace(",", "."))
