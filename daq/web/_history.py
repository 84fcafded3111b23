"""Stored runs as the console lists and shows them."""

from collections.abc import Sequence

from daq import registry
from daq.documents import Document
from daq.errors import InputError
from daq.records import reports_on, series_on, users_of_replaced
from daq.reports import results
from daq.running import CutRun
from daq.service import messages
from daq.store import (
    RUNNING,
    RunRow,
    Store,
    joint_details,
    require_first_hand,
    revision_of,
    run_clock,
    stored_document,
)
from daq.web._forms import Json, fields_of, is_of_a_specimen
from daq.web._result import result_view
from daq.web._wording import declared, wording_of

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
        procedure, latest = declared(row.procedure), revision_of(store, row.id)
        titles = {output.name: output.title for output in (procedure.outputs if procedure else ())}
        is_live = procedure is not None and procedure.machine is not None and "kept" not in header
        is_latest, is_own = document["revision"] == latest, self._is_first_hand(row)
        clock, wording = run_clock(store, row.id, header), wording_of(row.procedure)
        return (
            self.line(row, document)
            | self._with_specimens(document, document.get("runs", ()))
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
                "messages": wording.messages(messages(store, row.id)[-_MOST_MESSAGES:], clock),
                "clock": clock.title,
                "zero_s": clock.zero_s,
                "repeatable": is_live and is_of_a_specimen(procedure),
            }
        )

    def series(self, document: Document) -> Json:
        """Of a series that is not kept, with the form of its own inputs."""
        rows = [self._store.find(run) for run in document["runs"]]
        single = registry.procedure(rows[0].procedure).inputs.model_fields
        fields = fields_of(registry.procedure(document["procedure"]).inputs)
        return self._with_specimens(document, document["runs"]) | {
            "product": document["inputs"].get("product", ""),
            "stated": joint_details([stored_document(self._store, row) for row in rows]),
            "first_hand": all(map(self._is_first_hand, rows)),
            "fields": [
                field | {"default": document["inputs"].get(field["name"], field["default"])}
                for field in fields
                if field["type"] not in ("list", "group") and field["name"] not in single
            ],
        }

    def _with_specimens(self, document: Document, runs: Sequence[str]) -> Json:
        """Each specimen is at the revision that the series was computed from."""
        rows, revisions = list(map(self._store.find, runs)), document.get("revisions", {})
        specimens = [stored_document(self._store, r, True, revisions.get(r.id)) for r in rows]
        lines = list(map(self.line, rows, specimens))
        return result_view(document, specimens) | {"specimens": lines}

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
        procedure, first = declared(row.procedure), list(document["results"].values())[:1]
        words = wording_of(row.procedure).words
        stated = [block.text for block in results.headline(document, words)]
        headline = "".join(stated or (results.stated(result, words) for result in first))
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
