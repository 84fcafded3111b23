"""The report of a stretch of a log: its figures, its alarms and its charts, against the clock."""

import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Any

from daq import progress
from daq.documents import SIMULATED, Document
from daq.errors import StoreError
from daq.reports._amendments import AMENDMENT_HEADER, amendment_rows
from daq.reports._gathering import Order, with_logo
from daq.reports._paper import (
    Block,
    Facts,
    Figure,
    Figures,
    Heading,
    Items,
    Line,
    Paper,
    Paragraph,
    Signatures,
    Table,
)
from daq.reports._words import Words
from daq.reports.details import Details, Equipment
from daq.rounding import duration
from daq.store import (
    ABOUT,
    AMENDMENT,
    BrokenChainError,
    Span,
    Store,
    amended_scans,
    checked,
    intact_entries,
    scans_per_span,
    spans_of_scans,
)
from daq.stretches import Figures as StretchFigures
from daq.stretches import (
    Stretch,
    WallClock,
    breaks_of,
    channel_titles,
    figures_of,
    is_beyond,
    local_text,
    points_of,
    rounded,
    zone_text,
)

_MOST_WIDE_FIGURES, _MOST_ALARMS = 4, 500
_CAUSE = re.compile(
    r"(?:(?<= is lost): |(?<= is missing): |(?<=it is missing) \().*?(?=; [^;]* may be on,|$)"
)
_STATED = ("customer", "job", "item")


def log_words(header: Mapping[str, Any], words: Words | None = None) -> Words:
    """They know the title of each of its channels."""
    return (words or Words()).with_names(channel_titles(header))


def alarm_words(text: str, words: Words) -> str:
    """Without the bytes and addresses of a link that failed, which the run's messages have."""
    return words.sentence(_CAUSE.sub("", text))


def log_paper(
    store: Store, document: Document, stretch: Stretch, order: Order, zone: tzinfo | None = None
) -> Paper:
    """Clock times are those of `zone`, or else of this computer."""
    header = store.first(stretch.first.run).data
    spans = _checked_spans(store, header, stretch)
    figures, words = figures_of(store, stretch, spans), log_words(header, order.words)
    report = _LogReport(document, header, figures, spans, order, words, zone)
    return with_logo(report.paper(stretch.last.hash.hex()), order.laboratory)


def _checked_spans(store: Store, header: Mapping[str, Any], stretch: Stretch) -> list[Span]:
    """From the scans themselves: a report must not vouch for a hash that does not hold."""
    (first, last), run = stretch, stretch.first.run
    for row in store.linked(run, ABOUT, AMENDMENT):
        list(intact_entries(store, row))
    stored = store.entries(run, first.seq - 1, until=last.seq)
    entries = progress.counted(stored, "Reading scans", stretch.length)
    try:
        list(checked([store.first(run)]))
        scans = amended_scans(store, run, checked(entries, store.last(run, until=first.seq - 1)))
        return list(spans_of_scans(header, scans, scans_per_span(stretch.length), last.seq))
    except BrokenChainError as error:
        raise StoreError(
            f"run {run} gets no report: in its journal, {error}; restore a backup"
        ) from None


@dataclass(frozen=True)
class _LogReport:
    document: Document
    header: Mapping[str, Any]
    figures: StretchFigures
    spans: Sequence[Span]
    order: Order
    words: Words
    zone: tzinfo | None

    def paper(self, digest: str) -> Paper:
        words, laboratory, figures = self.words, self.order.laboratory, self.figures
        stated = self.order.details.model_dump(exclude_defaults=True)
        details = Details(**self.document.get("details", {}) | stated)
        began, ended = self._clock(figures["from_utc"]), self._clock(figures["to_utc"])
        blocks = [
            Facts(list(self._identification(details))),
            self._conclusion(),
            *self._channels(),
            *self._alarms(),
            *self._remarks(details),
            *self._charts(),
            *self._equipment(),
            Heading(words("Record")),
            Facts(
                [
                    (words("Software"), self.header["software"]),
                    (words("Hash of the last scan"), digest),
                ]
            ),
            Paragraph(
                words(
                    "It covers all that was recorded before it. To check it: {}",
                    f"daq verify {figures['run']} --hash {digest[:16]}",
                ),
                "small",
            ),
            Signatures([(words("Reviewed by"), details.authorised_by)]),
        ]
        return Paper(
            title=words("Log report"),
            blocks=blocks,
            subtitle=f"{began} {words('to')} {ended} ({self._zone})",
            reference=words("Log no. {}", figures["run"]),
            letterhead=(
                laboratory.name or words("Laboratory not stated"),
                *filter(None, (laboratory.address, laboratory.contact, laboratory.accreditation)),
            ),
            stamp=words(SIMULATED) if self.document["simulated"] else "",
            language=words.language,
        )

    def _clock(self, utc: float | str) -> str:
        return local_text(utc, self.zone)

    @property
    def _zone(self) -> str:
        return zone_text(self.figures["from_utc"], self.figures["to_utc"], zone=self.zone)

    def _identification(self, details: Details) -> Iterator[tuple[str, str]]:
        words, figures = self.words, self.figures
        for key in _STATED:
            if text := getattr(details, key):
                yield words(Details.model_fields[key].title or key.capitalize()), text
        yield words("Bench"), self.document.get("bench", "")
        if operator := self.header["operator"]:
            yield words("Started by"), operator
        yield words("Length of the stretch"), duration(figures["to_s"] - figures["from_s"])
        interval = words.number(self.header["interval_s"])
        yield words("Scans"), words("{}, one every {} s", figures["scans"], interval)
        yield words("Printed"), self._clock(time.time())

    def _conclusion(self) -> Paragraph:
        words, figures = self.words, self.figures
        channels = figures["channels"].values()
        beyond = ", ".join(words.title(c["title"]) for c in channels if is_beyond(c))
        texts = [words("Outside its limits at some time: {}.", beyond)] if beyond else []
        if figures["alarms"]:
            texts.append(words("Alarms: {}.", len(figures["alarms"])))
        if gaps := figures["gaps"]:
            length = duration(sum(gap["length_s"] for gap in gaps))
            texts.append(words("Gaps in the record: {}, of {} in all.", len(gaps), length))
        if texts:
            return Paragraph("\n".join(texts), "warning")
        texts = [words("There was no alarm, and no gap in the record.")]
        if limited := [c for c in channels if c["limits"] != [None, None]]:
            texts += [words("Every reading was within its limits.")] * all(
                channel["readings"] for channel in limited
            )
        return Paragraph(" ".join(texts), "verdict")

    def _channels(self) -> Iterator[Block]:
        words, channels = self.words, list(self.figures["channels"].values())
        rows = []
        for channel in channels:
            low, high, mean = (words.figures(text) for text in rounded(channel))
            # The year stands at the head of the report.
            low_at, high_at = (
                self._clock(utc)[5:] if (utc := channel[key]) else ""
                for key in ("min_utc", "max_utc")
            )
            unread = self.figures["scans"] - channel["readings"]
            cells = low, low_at, high, high_at, mean, self._limits(*channel["limits"]), str(unread)
            rows.append([words.title(channel["title"]), channel["unit"], *cells])
        header = (
            "Channel",
            "Unit",
            "Minimum",
            "When",
            "Maximum",
            "When",
            "Mean",
            "Limits",
            "Unread",
        )
        flagged = [n for n, channel in enumerate(channels) if is_beyond(channel)]
        yield Heading(words("Channels"))
        yield Table([words(text) for text in header], rows, [2, 4, 6, 8], flagged)
        yield Paragraph(
            words(
                "The figures are of the good readings, as they were recorded, and have no stated "
                "uncertainty. “Unread” counts the other scans. Dates are month and day."
            ),
            "small",
        )

    def _limits(self, low: float | None, high: float | None) -> str:
        words = self.words
        if low is not None and high is not None:
            return f"{words.number(low, 7)} {words('to')} {words.number(high, 7)}"
        sides = ((low, "≥"), (high, "≤"))
        return "".join(f"{sign} {words.number(at, 7)}" for at, sign in sides if at is not None)

    def _alarms(self) -> Iterator[Block]:
        words, rows = self.words, list[tuple[float, list[str]]]()
        for alarm in self.figures["alarms"][:_MOST_ALARMS]:
            until, lasted = words("not ended"), ""
            if alarm["to_s"] is not None:
                length_s = alarm["to_s"] - alarm["from_s"]
                until, lasted = (self._clock(alarm["to_utc"]), duration(length_s))
            text = alarm_words(alarm["text"], words)
            rows.append((alarm["from_s"], [self._clock(alarm["from_utc"]), until, lasted, text]))
        for gap in self.figures["gaps"]:
            to_s, length_s = datetime.fromisoformat(gap["to_utc"]).timestamp(), gap["length_s"]
            times = self._clock(to_s - length_s), self._clock(to_s), duration(length_s)
            rows.append((gap["to_s"] - length_s, [*times, words("Nothing was recorded")]))
        if rows:
            header = [words(text) for text in ("From", "Until", "Lasted", "What")]
            yield Heading(words("Alarms and gaps"))
            yield Table(header, [cells for _, cells in sorted(rows)], [2])
        if (more := len(self.figures["alarms"]) - _MOST_ALARMS) > 0:
            text = "Later alarms that are not listed: {}. Report a shorter stretch to see them."
            yield Paragraph(words(text, more), "warning")

    def _remarks(self, details: Details) -> Iterator[Block]:
        words, notes = self.words, []
        for note in self.figures["notes"]:
            text = words("alarms acknowledged") if note["is_acknowledgement"] else note["text"]
            notes.append(f"{self._clock(note['utc'])}, {note['by']}: {text}")
        notes += filter(None, (details.conditions, details.deviations, details.comments))
        if notes:
            yield Heading(words("Remarks"))
            yield Items(notes)
        if rows := list(amendment_rows(self.document, words)):
            yield Heading(words("Amendments"))
            yield Table([words(text) for text in AMENDMENT_HEADER], rows)

    def _charts(self) -> Iterator[Block]:
        words, figures = self.words, self.figures
        read = [(n, c) for n, c in enumerate(figures["channels"].values()) if c["readings"]]
        is_wide, ends = len(read) <= _MOST_WIDE_FIGURES, (figures["from_s"], figures["to_s"])
        ticks = WallClock(figures["utc_offsets"]).ticks(*ends, 7 if is_wide else 4, self.zone)
        # One line of text has no room for the date, unless the ticks are days.
        ticks = [(time_s, label.split("\n")[0]) for time_s, label in ticks]
        drawn = []
        for column, channel in read:
            title = words.title(channel["title"])
            lines = [Line(title, *points_of(self.spans, column, breaks_of(figures)))]
            lines += [
                Line(words(name), ends, [limit, limit])
                for name, limit in zip(("Low limit", "High limit"), channel["limits"], strict=True)
                if limit is not None
            ]
            x_title = words("Clock time ({})", self._zone)
            drawn.append(Figure(title, x_title, channel["unit"], lines, x_ticks=ticks))
        if drawn:
            yield Heading(words("Charts"))
            yield from [Figures([figure]) for figure in drawn] if is_wide else [Figures(drawn)]

    def _equipment(self) -> Iterator[Block]:
        words, rows = self.words, []
        stated = self.order.laboratory.equipment.get(self.document.get("bench", ""), {})
        for name, identity in self.header["instruments"].items():
            known = stated.get(name, Equipment())
            certificate = known.certificate or words("not stated")
            label = known.description or words.name(name)
            rows.append([label, identity, certificate, str(known.due or "")])
        if rows:
            header = ("Instrument", "Identity, as it gave it", "Certificate", "Due")
            yield Heading(words("Equipment and traceability"))
            yield Table([words(text) for text in header], rows)
