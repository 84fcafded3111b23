"""The lines above a table whose columns are set apart by spaces, where a heading may hold one."""

import re
from itertools import pairwise

_FIGURE = re.compile(r"[-+]?[.,]?\d[-+\d.,:eE]*")
# In "2024-01-15 09:00:00,21.5", the space is inside a cell and the comma sets the cells apart.
_CLOCK_AND_CELLS = re.compile(r"\d++:[\d:.]++,[-+]?\d*+[.,]")
_LABEL = re.compile(r"([^:=]++)[:=]\s++(\S.*)")
_SPLITS = (r"\s+", r"\s{2,}", r"(?<!\s)\s++(?![(\[])", r"(?<=[)\]])\s+")


def is_figures(line: str) -> bool:
    words = line.split()
    if len(words) < 2 or any(_CLOCK_AND_CELLS.match(word) for word in words):
        return False
    return all(_FIGURE.fullmatch(word) and word[-1] != "," for word in words)


def as_label(text: str) -> list[str] | None:
    """The name and the value of "Mass : 20 mg"."""
    label = _LABEL.fullmatch(text.strip())
    return label and [label[1].strip(), label[2]]


def cells_above(line: str, figures: str) -> list[str] | None:
    """The cells of a label or of headings, given the first line of figures. Else None."""
    if label := as_label(line):
        return label
    if '"' in line:
        return None
    columns = [match.span() for match in re.finditer(r"\S+", figures)]
    words = [match.span() for match in re.finditer(r"\S+", line)]
    if len(words) > len(columns):
        for side in (0, 1):
            edges = [column[side] for column in columns]
            if set(edges) <= {word[side] for word in words}:
                inner = edges[:-1] if side else edges[1:]
                return [line[a:b].strip() for a, b in pairwise([0, *inner, len(line)])]
    splits = (re.split(gap, line.strip()) for gap in _SPLITS)
    return next((cells for cells in splits if len(cells) == len(columns)), None)
