"""The room, the instruments and the calibrations that a result stands on."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from daq.documents import Document
from daq.reports._paper import Block, Facts, Heading, Paragraph, Table
from daq.reports._words import Words, capital
from daq.reports.details import Details, Equipment, Laboratory
from daq.reports.provenance import Provenance


@dataclass(frozen=True)
class Traceability:
    """`documents` are the report's own, and those of its specimens."""

    documents: Sequence[Document]
    runs: Sequence[Provenance]
    laboratory: Laboratory
    details: Details
    words: Words

    def blocks(self) -> Iterator[Block]:
        yield Heading(self.words("Ambient conditions"))
        yield from self._conditions()
        yield Heading(self.words("Equipment and traceability"))
        yield from self._equipment()

    def overdue(self) -> Iterator[str]:
        for run in self.runs:
            tested = datetime.datetime.fromtimestamp(run.last.utc_us / 1e6, datetime.UTC).date()
            for name in run.instruments:
                if (due := self._known(run, name).due) and due < tested:
                    text = "The calibration of {} was due on {}."
                    yield self.words(text, self._label(run, name), due)

    def _conditions(self) -> Iterator[Block]:
        words = self.words
        seen: dict[tuple[str, str], list[float]] = {}
        for run in self.runs:
            for title, unit, *extremes in run.ambient:
                seen.setdefault((title, unit), []).extend(extremes)
        pairs = []
        for (title, unit), values in seen.items():
            ends = dict.fromkeys(f"{value:.1f}" for value in (min(values), max(values)))
            span = words.figures(f" {words('to')} ".join(ends))
            pairs.append((words.title(title), f"{span} {unit}"))
        if pairs:
            yield Facts(pairs)
        if self.details.conditions or not pairs:
            yield Paragraph(self.details.conditions or words("Not stated."))

    def _equipment(self) -> Iterator[Block]:
        words = self.words
        instruments: dict[tuple[str, ...], None] = {}
        for run in self.runs:
            for name, identity in run.instruments.items():
                known = self._known(run, name)
                certificate, due = known.certificate or words("not stated"), str(known.due or "")
                identity = identity or words("not stated")
                instruments[self._label(run, name), identity, certificate, due] = None
        # A series names its specimens' records, and they know which they used.
        calibrations = {
            self._calibration(record): None
            for document in self.documents[1:] or self.documents
            for record in document.get("calibrations", ())
            if not record["values"] or record["values"].keys() - document.get("unused", ())
        }
        if instruments:
            header = ("Instrument", "Identity, as it gave it", "Certificate", "Due")
            yield Table([words(text) for text in header], list(instruments))
        if calibrations:
            columns = ("Calibration used", "Of", "Date", "Source", "Due")
            yield Table([words(text) for text in columns], list(calibrations))
        if self.details.equipment or not (instruments or calibrations):
            yield Paragraph(self.details.equipment or words("Not stated."))

    def _calibration(self, record: Mapping[str, Any]) -> tuple[str, ...]:
        title = self.words.kind(record["kind"])
        title = self.words("{} (simulated)", title) if record["simulated"] else title
        source = self.words.sentence(record["source"])
        return title, record["item"], record["date"], source, record["due"]

    def _label(self, run: Provenance, instrument: str) -> str:
        return self._known(run, instrument).description or capital(self.words.key(instrument)[0])

    def _known(self, run: Provenance, instrument: str) -> Equipment:
        bench = self.laboratory.equipment.get(run.document.get("bench", ""), {})
        return bench.get(instrument, Equipment())
