"""The texts that the program stores, and their wording in each language.

A key is a text as it is stored, or the name of an input. Its parts that vary are of four kinds:
`{}` is more of the program's text, `{name}` is a channel, instrument or input, `{kind}` is a kind
of calibration, and `{text}` is a user's own words.
"""

import re
import tomllib
from functools import cache
from typing import Any, NamedTuple

from daq import places

LANGUAGES = ("en", "pt")

_PART = re.compile(r"\{(name|kind|text|)\}")
_NAMES = r"(\w[\w.-]*(?:(?:, | and )\w[\w.-]*)*)"


class Pattern(NamedTuple):
    """`clue` is its longest fixed part, which spares most texts the regular expression."""

    clue: str
    expression: re.Pattern[str]
    parts: list[str]
    wording: str


class Catalogue(NamedTuple):
    """`own` is what the language's files state; `whole` has the English for the rest."""

    own: dict[str, str]
    whole: dict[str, str]
    patterns: list[Pattern]


@cache
def _files(language: str) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for path in places.shipped(language).values():
        merged |= tomllib.loads(path.read_text(encoding="utf-8"))
    return merged


def stated_units() -> dict[str, str]:
    """Of the keys whose names do not end in their unit."""
    return dict(_files("en")["units"])


@cache
def catalogue(language: str) -> Catalogue:
    """Every language knows the keys of all, so that English gets its names replaced too."""
    texts = {
        each: {key: text for key, text in _files(each).items() if isinstance(text, str)}
        for each in LANGUAGES
    }
    whole = {key: _PART.sub("{}", key) for each in texts.values() for key in each}
    whole |= texts["en"] | texts[language]
    patterns = [_pattern(key, wording) for key, wording in whole.items() if _PART.search(key)]
    # The most definite comes first.
    patterns.sort(key=lambda pattern: -len(pattern.expression.pattern.replace(_NAMES, "(.*?).")))
    return Catalogue(texts[language], whole, patterns)


def _pattern(key: str, wording: str) -> Pattern:
    pieces = _PART.split(key)
    fixed, parts = pieces[::2], pieces[1::2]
    groups = [_NAMES if part in ("name", "kind") else "(.*?)" for part in parts]
    source = "".join(re.escape(t) + group for t, group in zip(fixed, [*groups, ""], strict=True))
    return Pattern(max(fixed, key=len), re.compile(source, re.DOTALL), parts, wording)
