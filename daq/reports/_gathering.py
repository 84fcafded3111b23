"""Gathers from the store all that a report stands on, and composes it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from daq.documents import Document
from daq.errors import InputError, StoreError
from daq.files import FilePath, read_bytes, sha256_of
from daq.reports._paper import Paper
from daq.reports._pictures import as_svg
from daq.reports._words import Words
from daq.reports.composing import Composer, Issue
from daq.reports.details import Details, Laboratory, read_laboratory
from daq.reports.provenance import Provenance, provenance
from daq.store import (
    ABOUT,
    AMENDMENT,
    LOG,
    RUNNING,
    Entry,
    Store,
    file_of,
    intact_entries,
    joint_details,
    stored_document,
)

_PHOTOGRAPH_FRAME = 4 / 3


@dataclass(frozen=True)
class Order:
    """How a report is wanted. `details` are those typed for it, which override the stored ones."""

    words: Words
    details: Details
    laboratory: Laboratory

    @classmethod
    def of(cls, language: str, details: Details, laboratory: FilePath | None) -> Self:
        return cls(Words(language), details, read_laboratory(laboratory))

    def with_details(self, details: Mapping[str, str]) -> Self:
        return replace(self, details=Details(**details))


@dataclass
class Grounds:
    """`documents` are the stored ones among its own and its specimens'. `ends` has the last entry
    of each journal that the report vouches for. `photographs` pairs an attachment's id with SVG.
    """

    document: Document
    details: dict[str, str] = field(default_factory=dict)
    documents: list[Document] = field(default_factory=list)
    runs: list[Provenance] = field(default_factory=list)
    files: list[tuple[str, str]] = field(default_factory=list)
    ends: list[Entry] = field(default_factory=list)
    photographs: dict[str, str] = field(default_factory=dict)


def grounds_of(store: Store, document: Document, sources: Iterable[FilePath] = ()) -> Grounds:
    """`sources` are the files that an analysis read."""
    if document["procedure"] == LOG:
        raise InputError(
            f"run {document['run']} is a log, whose report gets no number; leave out --issue"
        )
    if document["state"] == RUNNING:
        raise InputError(f"run {document['run']} is still going; report it when it has ended")
    revisions = document.get("revisions", {})
    specimens = document.get("recomputed") or [
        stored_document(store, store.find(run), True, revisions.get(run))
        for run in document.get("runs", ())
    ]
    grounds = Grounds(document, joint_details(specimens) | document.get("details", {}))
    grounds.files = [(Path(path).name, sha256_of(path)) for path in sources]
    grounds.documents = [*([document] if document["run"] else []), *specimens]
    for each in grounds.documents:
        found = provenance(store, each)
        grounds.files += map(tuple, found.header.get("files", ()))
        grounds.runs += [found] if each is not document or not specimens else []
        grounds.ends += [found.last, *_records(store, each, grounds)]
    grounds.files = list(dict.fromkeys(grounds.files))
    return grounds


def _records(store: Store, document: Document, grounds: Grounds) -> Sequence[Entry]:
    """The ends of a run's amendments and attachments, each checked on the way."""
    rows = store.linked(document["run"] or "", ABOUT, AMENDMENT)[: document.get("revision", 0)]
    for file in document.get("attachments", ()):
        if (row := store.row(file["id"])) is None:
            raise StoreError(f"attachment {file['id']} is not in {store.name}")
        rows.append(row)
        if file["photograph"] and (svg := as_svg(file_of(store, row), frame=_PHOTOGRAPH_FRAME)):
            grounds.photographs[row.id] = svg
    return [list(intact_entries(store, row))[-1] for row in rows]


def paper_of(grounds: Grounds, order: Order, issue: Issue | None = None) -> Paper:
    """With no `issue`, it is a draft."""
    details = Details(**grounds.details | order.details.model_dump(exclude_defaults=True))
    composer = Composer(
        grounds.document,
        grounds.runs,
        grounds.files,
        order.laboratory,
        details,
        order.words,
        issue,
        grounds.photographs,
        {end.run: end.hash.hex() for end in grounds.ends},
    )
    return with_logo(composer.paper(), order.laboratory)


def with_logo(paper: Paper, laboratory: Laboratory) -> Paper:
    if not (logo := laboratory.logo):
        return paper
    if (drawn := as_svg(read_bytes(logo), 600)) is None:
        raise InputError(f"the laboratory's logo, {logo}, is no picture; give a PNG or a JPEG")
    return replace(paper, logo=drawn)
