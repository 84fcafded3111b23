"""Test reports and certificates."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from daq import reports
from daq.api.combining import series
from daq.api.stored import show
from daq.documents import Document
from daq.errors import InputError
from daq.files import FilePath, sha256_of
from daq.reports.composing import Composer
from daq.reports.details import Details, read_details, read_laboratory
from daq.reports.provenance import provenance
from daq.settings import Settings
from daq.store import LOG, RUNNING, Store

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
) -> Path:
    """Write a report as PDF or HTML, by the suffix of `file`.

    `settings` override the TOML file `details`: the customer, the item and so on. `laboratory`
    replaces laboratory.toml in the user's data folder. `sources` are the files that an analysis
    read, whose hashes the report gives.
    """
    reports.format_of(file)
    stated = read_details(details, settings)
    return reports.write(compose(subject, db, language, stated, laboratory, sources), file)


def compose(
    subject: Subject,
    db: str | None,
    language: str,
    details: Details,
    laboratory: FilePath | None = None,
    sources: Iterable[FilePath] = (),
) -> reports.Paper:
    words, letterhead = reports.Words(language), read_laboratory(laboratory)
    if isinstance(subject, dict):
        document = subject
    else:
        names = [subject] if isinstance(subject, str) else list(subject)
        document = show(names[0], db=db) if len(names) == 1 else series(*names, db=db)
        if document["run"] is None and "runs" not in document:
            sources = [*names, *sources]
    if document["state"] == RUNNING:
        raise InputError(f"run {document['run']} is still going; report it when it has ended")
    if document["procedure"] == LOG:
        raise InputError(f"run {document['run']} is a log, with no result; use `daq export`")
    runs = []
    if stored := document.get("runs") or list(filter(None, [document["run"]])):
        with Store(db, create=False) as store:
            runs = [provenance(store, show(name, db=db)) for name in stored]
    files = [(Path(path).name, sha256_of(path)) for path in sources]
    return Composer(document, runs, files, letterhead, details, words).paper()
