"""The annex of inputs: all that the result was computed with, and nothing else."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from daq import registry
from daq.documents import Document
from daq.reports._cells import labelled
from daq.reports._declared import used_inputs
from daq.reports._paper import Block, Facts, Heading, Paragraph, Table
from daq.reports._tables import rows_table
from daq.reports._words import Words
from daq.rounding import with_uncertainty
from procedures import is_unconfirmed

_MARK = "\u00a0†"
# The first page and the table of calibrations name these.
_NAMED_ELSEWHERE = ("product", "apparatus")


def input_blocks(
    document: Document, specimens: Sequence[Document], words: Words
) -> Iterator[Block]:
    """`specimens` are the results of a series' runs. A series of files holds its own."""
    specimens = specimens or document.get("specimens", ())
    own = _stated(document, words)
    each = [_stated(one, words) | _found(one, document, words) for one in specimens]
    every = {k: v for k, v in (each[0] if each else {}).items() if all(e.get(k) == v for e in each)}
    common = [pair for key, pair in every.items() if own.get(key) != pair]
    if own:
        yield Facts(list(own.values()), 2)
    if common:
        yield Heading(words("The same for every specimen"), 2)
        yield Facts(common, 2)
    if differing := {k: label for one in each for k, (label, _) in one.items() if k not in every}:
        header = ["", *(words("Specimen {}", number) for number in range(1, len(each) + 1))]
        rows = [
            [label, *(one[key][1] if key in one else "–" for one in each)]
            for key, label in differing.items()
        ]
        yield Table(header, rows, list(range(1, len(header))), caption=words("By specimen"))
    if any(label.endswith(_MARK) for stated in (own, *each) for label, _ in stated.values()):
        note = "† A rule that has not been confirmed against the text of the standard."
        yield Paragraph(words(note), "small")
    if not specimens:
        yield from _tables(document, words)


def _stated(document: Document, words: Words) -> dict[str, tuple[str, str]]:
    """Each single value with its label: first what was measured or given, and then the rules."""
    fields = registry.procedure(document["procedure"]).inputs.model_fields
    records = document.get("calibrations", ())
    calibrated = {key: each for record in records for key, each in record["values"].items()}
    stated = {}
    for key, value in used_inputs(document).items():
        if value in (None, "", []) or _is_table(value) or key in _NAMED_ELSEWHERE:
            continue
        label, shown = labelled(key, value, words, "input")
        if key in fields and fields[key].annotation is str:
            shown = str(value)  # These are a user's own words.
        elif key in calibrated and calibrated[key]["value"] == value and calibrated[key]["u"]:
            shown = f"{_to_its_place(calibrated[key], words)} {words.key(key)[1]}".strip()
        is_rule = key in fields and is_unconfirmed(fields[key].description)
        stated[key] = label + _MARK * is_rule, shown
    return dict(sorted(stated.items(), key=lambda item: item[1][0].endswith(_MARK)))


def _to_its_place(found: Mapping[str, float], words: Words) -> str:
    """A calibrated value is rounded as on its certificate."""
    return words.figures(with_uncertainty(2 * found["u"], found["value"])[1])


def _found(specimen: Document, series: Document, words: Words) -> dict[str, tuple[str, str]]:
    """What a specimen's analysis has found and then used, such as the analysers' delays."""
    shown = {key for rows in series.get("tables", {}).values() for row in rows for key in row}
    findings = specimen["findings"].items()
    return {f"found {k}": labelled(k, value, words) for k, value in findings if k not in shown}


def _tables(document: Document, words: Words) -> Iterator[Table]:
    """The result's own tables often hold the same rows, with more, and those are not repeated."""
    shown = {key for rows in document.get("tables", {}).values() for row in rows for key in row}
    rows: Any
    for key, rows in used_inputs(document).items():
        if _is_table(rows):
            figures = {name for name, cell in rows[0].items() if isinstance(cell, float) and cell}
            if not figures <= shown:
                caption = words.key(key, "table")[0]
                yield rows_table(caption, rows, words, document["results"])


def _is_table(value: object) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)
