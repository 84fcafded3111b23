"""Stored runs as the console shows them: in the same words and figures as their reports."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from daq import registry
from daq.documents import Document
from daq.errors import InputError
from daq.records import reports_on, series_on, users_of_replaced
from daq.reports import (
    AMENDMENT_HEADER,
    Facts,
    Items,
    Paragraph,
    Table,
    Words,
    amendment_rows,
    results,
    used_inputs,
)
from daq.running import CutRun
from daq.service import messages
from daq.store import (
    RUNNING,
    RunRow,
    Store,
    joint_details,
    require_first_hand,
    revision_of,
    stored_document,
)
from daq.web._forms import Json, detail_fields, fields_of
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

    def view(self, run: str, revision: int | None = None) -> Json:
        store = self._store
        row = store.find(run)
        document = stored_document(store, row, True, revision)
        header, safe = store.first(row.id).data, store.last(row.id, "safe")
        made_safe = safe.data if safe and row.state != RUNNING else {"outputs": []}
        procedure, latest = _declared(row.procedure), revision_of(store, row.id)
        titles = {output.name: output.title for output in (procedure.outputs if procedure else ())}
        is_live = procedure is not None and procedure.machine is not None and "kept" not in header
        is_latest, is_own = document["revision"] == latest, self._is_first_hand(row)
        return (
            self.line(row, document)
            | result_view(document)
            | self.specimens(document.get("runs", ()))
            | {
                "bench": row.bench,
                "hash": (store.last(row.id) or store.first(row.id)).hash.hex(),
                "reportable": procedure is not None and document["state"] != RUNNING and is_latest,
                "replayable": is_live and document["state"] != RUNNING,
                "resumable": is_live and is_own and not latest and self._can_resume(row),
                "amendable": is_own and row.state != RUNNING and is_latest,
                "first_hand": is_own,
                "host": row.host,
                "is_kept": "kept" in header,
                "latest_revision": latest,
                "stated": document["details"],
                "attachments": document["attachments"],
                "issued": reports_on(store, [row.id])[::-1],
                "series": [self.line(each) for each in series_on(store, row.id)],
                "users": [self.line(each) for each in users_of_replaced(store, row)],
                "replay_of": header.get("replay_of"),
                "outputs": [
                    {"title": titles.get(name, name), "safe": name not in made_safe["failed"]}
                    for name in made_safe["outputs"]
                ],
                "messages": [vars(m) for m in messages(store, row.id)[-_MOST_MESSAGES:]],
            }
        )

    def specimens(self, runs: Sequence[str], series: str | None = None) -> Json:
        """With the name of a `series` that is not kept, also the form of its own inputs."""
        rows = [self._store.find(run) for run in runs]
        documents = [stored_document(self._store, row) for row in rows]
        found: Json = {"specimens": list(map(self.line, rows, documents))}
        if series is None:
            return found
        single = registry.procedure(rows[0].procedure).inputs.model_fields
        fields = fields_of(registry.procedure(series).inputs)
        return found | {
            "stated": joint_details(documents),
            "first_hand": all(map(self._is_first_hand, rows)),
            "fields": [
                field
                for field in fields
                if field["type"] not in ("list", "group")
                and (field["name"] not in single or field["name"].startswith("decision"))
            ],
        }

    def _is_first_hand(self, row: RunRow) -> bool:
        try:
            require_first_hand(self._store, row)
        except InputError:
            return False
        return True

    def _can_resume(self, row: RunRow) -> bool:
        if row.state == RUNNING and not self._store.is_abandoned(row):
            return False
        try:
            CutRun(self._store, row, None, "")
        except InputError:
            return False
        return True

    def line(self, row: RunRow, document: Document | None = None) -> Json:
        """What a list of runs shows of it."""
        document = document or stored_document(self._store, row)
        procedure, first = _declared(row.procedure), list(document["results"].values())[:1]
        stated = [block.text for block in results.headline(document, _WORDS)]
        headline = "".join(stated or (results.stated(result, _WORDS) for result in first))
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
            "revision": document["revision"],
            "outdated": bool(document.get("outdated")),
            **{key: document["details"].get(key, "") for key in ("customer", "job", "specimen")},
            "files": len(document["attachments"]),
            "reports": [
                {key: item[key] for key in ("id", "number", "revision", "status")}
                for item in reports_on(self._store, [row.id])
                if item["run"] == row.id
            ],
            "has_series": procedure is not None and procedure.series is not None,
        }


def result_view(document: Document) -> Json:
    """Blocks are those of `daq.reports`."""
    procedure = _declared(document["procedure"])
    words = _WORDS.about(filter(None, [procedure]))
    inputs = [
        results.labelled(key, value, words)
        for key, value in (used_inputs(document) if procedure else document["inputs"]).items()
        if value not in (None, "", [])
    ]
    warnings = [*filter(results.is_warning, document["notes"]), *document.get("outdated", ())]
    warnings = list(map(words.sentence, warnings))
    remarks = [*results.deviations(document, words), *map(words.sentence, document["notes"])]
    remarks = [text for text in remarks if text not in warnings]
    amendments = list(amendment_rows(document, words))
    sections: dict[str, list[Any]] = {
        "results": [results.results_table(document, words)] if document["results"] else [],
        "findings": list(results.findings_and_tables(document, words)),
        "checks": [results.checks_table(document, words)] if document["checks"] else [],
        "headlines": results.headline(document, words),
        "warnings": [Paragraph(text, "caution") for text in warnings],
        "remarks": [Items(remarks)] if remarks else [],
        "amendments": [Table(AMENDMENT_HEADER, amendments)] if amendments else [],
        "inputs": [Facts(inputs, 2)] if inputs else [],
    }
    return {
        "procedure": document["procedure"],
        "title": document["title"],
        "simulated": document["simulated"],
        "conclusion": asdict(results.verdict(document, words)),
        **{name: list(map(asdict, blocks)) for name, blocks in sections.items()},
        "figures": list(map(asdict, results.figures(document, words))),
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


def _declared(name: str) -> Procedure | None:
    try:
        return registry.procedure(name)
    except InputError:
        return None
