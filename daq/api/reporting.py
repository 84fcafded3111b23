"""Test reports and certificates, and the register of those that were issued."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from daq import records, reports
from daq.api.combining import series
from daq.api.stored import show
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath, write_bytes
from daq.reports.details import Details, read_details
from daq.settings import Settings
from daq.store import LOG, Store
from daq.stretches import Moment, required_stretch, zone_named

Subject = str | Sequence[str] | Document
"""A stored run; the stored runs of a series; or what `analyse` or `series` has returned."""


def report(
    subject: Subject,
    file: FilePath,
    *,
    db: str | None = None,
    language: str = "en",
    details: FilePath | None = None,
    settings: Settings | None = None,
    laboratory: FilePath | None = None,
    sources: Iterable[FilePath] = (),
    issue: bool = False,
    by: str | None = None,
    reason: str | None = None,
    from_: Moment = None,
    to: Moment = None,
    zone: str | None = None,
) -> Path:
    """Write a report as PDF or HTML, by the suffix of `file`. It is a draft, unless `issue`.

    `settings` override the TOML file `details`, which overrides the details stored with the run.
    `laboratory` replaces laboratory.toml in the user's data folder. `sources` are the files that
    an analysis read, whose hashes the report gives.

    The report of a log, which may still be going, is of the stretch between `from_` and `to`, as
    in `stretch`. It prints the clock times of `zone`, such as Europe/Lisbon, or of this computer.
    """
    if issue and (from_, to) != (None, None):
        raise InputError("the report of a stretch of a log gets no number; leave out --issue")
    if issue:
        stated: Any = {"details": details, "settings": settings, "laboratory": laboratory}
        issue_report(subject, file, by=by, reason=reason, db=db, language=language, **stated)
        return Path(file)
    if by or reason:
        raise InputError("--by and --reason are for issuing a report; add --issue")
    reports.format_of(file)
    typed = read_details(details, settings)
    paper = compose(subject, db, language, typed, laboratory, sources, (from_, to), zone)
    return reports.write(paper, file)


def compose(
    subject: Subject,
    db: str | None,
    language: str,
    details: Details,
    laboratory: FilePath | None = None,
    sources: Iterable[FilePath] = (),
    ends: tuple[Moment, Moment] = (None, None),
    zone: str | None = None,
) -> reports.Paper:
    order = reports.Order.of(language, details, laboratory)
    if isinstance(subject, dict):
        document = subject
    else:
        names = [subject] if isinstance(subject, str) else list(subject)
        document = show(names[0], db=db) if len(names) == 1 else series(*names, db=db)
        if document["run"] is None and "runs" not in document:
            sources = [*names, *sources]
    with Store(db, create=False) as store:
        if document["procedure"] == LOG:
            stretch = required_stretch(store, document["run"] or "", *ends)
            return reports.log_paper(store, document, stretch, order, zone_named(zone))
        if ends != (None, None):
            raise InputError(
                "--from and --to are for the report of a log; leave them out, or use `daq export`"
            )
        return reports.paper_of(reports.grounds_of(store, document, sources), order)


def issue_report(
    subject: Subject,
    file: FilePath | None = None,
    *,
    by: str | None,
    reason: str | None = None,
    db: str | None = None,
    language: str = "en",
    details: FilePath | None = None,
    settings: Settings | None = None,
    laboratory: FilePath | None = None,
) -> dict[str, Any]:
    """Give a report its number, keep its PDF in the register, and return its item there.

    Several runs are kept as a series first. A later report of the same run supersedes this one,
    and needs a `reason` unless the run has been amended.
    """
    order = reports.Order.of(language, read_details(details, settings), laboratory)
    if isinstance(subject, dict) and not subject["run"]:
        raise InputError("only what is stored can be issued; keep it first, with --keep")
    named = subject["run"] or "" if isinstance(subject, dict) else subject
    with Store(db, create=False) as store:
        return records.issue(
            store, [named] if isinstance(named, str) else named, order, by, reason, file
        )


def reports_(*, search: str = "", db: str | None = None) -> list[dict[str, Any]]:
    """The register, oldest first. An item's `status` is current, superseded or flagged."""
    with Store(db, create=False) as store:
        return records.register(store, search)


def issued_report(
    number: str,
    file: FilePath,
    *,
    revision: int | None = None,
    force: bool = False,
    db: str | None = None,
) -> dict[str, Any]:
    """Write the very PDF that was issued, by default its latest revision, and return its item."""
    if Path(file).suffix.lower() != ".pdf":
        raise InputError(f"{file}: the register holds PDFs, so the name must end in .pdf")
    with Store(db, create=False) as store:
        item, pdf = records.issued(store, number, revision)
    write_bytes(file, pdf, force)
    return item
