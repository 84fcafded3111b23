"""Matches the headings and labels of a file to declared names, however they are spelt."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

from daq import units
from daq.files._rows import Cell

_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]][\s:]*", re.S)
# A degree sign is the first thing that a wrong code page spoils.
_SPOILT_DEGREE = re.compile(r"(?<=[/(\[])(?:[^\x00-\x7f]{1,3}|[>?])(?=[CF][)\]]?$)")


def unit_in(heading: Cell) -> str | None:
    """Of a heading whose name is not known."""
    text = _SPOILT_DEGREE.sub("°", str(heading)[:200])
    if bracketed := _BRACKETED.fullmatch(text):
        return bracketed[2].strip() or None
    tails = (text[gap.end() :] for gap in re.finditer(r"[\s_/,]+", text))
    return next((tail for tail in tails if tail[:1].strip("1:-") and units.is_known(tail)), None)


def _key(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


class Headings:
    def __init__(self, spellings: Mapping[str, Iterable[str]]) -> None:
        self._names = {_key(text): name for name, texts in spellings.items() for text in texts}

    def match(self, cell: Cell) -> tuple[str, str | None] | None:
        """The declared name, and the unit if the cell states one."""
        if not isinstance(cell, str) or not 0 < len(cell) < 100:
            return None
        cell = _SPOILT_DEGREE.sub("°", cell)
        if (bracketed := _BRACKETED.fullmatch(cell)) and _key(bracketed[1]) in self._names:
            # As in "Heat Flow (Normalized)", where the brackets are part of the name.
            if (
                _key(bracketed[2])
                and not units.is_known(bracketed[2])
                and _key(cell) in self._names
            ):
                return self._names[_key(cell)], None
            return self._names[_key(bracketed[1])], bracketed[2].strip() or None
        # As in "O2 %", "time_s" and "T1 / K".
        for gap in reversed(list(re.finditer(r"[\s_/,.-]+|(?=[%°])|(?<=[a-z\d])(?=[A-Z])", cell))):
            head, tail = _key(cell[: gap.start()]), cell[gap.end() :]
            if head in self._names and tail.strip(" :") not in ("", "1") and units.is_known(tail):
                return self._names[head], tail
        return (self._names[_key(cell)], None) if _key(cell) in self._names else None
