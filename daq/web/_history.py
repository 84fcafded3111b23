"""Stored runs as the console shows them: in the same words and figures as their reports."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from daq import registry
from daq.documents import Document
from daq.errors import InputError
from daq.reports import Facts, Items, Words, results
from daq.reports.details import Details
from daq.running import CutRun
from daq.service import messages
from daq.store import RUNNING, RunRow, Store, stored_document
from daq.web._forms import Json
from procedures import Procedure

_WORDS = Words()
_MOST_MESSAGES = 500


def verdict_of(document: Document) -> str:
    if document["state"] != "completed":
        return document["state"]
    return "valid" if document["valid"] else "not valid"


class History:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._completed: dict[str, Json] = {}

    def search(self, text: str) -> Iterator[Json]:
        """Newest first, those that have every word somewhere in their row."""
        wanted = text.casefold().split()
        for row in reversed(self._store.runs()):
            if (line := self._completed.get(row.id)) is None:
                line = self._line(row, stored_document(self._store, row))
                if row.state == "completed":
                    self._completed[row.id] = line
            found = " ".join(value for value in line.values() if isinstance(value, str))
            found += " simulated" * row.simulated
            if all(word in found.casefold() for word in wanted):
                yield line

    def view(self, run: str) -> Json:
        row = self._store.find(run)
        document = stored_document(self._store, row, curves=True)
        header, safe = self._store.first(row.id).data, self._store.last(row.id, "safe")
        made_safe = safe.data if safe and row.state != "running" else {"outputs": []}
        procedure = _declared(row.procedure)
        titles = {output.name: output.title for output in (procedure.outputs if procedure else ())}
        is_live = procedure is not None and procedure.machine is not None
        return (
            self._line(row, document)
            | result_view(document)
            | {
                "bench": row.bench,
                "hash": (self._store.last(row.id) or self._store.first(row.id)).hash.hex(),
                "reportable": procedure is not None and document["state"] != "running",
                "replayable": is_live and document["state"] != "running",
                "resumable": is_live and self._can_resume(row),
                "replay_of": header.get("replay_of"),
                "outputs": [
                    {"title": titles.get(name, name), "safe": name not in made_safe["failed"]}
                    for name in made_safe["outputs"]
                ],
                "messages": [vars(m) for m in messages(self._store, row.id)[-_MOST_MESSAGES:]],
            }
        )

    def _can_resume(self, row: RunRow) -> bool:
        if row.state == RUNNING and not self._store.is_abandoned(row):
            return False
        try:
            CutRun(self._store, row, None, "")
        except InputError:
            return False
        return True

    def _line(self, row: RunRow, document: Document) -> Json:
        procedure, headline = _declared(document["procedure"]), ""
        for result in list(document["results"].values())[:1]:
            value, spread = results.rounded(result, _WORDS)[1], results.spread(result, _WORDS)
            headline = f"{result['title']}: {value} {spread} {result['unit']}"
        return {
            "run": document["run"],
            "procedure": document["procedure"],
            "title": document["title"],
            "started_utc": document["started_utc"],
            "position": document.get("position"),
            "product": document["inputs"].get("product", ""),
            "operator": self._store.first(document["run"] or "").data.get("operator", ""),
            "simulated": document["simulated"],
            "verdict": verdict_of(document),
            "is_cut": document["state"] == "interrupted" and row.state == RUNNING,
            "scans": document["scans"],
            "headline": headline,
            "has_series": procedure is not None and procedure.series is not None,
        }


def result_view(document: Document) -> Json:
    """Blocks are those of `daq.reports`."""
    inputs = [
        results.labelled(key, value, _WORDS)
        for key, value in document["inputs"].items()
        if value not in (None, "", [])
    ]
    sections: dict[str, list[Any]] = {
        "results": [results.results_table(document, _WORDS)] if document["results"] else [],
        "findings": list(results.findings_and_tables(document, _WORDS)),
        "checks": [results.checks_table(document, _WORDS)] if document["checks"] else [],
        "remarks": [Items(remarks)]
        if (remarks := [*results.deviations(document, _WORDS), *document["notes"]])
        else [],
        "inputs": [Facts(inputs, 2)] if inputs else [],
    }
    return {
        "title": document["title"],
        "simulated": document["simulated"],
        "conclusion": asdict(results.verdict(document, _WORDS)),
        **{name: list(map(asdict, blocks)) for name, blocks in sections.items()},
        "figures": list(map(asdict, results.figures(document, _WORDS))),
        "budgets": [
            {
                "title": result["title"],
                "unit": result["unit"],
                "value": result["value"],
                "interval": result["interval"],
                "table": asdict(results.budget_table(result, _WORDS)),
                "shares": [line["share"] for line in results.ranked(result)],
                "text": results.evaluation_text(result, _WORDS),
                "histogram": result["monte_carlo"]["histogram"],
            }
            for result in document["results"].values()
        ],
        "details": {name: field.title for name, field in Details.model_fields.items()},
    }


def _declared(name: str) -> Procedure | None:
    try:
        return registry.procedure(name)
    except InputError:
        return None
