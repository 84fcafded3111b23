"""A test report or a calibration certificate, with what ISO/IEC 17025, 7.8 asks of one."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from daq import registry
from daq.calibration import today
from daq.documents import SIMULATED, Document
from daq.reports import results
from daq.reports._amendments import AMENDMENT_HEADER, amendment_rows
from daq.reports._annexes import ANNEXED, Annexes, used_inputs
from daq.reports._paper import Block, Facts, Heading, Items, Paper, Paragraph, Signatures, Table
from daq.reports._words import Words
from daq.reports.details import Details, Equipment, Laboratory
from daq.reports.provenance import Provenance
from daq.store import OWN_DETAILS
from procedures import is_unconfirmed

_PRINTED = ("job", "item_id", *OWN_DETAILS, "mounting", "received", "sampling", "conditioning")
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
        names = {each["procedure"] for each in self._documents}
        return replace(self, words=self.words.about(map(registry.procedure, names)))._paper()

    @property
    def _documents(self) -> list[Document]:
        """Its own, and those of its specimens."""
        return [self.document, *(run.document for run in self.runs if self._is_series)]

    def _paper(self) -> Paper:
        document, laboratory, words = self.document, self.laboratory, self.words
        procedure = registry.procedure(document["procedure"])
        certifies = procedure.gives is not None and document["state"] == "completed"
        blocks = [
            *self._superseding(),
            Facts(list(self._identification())),
            *self._results(),
            *self._deviations(),
            *self._amendments(),
            *self._findings(certifies),
            *self._remarks(),
            *self._conditions(),
            *self._equipment(),
            *self._authorisation(),
            *Annexes(
                document, self.runs, self.files, words, self.photographs, self.hashes
            ).blocks(),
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

    def _identification(self) -> Iterator[tuple[str, str]]:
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
        if measured := [run for run in self.runs if run.header["bench"]]:
            began = min(datetime.datetime.fromisoformat(r.header["started_utc"]) for r in measured)
            ended_s = max(run.last.utc_us for run in measured) / 1e6
            ended = datetime.datetime.fromtimestamp(ended_s, datetime.UTC)
            when = f"{began:%Y-%m-%d %H:%M} {words('to')} {ended:%Y-%m-%d %H:%M} UTC"
            yield words("Date of test"), when
        else:
            yield words("Date of test"), self._stated(details.tested)
        yield words("Date of issue" if self.issue else "Date of draft"), today().isoformat()

    def _results(self) -> Iterator[Block]:
        document, words = self.document, self.words
        yield Heading(words("Results"))
        yield from results.headline(document, words)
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
        # A class that is in doubt must not be read without its warning.
        if warnings := list(filter(results.is_warning, document["notes"])):
            yield Paragraph("\n".join(map(words.sentence, warnings)), "warning")

    def _amendments(self) -> Iterator[Block]:
        words, rows = self.words, list[list[str]]()
        for number, document in enumerate(self._documents):
            for revision, *said in amendment_rows(document, words):
                own = words("Specimen {}: {}", number, revision) if number else revision
                rows.append([own, *said])
        if rows:
            yield Heading(words("Amendments of the result"))
            yield Table([words(text) for text in AMENDMENT_HEADER], rows)

    def _findings(self, certifies: bool) -> Iterator[Block]:
        document, words = self.document, self.words
        found = list(results.findings_and_tables(document, words, without=ANNEXED))
        if found or self._is_series:
            yield Heading(words("Results in detail"))
        yield from found
        if self._is_series and self.runs:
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
            shown = {
                name: f"{results.rounded(r, words)[1]} {results.spread(r, words)}"
                for name, r in own.items()
            }
            stated = run.document.get("details", {})
            named = ", ".join(filter(None, map(stated.get, OWN_DETAILS)))
            rows.append(
                [
                    f"{number}: {named}" if named else str(number),
                    *(shown.get(name, "") for name in quantities),
                ]
            )
        right = range(1, len(header) + 1)
        return Table([words("Specimen"), *header], rows, list(right), caption=words("Each run"))

    def _own(self, number: int, text: str) -> str:
        return self.words("Specimen {}: {}", number, text) if self._is_series else text

    def _deviations(self) -> Iterator[Block]:
        words = self.words
        deviations = [*filter(None, [self.details.deviations]), *self._changed_rules()]
        deviations += results.deviations(self.document, words)
        for number, run in enumerate(self.runs, 1):
            if self._is_series:
                own = (t for t in results.deviations(run.document, words) if t not in deviations)
                deviations += [self._own(number, text) for text in own]
            tested = datetime.datetime.fromtimestamp(run.last.utc_us / 1e6, datetime.UTC).date()
            deviations += (
                words("The calibration of {} was due on {}.", self._label(run, name), due)
                for name in run.instruments
                if (due := self._equipment_of(run, name).due) and due < tested
            )
        yield Heading(words("Deviations"))
        yield (
            Items(list(dict.fromkeys(deviations)))
            if deviations
            else Paragraph(words("None was recorded."))
        )

    def _remarks(self) -> Iterator[Block]:
        words, own = self.words, self.document["notes"]
        notes = [words.sentence(note) for note in own if not results.is_warning(note)]
        specimens = [each["notes"] for each in self._documents[1:]]
        for number, listed in enumerate(specimens, 1):
            for note in (n for n in listed if not any(each.endswith(n) for each in own)):
                text, is_common = words.sentence(note), all(note in other for other in specimens)
                notes.append(text if is_common else self._own(number, text))
        if notes:
            yield Heading(words("Remarks"))
            yield Items(list(dict.fromkeys(notes)))
        if self.details.comments:
            yield Heading(words("Opinions and interpretations"))
            yield Paragraph(self.details.comments)

    def _label(self, run: Provenance, instrument: str) -> str:
        return self._equipment_of(run, instrument).description or self.words.key(instrument)[0]

    def _changed_rules(self) -> Iterator[str]:
        """A limit that was widened must not hide in the annex."""
        words = self.words
        for document in (self.document, *(run.document for run in self.runs)):
            fields = registry.procedure(document["procedure"]).inputs.model_fields
            for key, value in used_inputs(document).items():
                if key in fields and is_unconfirmed(fields[key].description):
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
        return self.laboratory.equipment.get(run.document.get("bench", ""), {}).get(
            name, Equipment()
        )

    def _equipment(self) -> Iterator[Block]:
        words = self.words
        rows: dict[tuple[str, ...], None] = {}
        for run in self.runs:
            for name, identity in run.instruments.items():
                known = self._equipment_of(run, name)
                certificate, due = self._stated(known.certificate), str(known.due or "")
                label = self._label(run, name)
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
        signatures = [(words("Tested by"), details.tested_by or operators)]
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


def _listed(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
