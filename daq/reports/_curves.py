"""A result's curves as figures, the telling ones first."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from daq.documents import Document
from daq.reports._declared import declared
from daq.reports._paper import Figure, Line
from daq.reports._words import Words, with_unit
from daq.thinning import thinned

Curve = dict[str, Any]

_LONG_TIMES = ((5 * 86400, 86400, "d"), (3 * 3600, 3600, "h"))
_MOST_NAMED_POINTS = 24
# Curves that lie this many times their own range apart would look flat on one axis.
_FAR_APART = 3


def main_count(document: Document) -> int:
    """How many of its figures belong with the results, and not in an annex."""
    procedure = declared(document)
    named = [n for n in procedure.main_curves if n in _curves(document)] if procedure else []
    return len(named) or 1


def figures(document: Document, words: Words) -> list[Figure]:
    """Curves that have one unit and one axis share a figure."""
    groups: list[list[Curve]] = []
    for curve in _curves(document).values():
        if group := next((group for group in groups if _go_together(group[0], curve)), None):
            group.append(curve)
        else:
            groups.append([curve])
    return [_figure(group, document, words) for group in groups]


def overlaid(documents: Sequence[Document], words: Words) -> list[Figure]:
    """A figure for each curve, with a line for each specimen."""
    groups: dict[str, list[Curve]] = {}
    for number, document in enumerate(documents, 1):
        for curve in _curves(document).values():
            groups.setdefault(curve["title"], []).append(curve | {"title": f"Specimen {number}"})
    return [
        replace(_figure(curves, documents[0], words), caption=words.title(title))
        for title, curves in groups.items()
    ]


def _curves(document: Document) -> dict[str, Curve]:
    curves, procedure = document.get("curves", {}), declared(document)
    names = [*(procedure.main_curves if procedure else ()), *curves]
    return {name: curves[name] for name in names if name in curves and curves[name]["at"]}


def _go_together(one: Curve, other: Curve) -> bool:
    if (one["unit"], one["axis"]) != (other["unit"], other["axis"]):
        return False
    values = [[v for v in each["values"] if v is not None] or [0] for each in (one, other)]
    (low, high), (next_low, next_high) = sorted((min(each), max(each)) for each in values)
    return bool(next_low - high <= _FAR_APART * max(high - low, next_high - next_low))


def _figure(curves: list[Curve], document: Document, words: Words) -> Figure:
    axis, unit = curves[0]["axis"], curves[0]["unit"]
    step, x_title, x_unit = 1, axis["title"], axis["unit"]
    if x_unit == "s":
        longest = max(curve["at"][-1] for curve in curves)
        step, x_unit = next(((s, u) for over, s, u in _LONG_TIMES if longest > over), (1, "s"))
        if (procedure := declared(document)) and procedure.zero:
            x_title = procedure.zero.title
    lines = []
    for curve in curves:
        x, y = thinned(curve["at"], curve["values"])
        lines.append(Line(words.title(curve["title"]), [at / step for at in x], y))
    # A few points on a logarithmic axis are nominal sizes, as sieves are, and each is named.
    points = sorted({x for line in lines for x in line.x})
    is_named = axis["logarithmic"] and len(points) <= _MOST_NAMED_POINTS
    return Figure(
        "; ".join(line.title for line in lines),
        with_unit(words.title(x_title), x_unit),
        unit,
        lines,
        axis["logarithmic"],
        [(x, words.number(x)) for x in points] if is_named else [],
    )
