"""A test report or a calibration certificate, with what ISO/IEC 17025, 7.8 asks of one."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version

from daq import registry
from daq.calibration import today
from daq.documents import Document
from daq.reports import results
from daq.reports._paper import (
    Block,
    Facts,
    Figures,
    Heading,
    Items,
    Paper,
    Paragraph,
    Signatures,
    Table,
)
from daq.reports._words import Words
from daq.reports.details import Details, Equipment, Laboratory
from daq.reports.provenance import Provenance
from daq.rounding import duration
from daq.store import Entry
from procedures import Procedure

_BUDGET_LINES = 6
_MOST_EVENTS = 60


@dataclass(frozen=True)
class Composer:
    """`runs` is one for a stored run, several for a series, and none for an analysis.

    `files` gives the SHA-256 of each file that an analysis read.
    """

    document: Document
    runs: Sequence[Provenance]
    files: Sequence[tuple[str, str]]
    laboratory: Laboratory
    details: Details
    words: Words

    def paper(self) -> Paper:
        document, laboratory, words = self.document, self.laboratory, self.words
        procedure = registry.procedure(document["procedure"])
        certifies = procedure.gives is not None and document["state"] == "completed"
        blocks = [
            Facts(list(self._identification())),
            *self._results(certifies),
            *self._remarks(),
            *self._conditions(),
            *self._equipment(),
            *self._authorisation(),
            *self._annexes(),
            Paragraph(words("End of the report."), "small"),
        ]
        letterhead = (
            laboratory.name or words("Laboratory not stated"),
            *filter(None, (laboratory.address, laboratory.contact, laboratory.accreditation)),
        )
        return Paper(
            title=words("Calibration certificate" if certifies else "Test report"),
            blocks=blocks,
            subtitle=words.title(document["title"]),
            reference=words("No. {}", self._number()),
            letterhead=letterhead,
            stamp=words("SIMULATED: no real instrument or specimen") * document["simulated"],
            language=words.language,
        )

    def _number(self) -> str:
        if self.details.number:
            return self.details.number
        if self.runs:
            return self.runs[0].last.run + (f"+{len(self.runs) - 1}" if self._is_series else "")
        return datetime.datetime.now(datetime.UTC).strftime("%Y%m%d-%H%M%S")

    @property
    def _is_series(self) -> bool:
        return "runs" in self.document

    def _stated(self, text: str) -> str:
        return text or self.words("not stated")

    def _identification(self) -> Iterator[tuple[str, str]]:
        details, words, inputs = self.details, self.words, self.document["inputs"]
        procedure = registry.procedure(self.document["procedure"])
        calibrated = inputs.get(procedure.gives.item) if procedure.gives else None
        customer = "\n".join(filter(None, (details.customer, details.customer_address)))
        yield words("Customer"), self._stated(customer)
        yield words("Item"), self._stated(details.item or inputs.get("product") or calibrated or "")
        for key in ("item_id", "received", "sampling", "conditioning"):
            if text := getattr(details, key):
                yield words(Details.model_fields[key].title or key), text
        yield words("Method"), words.sentence(procedure.method or procedure.title)
        if self.runs:
            began = min(datetime.datetime.fromisoformat(r.header["started_utc"]) for r in self.runs)
            ended_s = max(run.last.utc_us for run in self.runs) / 1e6
            ended = datetime.datetime.fromtimestamp(ended_s, datetime.UTC)
            when = f"{began:%Y-%m-%d %H:%M} {words('to')} {ended:%Y-%m-%d %H:%M} UTC"
            yield words("Date of test"), when
        else:
            yield words("Date of test"), self._stated(details.tested)
        yield words("Date of issue"), today().isoformat()

    def _results(self, certifies: bool) -> Iterator[Block]:
        document, words = self.document, self.words
        yield Heading(words("Results"))
        yield results.verdict(document, words)
        if document["results"]:
            yield results.results_table(document, words)
            yield Paragraph(
                words(
                    "U is the expanded uncertainty, for a coverage probability of 95 %, and k is "
                    "U over the standard uncertainty (JCGM 100 and JCGM 101). An interval from "
                    "Monte Carlo need not be centred on its value."
                ),
                "small",
            )
        yield from results.findings_and_tables(document, words)
        if self._is_series:
            yield self._specimens()
        if document["checks"]:
            yield Heading(words("Conformity" if certifies else "Validity checks"))
            if certifies:
                meets = "meets" if document["valid"] else "does not meet"
                yield Paragraph(words(f"The item, as calibrated, {meets} all the limits below."))
            yield results.checks_table(document, words)
            rule = "Decision rule: each value is compared with its limit, with no guard band."
            yield Paragraph(words(rule), "small")

    def _specimens(self) -> Table:
        words, quantities = self.words, self.runs[0].document["results"]
        header = [f"{words.title(r['title'])} ({r['unit']})" for r in quantities.values()]
        rows = []
        for number, run in enumerate(self.runs, 1):
            own = run.document["results"]
            shown = (results.rounded(own[n], words) if n in own else None for n in quantities)
            rows.append([str(number), *(f"{r[1]} ± {r[0]}" if r else "" for r in shown)])
        right = range(1, len(header) + 1)
        return Table([words("Specimen"), *header], rows, list(right), caption=words("Each run"))

    def _own(self, number: int, text: str) -> str:
        return self.words("Specimen {}: {}", number, text) if self._is_series else text

    def _remarks(self) -> Iterator[Block]:
        words, details = self.words, self.details
        deviations = [*filter(None, [details.deviations]), *self._changed_rules()]
        deviations += results.deviations(self.document, words)
        notes = list(map(words.sentence, self.document["notes"]))
        for number, run in enumerate(self.runs, 1):
            if self._is_series:
                deviations += (
                    self._own(number, text) for text in results.deviations(run.document, words)
                )
                notes += (self._own(number, words.sentence(n)) for n in run.document["notes"])
            tested = datetime.datetime.fromtimestamp(run.last.utc_us / 1e6, datetime.UTC).date()
            deviations += (
                words("The calibration of {} was due on {}.", name, due)
                for name in run.instruments
                if (due := self._equipment_of(run, name).due) and due < tested
            )
        yield Heading(words("Deviations"))
        yield (
            Items(list(dict.fromkeys(deviations)))
            if deviations
            else Paragraph(words("None was recorded."))
        )
        if notes:
            yield Heading(words("Remarks"))
            yield Items(notes)
        if details.comments:
            yield Heading(words("Opinions and interpretations"))
            yield Paragraph(details.comments)

    def _changed_rules(self) -> Iterator[str]:
        """A limit that was widened must not hide in the annex."""
        words = self.words
        for document in (self.document, *(run.document for run in self.runs)):
            fields = registry.procedure(document["procedure"]).inputs.model_fields
            for key, value in document["inputs"].items():
                if key in fields and _is_unconfirmed(fields[key].description):
                    default = fields[key].default
                    if results.cell(value, words) != results.cell(_listed(default), words):
                        usual = results.labelled(key, _listed(default), words)[1]
                        label, used = results.labelled(key, value, words)
                        yield words("Changed setting. {}: {} in place of {}.", label, used, usual)

    def _conditions(self) -> Iterator[Block]:
        words = self.words
        seen: dict[tuple[str, str], list[float]] = {}
        for run in self.runs:
            for title, unit, *extremes in run.ambient:
                seen.setdefault((title, unit), []).extend(extremes)
        yield Heading(words("Ambient conditions"))
        if seen:
            spans = (
                (title, f"{min(values):.1f} {words('to')} {max(values):.1f} {unit}")
                for (title, unit), values in seen.items()
            )
            yield Facts([(words.title(title), words.decimals(span)) for title, span in spans])
        if self.details.conditions or not seen:
            yield Paragraph(self.details.conditions or words("Not stated."))

    def _equipment_of(self, run: Provenance, name: str) -> Equipment:
        return self.laboratory.equipment.get(run.document["bench"], {}).get(name, Equipment())

    def _equipment(self) -> Iterator[Block]:
        words = self.words
        rows: dict[tuple[str, ...], None] = {}
        for run in self.runs:
            for name, identity in run.instruments.items():
                known = self._equipment_of(run, name)
                certificate, due = self._stated(known.certificate), str(known.due or "")
                label = known.description or words.key(name)[0]
                rows[label[0].upper() + label[1:], identity, certificate, due] = None
        calibrations = {
            (words.sentence(record["label"]), words.sentence(record["source"]), record["due"]): None
            for document in (self.document, *(run.document for run in self.runs))
            for record in document.get("calibrations", ())
        }
        yield Heading(words("Equipment and traceability"))
        if rows:
            header = ("Instrument", "Identity, as it gave it", "Certificate", "Due")
            yield Table([words(text) for text in header], list(rows))
        if calibrations:
            header_words = [words(text) for text in ("Calibration used", "Source", "Due")]
            yield Table(header_words, list(calibrations))
        if self.details.equipment or not rows:
            yield Paragraph(self.details.equipment or words("Not stated."))

    def _authorisation(self) -> Iterator[Block]:
        words, details = self.words, self.details
        operators = ", ".join({run.header["operator"]: None for run in self.runs})
        yield Signatures(
            [
                (words("Tested by"), details.tested_by or operators),
                (words("Authorised by"), details.authorised_by or self.laboratory.authorised_by),
            ],
            words(
                "The results relate only to the item tested, as received. This report may be "
                "reproduced only in full, unless the laboratory approves otherwise in writing."
            ),
        )

    def _annexes(self) -> Iterator[Block]:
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
        specimens = [run.document for run in self.runs if self._is_series]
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
                marked = key in fields and _is_unconfirmed(fields[key].description)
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
            if self._is_series:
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


def _is_unconfirmed(description: str | None) -> bool:
    return (description or "").endswith("[U]")


def _listed(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
