"""A result document as tables and figures. Reports and the console both show these."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from daq.documents import Document, Result
from daq.reports._budgets import budget_table, evaluation_text, measured_table, ranked
from daq.reports._cells import cell, labelled
from daq.reports._curves import figures, overlaid
from daq.reports._declared import declared, specimen_numbers
from daq.reports._deviations import deviations, reason
from daq.reports._paper import Block, Facts, Paragraph, Table
from daq.reports._tables import Row, Shown, checks_table, rows_table
from daq.reports._words import Words, times_ten_to
from daq.rounding import plus_minus, with_uncertainty
from daq.store import LOG, OWN_DETAILS

__all__ = [
    "answers",
    "budget_table",
    "cell",
    "checks_table",
    "deviations",
    "evaluation_text",
    "figures",
    "findings_and_tables",
    "headline",
    "labelled",
    "overlaid",
    "ranked",
    "results_table",
    "rounded",
    "rows_table",
    "spread",
    "stated",
    "verdict",
]

_FEW_ANSWERS = 3


def rounded(result: Result, words: Words) -> list[str]:
    """U, the value, and the two ends of the interval."""
    values = result["U"], result["value"], *result["interval"]
    power = _power(result)
    figures = with_uncertainty(*(value / 10**power for value in values))
    return [words.figures(figure) + times_ten_to(power) for figure in figures]


def spread(result: Result, words: Words) -> str:
    """What follows the value: ± U, or each side apart near a bound."""
    power = _power(result)
    return words.figures(plus_minus(result, 10**power)) + times_ten_to(power)


def _power(result: Result) -> int:
    largest = max(map(abs, (result["U"], result["value"], *result["interval"])))
    return math.floor(math.log10(largest)) if 0 < largest < 1e-4 else 0


def verdict(document: Document, words: Words) -> Paragraph:
    failed, count = sum(not c["passed"] for c in document["checks"]), len(document["checks"])
    if document["state"] != "completed":
        text = words("The test was not completed, and has no result.")
        return Paragraph(f"{text} {reason(document, words)}", "warning")
    if document["procedure"] == LOG:
        return Paragraph(words("A log of readings, with no result."), "verdict")
    if failed:
        return Paragraph(words("NOT VALID: {} of {} checks failed.", failed, count), "warning")
    if not count and ("runs" in document or "specimens" in document):
        return Paragraph(words("The test of each specimen is valid."), "verdict")
    if not count:
        return Paragraph(words("Completed. The method has no validity check."), "verdict")
    return Paragraph(words("Valid: {} of {} checks passed.", count, count), "verdict")


def answers(document: Document, words: Words) -> list[tuple[str, str, str]]:
    """What the customer asked for: each one's label, its value, and its uncertainty and unit.

    A result that is not valid answers nothing.
    """
    results, findings, procedure = document["results"], document["findings"], declared(document)
    if not (document["valid"] and results):
        return []
    named = [n for n in procedure.answers if n in results or n in findings] if procedure else []
    return [
        _answer(results[name], words)
        if name in results
        else (*labelled(name, findings[name], words), "")
        for name in named or list(results)[:1]
    ]


def _answer(result: Result, words: Words) -> tuple[str, str, str]:
    rest = f"{spread(result, words)} {result['unit']}".strip()
    return words.title(result["title"]), rounded(result, words)[1], rest


def headline(document: Document, words: Words) -> list[Paragraph]:
    """The first answer as one line, unless it is only one among many."""
    found = answers(document, words)
    first = found[:1] if len(found) <= _FEW_ANSWERS else []
    return [Paragraph("{}: {} {}".format(*each).strip(), "headline") for each in first]


def stated(result: Result, words: Words) -> str:
    return "{}: {} {}".format(*_answer(result, words))


def results_table(document: Document, words: Words) -> Table:
    rows = []
    for result in document["results"].values():
        _, value, low, high = rounded(result, words)
        has_k = result["U"] > 0 and result["u"] > 0
        k = words.decimals(f"{result['U'] / result['u']:.2f}") if has_k else "–"
        title, interval = words.title(result["title"]), f"{low} {words('to')} {high}"
        rows.append((title, value, spread(result, words), result["unit"], k, interval))
    header = ("Quantity", "Value", "U", "Unit", "k", "95 % interval")
    return Table([words(text) for text in header], rows, right=(1, 2, 4, 5))


def findings_and_tables(
    document: Document,
    words: Words,
    without: Collection[str] = (),
    specimens: Sequence[Document] = (),
) -> Iterator[Block]:
    """Those named in `without` are left out. `specimens` are the results of a series' runs."""
    words = words.with_specimens(specimen_numbers(document))
    found = {key: value for key, value in document["findings"].items() if key not in without}
    if pairs := [labelled(key, value, words) for key, value in found.items()]:
        yield Facts(pairs, 2 if len(pairs) > 3 and all(len(v) < 24 for _, v in pairs) else 1)
    for name, rows in document.get("tables", {}).items():
        if rows and name not in without:
            yield named_table(document, name, words, specimens)


def named_table(
    document: Document, name: str, words: Words, specimens: Sequence[Document] = ()
) -> Table:
    rows: Sequence[Row] = document["tables"][name]
    caption = words.heading(name)
    if name == "measured_components":
        return measured_table(rows, document["results"], words)
    if name == "specimens":
        rows = _specimen_rows(document, rows, specimens, words)
    elif name == "limits" and document["findings"].get("decision_rule") == "guard band":
        caption = words("Limits, against each value plus its guard band")
    return rows_table(caption, rows, words, document["results"])


def _specimen_rows(
    document: Document, rows: Sequence[Row], specimens: Sequence[Document], words: Words
) -> list[Row]:
    """Each has the number that the whole report calls it by, and its run's own uncertainty."""
    runs = document.get("runs", [])
    if runs and len(runs) != len(rows):
        # Some specimens were typed, so a row's place is not its run's number.
        return list(rows)
    numbered: list[Row] = []
    for number, row in enumerate(rows, 1):
        own: dict[str, Any] = dict(row)
        name = own.pop("name", "")
        named = "" if name in (*runs, str(number)) else name
        if len({each.get("of") for each in rows}) == 1:
            own.pop("of", None)
        if specimens:
            specimen = specimens[number - 1]
            named = ", ".join(filter(None, map(specimen.get("details", {}).get, OWN_DETAILS)))
            for key in own:
                if result := _result_in(key, specimen, words):
                    own[key] = Shown(f"{rounded(result, words)[1]} {spread(result, words)}")
        numbered.append({"specimen": number, "identification": named or None, **own})
    return numbered


def _result_in(key: str, document: Document, words: Words) -> Result | None:
    """A column is named after its result, with or without the unit."""
    for name, result in document["results"].items():
        if key == name or (key.startswith(f"{name}_") and words.key(key)[1] == result["unit"]):
            return result
    return None
