"""A test report or a calibration certificate, with what ISO/IEC 17025, 7.8 asks of one."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from daq import registry
from daq.calibration import today
from daq.documents import SIMULATED, Document, is_deviation, is_warning
from daq.reports import results
from daq.reports._amendments import AMENDMENT_HEADER, amendment_rows
from daq.reports._annexes import ANNEXED, Annexes
from daq.reports._curves import main_count
from daq.reports._declared import used_inputs, words_for
from daq.reports._deviations import of_specimens
from daq.reports._paper import (
    Answers,
    Block,
    Facts,
    Figure,
    Figures,
    Heading,
    Items,
    Paper,
    Paragraph,
    Signatures,
    Table,
)
from daq.reports._traceability import Traceability
from daq.reports._words import Words, capital
from daq.reports.details import Details, Laboratory
from daq.reports.provenance import Provenance
from daq.store import OWN_DETAILS, RUN_TIME
from procedures import is_unconfirmed

_PRINTED = ("job", "item_id", *OWN_DETAILS, "mounting", "received", "sampling", "conditioning")
_RULE_OF_CHECKS = (
    "Decision rule of these checks: each value is compared with its limit, with no guard band."
)
DRAFT = "DRAFT: not issued"


@dataclass(frozen=True)
class Issue:
    """The act of issuing. `supersedes` has `number`, `revision` and `utc` of an earlier one."""

    number: str
    revision: int
    by: str
    supersedes: Mapping[str, Any] | None
    reason: str


@dataclass(frozen=True)
class Composer:
    """`runs` is one for a stored run, several for a series, and none for an analysis.

    `files` gives the SHA-256 of each file that an analysis read, and `hashes` that of each
    journal. `photographs` has each one's SVG, by its id. With no `issue`, the report is a draft.
    """

    document: Document
    runs: Sequence[Provenance]
    files: Sequence[tuple[str, str]]
    laboratory: Laboratory
    details: Details
    words: Words
    issue: Issue | None = None
    photographs: Mapping[str, str] = field(default_factory=dict)
    hashes: Mapping[str, str] = field(default_factory=dict)

    def paper(self) -> Paper:
        titles = {name: title for run in self.runs for name, title in run.titles.items()}
        return replace(self, words=words_for(self.document, self.words).with_names(titles))._paper()

    @property
    def _documents(self) -> list[Document]:
        """Its own, and those of its specimens."""
        return [self.document, *(run.document for run in self.runs if self._is_series)]

    def _paper(self) -> Paper:
        document, laboratory, words = self.document, self.laboratory, self.words
        procedure = registry.procedure(document["procedure"])
        certifies = procedure.gives is not None and document["state"] == "completed"
        traceability = Traceability(self._documents, self.runs, laboratory, self.details, words)
        deviations = list(dict.fromkeys([*self._deviations(), *traceability.overdue()]))
        main, annexed = self._figures()
        annexes = Annexes(
            document, self.runs, self.files, words, self.photographs, self.hashes, annexed
        )
        blocks = [
            *self._superseding(),
            Facts(list(self._identification(certifies))),
            *self._results(len(deviations)),
            Heading(words("Deviations")),
            *self._listed(deviations),
            *self._amendments(),
            *self._findings(certifies, main),
            *self._remarks(),
            *traceability.blocks(),
            *self._authorisation(certifies),
            *annexes.blocks(),
            Paragraph(words("End of the report."), "small"),
        ]
        letterhead = (
            laboratory.name or words("Laboratory not stated"),
            *filter(None, (laboratory.address, laboratory.contact, laboratory.accreditation)),
        )
        stamps = [DRAFT] * (self.issue is None) + [SIMULATED] * document["simulated"]
        return Paper(
            title=words("Calibration certificate" if certifies else "Test report"),
            blocks=blocks,
            subtitle=words.title(document["title"]),
            reference=self._reference(),
            letterhead=letterhead,
            stamp=" · ".join(map(words, stamps)),
            language=words.language,
        )

    def _reference(self) -> str:
        if self.issue is None:
            return self.words("No. {}", self._number())
        return self.words("No. {}, revision {}", self.issue.number, self.issue.revision)

    def _superseding(self) -> Iterator[Block]:
        if self.issue and (old := self.issue.supersedes):
            text = "This report supersedes no. {}, revision {}, of {}. Reason: {}"
            said = old["number"], old["revision"], old["utc"][:10], self.issue.reason
            yield Paragraph(self.words(text, *said), "verdict")

    def _number(self) -> str:
        if number := self.details.number or self.document["run"]:
            return number
        if self.runs:
            return self.runs[0].last.run + (f"+{len(self.runs) - 1}" if self._is_series else "")
        return datetime.datetime.now(datetime.UTC).strftime("%Y%m%d-%H%M%S")

    @property
    def _is_series(self) -> bool:
        return "runs" in self.document

    def _stated(self, text: str) -> str:
        return text or self.words("not stated")

    def _identification(self, certifies: bool) -> Iterator[tuple[str, str]]:
        details, words, inputs = self.details, self.words, self.document["inputs"]
        procedure = registry.procedure(self.document["procedure"])
        calibrated = inputs.get(procedure.gives.item) if procedure.gives else None
        customer = "\n".join(filter(None, (details.customer, details.customer_address)))
        yield words("Customer"), self._stated(customer)
        yield words("Item"), self._stated(details.item or inputs.get("product") or calibrated or "")
        for key in _PRINTED:
            if text := getattr(details, key):
                yield words(Details.model_fields[key].title or key), text
        yield words("Method"), words.sentence(procedure.method or procedure.title)
        date = words("Date of calibration" if certifies else "Date of test")
        if measured := [run for run in self.runs if run.header["bench"]]:
            began = min(datetime.datetime.fromisoformat(r.header["started_utc"]) for r in measured)
            ended_s = max(run.last.utc_us for run in measured) / 1e6
            ended = datetime.datetime.fromtimestamp(ended_s, datetime.UTC)
            end = f"{ended:%H:%M}" if ended.date() == began.date() else f"{ended:%Y-%m-%d %H:%M}"
            yield date, f"{began:%Y-%m-%d %H:%M} {words('to')} {end} UTC"
        else:
            yield date, self._stated(details.tested)
        yield words("Date of issue" if self.issue else "Date of draft"), today().isoformat()

    def _results(self, deviations: int) -> Iterator[Block]:
        document, words = self.document, self.words
        yield Heading(words("Results"))
        if answers := results.answers(document, words):
            yield Answers(answers)
        verdict = results.verdict(document, words)
        counted = {0: "No deviation.", 1: "One deviation, listed below."}
        count = words(counted.get(deviations, "{} deviations, listed below."), deviations)
        yield replace(verdict, text=f"{verdict.text} {count}")
        # A class that is in doubt must not be read without its warning.
        if warnings := [note for note in document["notes"] if note.startswith("WARNING")]:
            yield Paragraph("\n".join(map(words.sentence, warnings)), "warning")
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

    def _figures(self) -> tuple[list[Figure], list[Figure]]:
        """Those that go with the results, and the rest."""
        specimens = self._documents[1:]
        drawn = results.figures(self.document, self.words) + results.overlaid(specimens, self.words)
        count = main_count(specimens[0] if specimens else self.document)
        return drawn[:count], drawn[count:]

    def _amendments(self) -> Iterator[Block]:
        words, rows = self.words, list[list[str]]()
        for number, document in enumerate(self._documents):
            for revision, *said in amendment_rows(document, words):
                own = words("Specimen {}: {}", number, revision) if number else revision
                rows.append([own, *said])
        if rows:
            yield Heading(words("Amendments of the result"))
            yield Table([words(text) for text in AMENDMENT_HEADER], rows)

    def _findings(self, certifies: bool, figures: Sequence[Figure]) -> Iterator[Block]:
        document, words = self.document, self.words
        answered = registry.procedure(document["procedure"]).answers if document["valid"] else ()
        # The remarks say in words what two more specimens could reach.
        without = (*ANNEXED, *answered, "two_more_specimens")
        found = list(results.findings_and_tables(document, words, without, self._documents[1:]))
        if found or figures:
            yield Heading(words("Results in detail"))
        yield from (block for block in found if isinstance(block, Facts))
        if figures:
            yield Figures(figures)
        yield from (block for block in found if not isinstance(block, Facts))
        if document["checks"]:
            yield Heading(words("Conformity" if certifies else "Validity checks"))
            if certifies:
                meets = "meets" if document["valid"] else "does not meet"
                yield Paragraph(words(f"The item, as calibrated, {meets} all the limits below."))
            yield results.checks_table(document, words)
            yield Paragraph(words(_RULE_OF_CHECKS), "small")

    def _deviations(self) -> Iterator[str]:
        yield from filter(None, [self.details.deviations])
        yield from self._changed_rules()
        yield from results.deviations(self.document, self.words, self._documents[1:])

    def _listed(self, deviations: Sequence[str]) -> Iterator[Block]:
        words = self.words
        yield Items(deviations) if deviations else Paragraph(words("None was recorded."))
        timed = ("deviations", "alarms", "gaps", "excluded")
        if any(document.get(key) for document in self._documents for key in timed):
            zero = registry.procedure(self._documents[-1]["procedure"]).zero
            clock = self._documents[-1].get("clock", zero.title if zero and not self.runs else "")
            if clock not in ("", RUN_TIME):
                text = "Unless they say otherwise, times are on the test's own clock: {}."
                yield Paragraph(words(text, words(clock).lower()), "small")

    def _remarks(self) -> Iterator[Block]:
        words, own = self.words, self.document["notes"]
        written = (e.data for run in self.runs for e in run.events if e.kind == "note")
        typed = set(map("{by}: {text}".format_map, written))

        def worded(notes: Iterable[str]) -> list[str]:
            left = (note for note in notes if not is_deviation(note))
            return [note if note in typed else capital(words.sentence(note)) for note in left]

        notes = worded(note for note in own if not is_warning(note))
        each = [
            worded(note for note in one["notes"] if not any(n.endswith(note) for n in own))
            for one in self._documents[1:]
        ]
        if notes := [*notes, *of_specimens(each, words)]:
            yield Heading(words("Remarks"))
            yield Items(list(dict.fromkeys(notes)))
        if self.details.comments:
            yield Heading(words("Opinions and interpretations"))
            yield Paragraph(self.details.comments)

    def _changed_rules(self) -> Iterator[str]:
        """A limit that was widened must not hide in the annex."""
        words = self.words
        for document in (self.document, *(run.document for run in self.runs)):
            fields = registry.procedure(document["procedure"]).inputs.model_fields
            # In a run, a rule may have steered the test though the calculation never read it.
            stated = document | {"unused": []} if document.get("bench") else document
            for key, value in used_inputs(stated).items():
                if key in fields and is_unconfirmed(fields[key].description):
                    default = fields[key].default
                    if results.cell(value, words) != results.cell(_as_stored(default), words):
                        usual = results.labelled(key, _as_stored(default), words)[1]
                        label, used = results.labelled(key, value, words, "input")
                        yield words("Changed setting. {}: {} in place of {}.", label, used, usual)

    def _authorisation(self, certifies: bool) -> Iterator[Block]:
        words, details = self.words, self.details
        operators = ", ".join({run.header["operator"]: None for run in self.runs})
        signatures = [
            (words("Calibrated by" if certifies else "Tested by"), details.tested_by or operators)
        ]
        if self.issue is not None:
            signatures.append((words("Authorised by"), self.issue.by))
        elif approver := details.authorised_by or self.laboratory.authorised_by:
            signatures.append((words("For approval by"), approver))
        yield Signatures(
            signatures,
            words(
                "The results relate only to the item tested, as received. This report may be "
                "reproduced only in full, unless the laboratory approves otherwise in writing."
            ),
        )


def _as_stored(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
