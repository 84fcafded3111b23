"""A result as the console shows it: in the same words and figures as its report."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from daq.documents import Document, is_deviation, is_warning
from daq.reports import (
    AMENDMENT_HEADER,
    Facts,
    Figure,
    Items,
    Paragraph,
    Table,
    Words,
    amendment_rows,
    results,
    used_inputs,
)
from daq.web._forms import Json, detail_fields
from daq.web._wording import declared, wording_of


def result_view(document: Document, specimens: Sequence[Document] = ()) -> Json:
    """Blocks are those of `daq.reports`. A series' figures are its `specimens`' curves."""
    wording = wording_of(document["procedure"])
    words = wording.words

    def worded(text: str) -> str:
        for number, specimen in enumerate(specimens, 1):
            text = text.replace(specimen["run"] or "\0", f"Specimen {number}")
        return wording.text(text)

    used = used_inputs(document) if declared(document["procedure"]) else document["inputs"]
    inputs = [results.labelled(k, v, words) for k, v in used.items() if v not in (None, "", [])]
    cautions = [*filter(_holds_warning, document["notes"]), *document.get("outdated", ())]
    warnings = list(map(worded, cautions))
    remarks = [note for note in document["notes"] if not is_deviation(note)]
    deviations, notes = (
        [text for text in dict.fromkeys(map(worded, texts)) if text not in warnings]
        for texts in (results.deviations(document, words, specimens), remarks)
    )
    deviations += filter(None, [document.get("details", {}).get("deviations")])
    amendments = list(amendment_rows(document, words))
    sections: dict[str, list[Any]] = {
        "results": [results.results_table(document, words)] if document["results"] else [],
        "findings": list(results.findings_and_tables(document, words)),
        "checks": [results.checks_table(document, words)] if document["checks"] else [],
        "headlines": results.headline(document, words),
        "warnings": [Paragraph(text, "caution") for text in warnings],
        "remarks": [Items(deviations + notes)] if deviations or notes else [],
        "amendments": [Table(AMENDMENT_HEADER, amendments)] if amendments else [],
        "inputs": [Facts(inputs, 2)] if inputs else [],
    }
    return {
        "procedure": document["procedure"],
        "title": document["title"],
        "simulated": document["simulated"],
        "conclusion": asdict(results.verdict(document, words)),
        **{name: list(map(asdict, blocks)) for name, blocks in sections.items()},
        "deviations": deviations,
        "notes": notes,
        "values": [
            (r["title"], results.rounded(r, words)[1], results.spread(r, words), r["unit"])
            for r in document["results"].values()
        ],
        "figures": list(map(asdict, _figures(document, specimens, words))),
        "budgets": [
            {
                "title": result["title"],
                "unit": result["unit"],
                "value": result["value"],
                "interval": result["interval"],
                "table": asdict(results.budget_table(result, words)),
                "shares": [line["share"] for line in results.ranked(result)],
                "text": results.evaluation_text(result, words),
                "histogram": result["monte_carlo"]["histogram"],
            }
            for result in document["results"].values()
        ],
        "details": detail_fields(),
    }


def _holds_warning(note: str) -> bool:
    """A series puts its specimen's name before each of that specimen's warnings."""
    return is_warning(note) or is_warning(note.partition(": ")[2])


def _figures(document: Document, specimens: Sequence[Document], words: Words) -> list[Figure]:
    return results.figures(document, words) or results.overlaid(specimens, words)
