"""A report's annexes: curves, budgets, inputs, and the record that the result rests on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from daq import registry
from daq.documents import Document
from daq.reports import results
from daq.reports._paper import Block, Facts, Figures, Heading, Paragraph
from daq.reports._words import Words
from daq.reports.provenance import Provenance
from daq.rounding import duration
from daq.store import Entry
from procedures import Procedure, is_unconfirmed

_BUDGET_LINES = 6
_MOST_EVENTS = 60


@dataclass(frozen=True)
class Annexes:
    document: Document
    runs: Sequence[Provenance]
    files: Sequence[tuple[str, str]]
    words: Words

    def blocks(self) -> Iterator[Block]:
        annexes = {
            "Curves": list(self._curves()),
            "Uncertainty budgets": list(self._budgets()),
            "Inputs and settings": list(self._inputs()),
            "Record": list(self._record()),
        }
        filled = [(title, blocks) for title, blocks in annexes.items() if blocks]
        for letter, (title, blocks) in zip("ABCD", filled, strict=False):
            yield Heading(self.words("Annex {}. {}", letter, self.words(title)))
            yield from blocks

    def _curves(self) -> Iterator[Block]:
        if drawn := results.figures(self.document, self.words):
            yield Figures(drawn)
        specimens = [run.document for run in self.runs if "runs" in self.document]
        if drawn := results.overlaid(specimens, self.words):
            yield Figures(drawn)

    def _budgets(self) -> Iterator[Block]:
        for result in self.document["results"].values():
            if result["budget"]:
                yield results.budget_table(result, self.words, _BUDGET_LINES)
                yield Paragraph(results.evaluation_text(result, self.words), "small")

    def _inputs(self) -> Iterator[Block]:
        document, words = self.document, self.words
        fields = registry.procedure(document["procedure"]).inputs.model_fields
        shown_already = {k for rows in document.get("tables", {}).values() for r in rows for k in r}
        pairs, tables = [], []
        for key, value in document["inputs"].items():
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
        for number, run in enumerate(self.runs, 1):
            if "runs" in self.document:
                yield Heading(words("Specimen {}", number), 2)
            bench = " / ".join(filter(None, (run.document["bench"], run.header["position"])))
            counts = run.last.seq + 1, run.document["scans"], words.number(run.header["interval_s"])
            facts = {
                "Run": run.last.run,
                "Bench": bench,
                "Software": run.header["software"],
                "Journal": words("{} entries, with {} scans at {} s", *counts),
                "Journal's SHA-256": run.last.hash.hex(),
            }
            yield Facts([(words(label), value) for label, value in facts.items()])
            yield from self._events(run)
        if self.files:
            yield Facts([(words("File"), f"{name}\nSHA-256 {sha}") for name, sha in self.files])
        if not self.runs:
            yield Facts([(words("Software"), f"calorbench {version('calorbench')}")])
            yield Paragraph(words("Computed from files or typed values, with no journal."), "small")

    def _events(self, run: Provenance) -> Iterator[Block]:
        words = self.words
        told = [
            (duration(event.time_s), text)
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
    seen = [words.sentence(o.title) for o in procedure.observations if o.name == body["name"]]
    typed = [results.labelled(k, v, words) for k, v in body["values"].items() if v is not None]
    text = "; ".join([*(title[0].upper() + title[1:] for title in seen), *map(": ".join, typed)])
    return text and f"{text} ({words.sentence(body['by'])})"
