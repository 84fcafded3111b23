"""What a result's amendments have changed, as reports and the console say it."""

from collections.abc import Iterator, Mapping
from typing import Any

from daq.documents import Document
from daq.reports._deviations import left_out
from daq.reports._words import Words
from daq.reports.details import Details
from daq.reports.results import labelled
from daq.rounding import with_uncertainty

AMENDMENT_HEADER = ("Revision", "Date", "By", "Reason", "Changed")


def amendment_rows(document: Document, words: Words) -> Iterator[list[str]]:
    for amendment in document.get("amendments", ()):
        changes = "\n".join(_changes(amendment, document, words)) or words("Computed again.")
        said = amendment["utc"][:10], amendment["by"], amendment["reason"]
        yield [str(amendment["revision"]), *said, changes]


def _changes(amendment: Mapping[str, Any], document: Document, words: Words) -> Iterator[str]:
    if (earlier := amendment.get("reverts_to")) is not None:
        yield words("Back to revision {}.", earlier)
    for change in amendment["changes"]:
        (label, was), (_, now) = (_value(change["key"], change[k], words) for k in ("was", "now"))
        yield words("{}: from {} to {}", label, was, now)
    for each in amendment["excluded"]:
        yield left_out(each, document, words)
    for result in amendment["results"]:
        if None in (result["was"], result["now"]) and len(amendment["results"]) > 1:
            continue
        was, now = (_result(result[k], result["unit"], words) for k in ("was", "now"))
        if was != now:
            yield words("{}: from {} to {}", words.title(result["title"]), was, now)
    if amendment["valid"] != amendment["was_valid"]:
        yield words("The result is now valid." if amendment["valid"] else "It is no longer valid.")


def _value(key: str, value: Any, words: Words) -> tuple[str, str]:
    *path, last = key.split(".")
    if path == ["report"] and last in Details.model_fields:
        return words(Details.model_fields[last].title or last), f"“{value}”" if value else "–"
    label, shown = labelled(last, value, words)
    if last in ("product", "attachment") and value:
        shown = f"“{value}”"
    within = [part if part.isdecimal() else words.name(part) for part in path]
    place = ", ".join(filter(None, [" ".join(within), label]))
    return place, "–" if value in (None, "") else shown


def _result(figures: Mapping[str, float] | None, unit: str, words: Words) -> str:
    if figures is None:
        return "–"
    expanded, value = with_uncertainty(figures["U"], figures["value"])
    return words.figures(f"{value} ± {expanded} {unit}".strip())
