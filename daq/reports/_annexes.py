"""A report's annexes: curves, budgets, inputs, and the record that the result rests on."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from daq import registry
from daq.documents import Document
from daq.reports import results
from daq.reports._deviations import when
from daq.reports._inputs import input_blocks
from daq.reports._paper import Block, Facts, Figure, Figures, Heading, Paragraph, Photographs, Table
from daq.reports._words import Words, capital
from daq.reports.provenance import Provenance
from daq.store import RUN_TIME, Entry, amendment_id
from procedures import CLAIMED, Procedure

_BUDGET_LINES = 6
_MOST_EVENTS = 60

ANNEXED = ("class_probabilities", "variance_shares_pct", "measured_components")
"""Tables that are for a metrologist, and go with the budgets."""


@dataclass(frozen=True)
class Annexes:
    """`figures` are those that the results pages have left over."""

    document: Document
    runs: Sequence[Provenance]
    files: Sequence[tuple[str, str]]
    words: Words
    photographs: Mapping[str, str]
    hashes: Mapping[str, str]
    figures: Sequence[Figure]

    @property
    def _specimens(self) -> list[Document]:
        return [run.document for run in self.runs if "runs" in self.document]

    def blocks(self) -> Iterator[Block]:
        annexes: dict[str, list[Block]] = {
            "Curves": [Figures(self.figures)] if self.figures else [],
            "Photographs": list(self._photographs()),
            "Uncertainty budgets": list(self._budgets()),
            "Inputs and settings": list(input_blocks(self.document, self._specimens, self.words)),
            "Record": list(self._record()),
        }
        filled = [(title, blocks) for title, blocks in annexes.items() if blocks]
        for letter, (title, blocks) in zip("ABCDE", filled, strict=False):
            yield Heading(self.words("Annex {}. {}", letter, self.words(title)))
            yield from blocks

    def _photographs(self) -> Iterator[Block]:
        pairs = []
        for number, document in enumerate([self.document, *self._specimens]):
            for file in document.get("attachments", ()):
                if file["id"] in self.photographs:
                    caption = file["caption"] or file["name"]
                    own = self.words("Specimen {}: {}", number, caption) if number else caption
                    pairs.append((own, self.photographs[file["id"]]))
        if pairs:
            yield Photographs(pairs)

    def _budgets(self) -> Iterator[Block]:
        document, words = self.document, self.words
        if budgeted := [result for result in document["results"].values() if result["budget"]]:
            yield Paragraph(
                words(
                    "u is a component's standard uncertainty, and ν its degrees of freedom. Its "
                    "contribution is what it adds to the result's standard uncertainty, and its "
                    "share is of the variance."
                ),
                "lead",
            )
        for result in budgeted:
            yield results.budget_table(result, words, _BUDGET_LINES)
            yield Paragraph(results.evaluation_text(result, words), "small")
        for name in ANNEXED:
            if document.get("tables", {}).get(name):
                yield results.named_table(document, name, words)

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
        words, document = self.words, run.document
        procedure = registry.procedure(document["procedure"])
        told: list[tuple[str, str]] = []
        time_s, before = 0.0, ""
        for event in run.events:
            # An entry is timed between two scans, and what it leads to has the earlier one's time.
            time_s = max(time_s, event.data.get("at_s", event.time_s))
            if event.data.get("words") in document["notes"]:
                continue
            text = _event_text(event, procedure, words)
            if text and (text != before or event.kind != "notice"):
                told.append((when(time_s, document, words), before := text))
        rows = told[:_MOST_EVENTS]
        if len(told) > len(rows):
            rows.append(("", words("{} more are in the journal.", len(told) - len(rows))))
        if rows:
            yield Table([words(document.get("clock", RUN_TIME)), words("Event")], rows, (0,))


def _event_text(event: Entry, procedure: Procedure, words: Words) -> str:
    """Nothing for what a customer has no use for, such as a prompt that was only confirmed."""
    body = event.data
    if event.kind == "gap":
        return f"{words('Resumed')} ({body.get('by', '')})"
    if event.kind != "entry":
        shown = body.get("level") in ("phase", "warning", "alarm")
        return capital(words.sentence(body["words"])) if shown else ""
    if body["name"] == CLAIMED:
        return ""
    seen = [words.sentence(o.title) for o in procedure.observations if o.name == body["name"]]
    typed = [
        (words.key(key)[0], value) if key == "reason" else results.labelled(key, value, words)
        for key, value in body["values"].items()
        if value not in (None, "")
    ]
    text = "; ".join([*map(capital, seen), *map(": ".join, typed)])
    return text and f"{text} ({words.sentence(body['by'])})"
