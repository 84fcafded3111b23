"""A report's annexes: curves, budgets, inputs, and the record that the result rests on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from daq import registry
from daq.analysis import not_applying
from daq.documents import Document
from daq.reports import results
from daq.reports._paper import Block, Facts, Figures, Heading, Paragraph, Photographs
from daq.reports._words import Words
from daq.reports.provenance import Provenance
from daq.rounding import duration
from daq.store import Entry, amendment_id
from procedures import CLAIMED, Procedure, is_unconfirmed

_BUDGET_LINES = 6
_MOST_EVENTS = 60

ANNEXED = ("class_probabilities", "variance_shares_pct")
"""Tables that are for a metrologist, and go with the budgets."""


def used_inputs(document: Document) -> dict[str, Any]:
    model = registry.procedure(document["procedure"]).inputs
    idle = {*document.get("unused", ()), *not_applying(model, document["inputs"])}
    return {key: value for key, value in document["inputs"].items() if key not in idle}


@dataclass(frozen=True)
class Annexes:
    document: Document
    runs: Sequence[Provenance]
    files: Sequence[tuple[str, str]]
    words: Words
    photographs: Mapping[str, str]
    hashes: Mapping[str, str]

    @property
    def _documents(self) -> list[Document]:
        """Its own, and then, numbered from 1, those of its specimens."""
        return [self.document, *(run.document for run in self.runs if "runs" in self.document)]

    def blocks(self) -> Iterator[Block]:
        annexes = {
            "Curves": list(self._curves()),
            "Photographs": list(self._photographs()),
            "Uncertainty budgets": list(self._budgets()),
            "Inputs and settings": list(self._inputs()),
            "Record": list(self._record()),
        }
        filled = [(title, blocks) for title, blocks in annexes.items() if blocks]
        for letter, (title, blocks) in zip("ABCDE", filled, strict=False):
            yield Heading(self.words("Annex {}. {}", letter, self.words(title)))
            yield from blocks

    def _curves(self) -> Iterator[Block]:
        if drawn := results.figures(self.document, self.words):
            yield Figures(drawn)
        specimens = [run.document for run in self.runs if "runs" in self.document]
        if drawn := results.overlaid(specimens, self.words):
            yield Figures(drawn)

    def _photographs(self) -> Iterator[Block]:
        pairs = []
        for number, document in enumerate(self._documents):
            for file in document.get("attachments", ()):
                if file["id"] in self.photographs:
                    caption = file["caption"] or file["name"]
                    own = self.words("Specimen {}: {}", number, caption) if number else caption
                    pairs.append((own, self.photographs[file["id"]]))
        if pairs:
            yield Photographs(pairs)

    def _budgets(self) -> Iterator[Block]:
        for name in ANNEXED:
            if rows := self.document.get("tables", {}).get(name):
                caption = self.words.heading(name)
                yield results.rows_table(caption, rows, self.words, self.document["results"])
        for result in self.document["results"].values():
            if result["budget"]:
                yield results.budget_table(result, self.words, _BUDGET_LINES)
                yield Paragraph(results.evaluation_text(result, self.words), "small")

    def _inputs(self) -> Iterator[Block]:
        document, words = self.document, self.words
        fields = registry.procedure(document["procedure"]).inputs.model_fields
        shown_already = {k for rows in document.get("tables", {}).values() for r in rows for k in r}
        pairs, tables = [], []
        for key, value in used_inputs(document).items():
            if isinstance(value, list) and value and isinstance(value[0], dict):
                # The result's own tables often hold the same rows, with more.
                if (
                    not {
                        name for name, cell in value[0].items() if isinstance(cell, float) and cell
                    }
                    <= shown_already
                ):
                    tables.append(
                        results.rows_table(words.heading(key), value, words, document["results"])
                    )
            elif value not in (None, "", []):
                label, shown = results.labelled(key, value, words)
                if key in fields and fields[key].annotation is str:
                    shown = value  # a user's own words
                marked = key in fields and is_unconfirmed(fields[key].description)
                pairs.append((label + "\u00a0†" * marked, shown))
        if pairs:
            yield Facts(pairs, 2)
        if any(label.endswith("†") for label, _ in pairs):
            note = "† A rule that has not been confirmed against the text of the standard."
            yield Paragraph(words(note), "small")
        yield from tables

    def _record(self) -> Iterator[Block]:
        words = self.words
        is_series, own = "runs" in self.document, self.document["run"]
        if is_series and own:
            yield Facts([(words("Series"), own), *self._journals(self.document)])
        for number, run in enumerate(self.runs, 1):
            if is_series:
                yield Heading(words("Specimen {}", number), 2)
            bench = " / ".join(filter(None, (run.document.get("bench"), run.header["position"])))
            counts = run.last.seq + 1, run.document["scans"], words.number(run.header["interval_s"])
            facts = {
                "Run": run.last.run,
                "Bench": bench,
                "Software": run.header["software"],
                "Journal": bench and words("{} entries, with {} scans at {} s", *counts),
                "Journal's SHA-256": run.last.hash.hex(),
            }
            stated = [(words(label), value) for label, value in facts.items() if value]
            yield Facts([*stated, *list(self._journals(run.document))[1:]])
            yield from self._events(run)
        if self.files:
            yield Facts([(words("File"), f"{name}\nSHA-256 {sha}") for name, sha in self.files])
        if not self.runs:
            yield Facts([(words("Software"), f"calorbench {version('calorbench')}")])
            yield Paragraph(words("Computed from files or typed values, with no journal."), "small")

    def _journals(self, document: Document) -> Iterator[tuple[str, str]]:
        """The hash of its own journal, then those of its amendments and its attachments."""
        words, run = self.words, document["run"] or ""
        yield words("Journal's SHA-256"), self.hashes.get(run, "")
        for revision in range(1, document.get("revision", 0) + 1):
            yield (
                words("Revision {}, SHA-256", revision),
                self.hashes.get(amendment_id(run, revision), ""),
            )
        for file in document.get("attachments", ()):
            yield words("Attachment"), f"{file['name']}\nSHA-256 {file['sha256']}"

    def _events(self, run: Provenance) -> Iterator[Block]:
        words = self.words
        zero_s = run.document.get("zero_s", 0)

        def when(event: Entry) -> str:
            """In the test's own time, as its results are. That may begin after the run."""
            time_s = event.data.get("at_s", event.time_s) - zero_s
            return f"{words.number(round(time_s), 9)} s" if zero_s else duration(time_s)

        told = [
            (when(event), text)
            for event in run.events
            if (text := _event_text(event, registry.procedure(run.document["procedure"]), words))
        ]
        rows = told[:_MOST_EVENTS]
        if len(told) > len(rows):
            rows.append(("", words("{} more are in the journal.", len(told) - len(rows))))
        if rows:
            yield Facts(rows)


def _event_text(event: Entry, procedure: Procedure, words: Words) -> str:
    """Nothing for what a customer has no use for, such as a prompt that was only confirmed."""
    body = event.data
    if event.kind == "gap":
        return f"{words('Resumed')} ({body.get('by', '')})"
    if event.kind != "entry":
        shown = body.get("level") in ("phase", "warning", "alarm")
        return words.sentence(body["words"]) if shown else ""
    if body["name"] == CLAIMED:
        return ""
    seen = [words.sentence(o.title) for o in procedure.observations if o.name == body["name"]]
    typed = [results.labelled(k, v, words) for k, v in body["values"].items() if v is not None]
    text = "; ".join([*(title[0].upper() + title[1:] for title in seen), *map(": ".join, typed)])
    return text and f"{text} ({words.sentence(body['by'])})"
