"""A test report or a calibration certificate, with what ISO/IEC 17025, 7.8 asks of one."""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from daq import registry
from daq.calibration import today
from daq.documents import SIMULATED, Document
from daq.reports import results
from daq.reports._annexes import Annexes
from daq.reports._paper import Block, Facts, Heading, Items, Paper, Paragraph, Signatures, Table
from daq.reports._words import Words
from daq.reports.details import Details, Equipment, Laboratory
from daq.reports.provenance import Provenance
from procedures import is_unconfirmed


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
            *Annexes(document, self.runs, self.files, words).blocks(),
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
            stamp=words(SIMULATED) * document["simulated"],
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
            shown = {
                name: f"{results.rounded(r, words)[1]} {results.spread(r, words)}"
                for name, r in own.items()
            }
            rows.append([str(number), *(shown.get(name, "") for name in quantities)])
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


def _listed(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value
