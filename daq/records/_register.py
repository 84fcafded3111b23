"""The register of issued reports.

A report's journal is named after its number and revision, so the store cannot hold one twice.
"""

import hashlib
import platform
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count, islice
from typing import Any

from daq import locks, reports
from daq.calibration import today
from daq.documents import Document, iso
from daq.errors import DaqError, InputError
from daq.files import FilePath, drafted
from daq.records._keeping import kept_series
from daq.reports import Issue, Order, Paper, grounds_of, paper_of
from daq.store import (
    ABOUT,
    AMENDMENT,
    END,
    REPORT,
    RunRow,
    Store,
    TakenError,
    changed_since,
    file_of,
    file_parts,
    folded,
    footing,
    require_first_hand,
    require_name,
    require_reason,
    revision_of,
    stored_document,
    write_record,
)

Item = dict[str, Any]

_PATIENCE_S = 120.0
_LONGEST_NUMBER = 60
_LISTED = (
    "number", "revision", "title", "customer", "item", "language", "by", "utc", "reason",
    "supersedes", "simulated", "revisions", "sha256",
)  # fmt: skip


def _id(number: str, revision: int) -> str:
    """Numbers that differ only in their spaces or letter case are one number."""
    digest = hashlib.sha256("".join(folded(number).split()).encode()).hexdigest()
    return f"report-{digest[:24]}-{revision}"


def _issues_of(store: Store, number: str) -> list[RunRow]:
    rows: list[RunRow] = []
    while row := store.row(_id(number, len(rows) + 1)):
        rows.append(row)
    return rows


def item_of(store: Store, row: RunRow) -> Item:
    """`status` is current, superseded, or flagged; `flags` then say what has changed since."""
    header = store.first(row.id).data
    flags = changed_since(store, header["revisions"], header["used"])
    is_superseded = store.row(_id(header["number"], header["revision"] + 1)) is not None
    status = "superseded" if is_superseded else "flagged" if flags else "current"
    listed = {key: header[key] for key in _LISTED}
    return {"id": row.id, "run": header["about"], **listed, "status": status, "flags": flags}


def register(store: Store, search: str = "", limit: int | None = None) -> list[Item]:
    """Oldest first, those that have every word of `search`; with a `limit`, the newest of them."""
    wanted = folded(search).split()

    def fits(item: Item) -> bool:
        text = folded(" ".join(value for value in item.values() if isinstance(value, str)))
        return all(word in text for word in wanted)

    newest = (item_of(store, row) for row in reversed(store.journals(REPORT)))
    return list(islice(filter(fits, newest), limit))[::-1]


def issued(store: Store, number: str, revision: int | None = None) -> tuple[Item, bytes]:
    """A report's item and its PDF, by its number or its id; by default, the latest revision."""
    own = store.row(number)
    rows = [own] if own and own.procedure == REPORT else _issues_of(store, number)
    if not rows or (revision is not None and not 1 <= revision <= len(rows)):
        which = "" if revision is None else f", revision {revision},"
        raise InputError(f"no report {number!r}{which} was issued; `daq reports` lists them")
    row = rows[(revision or len(rows)) - 1]
    return item_of(store, row), file_of(store, row)


def issue(
    store: Store,
    runs: Sequence[str],
    order: Order,
    by: str | None,
    reason: str | None,
    file: FilePath | None = None,
) -> Item:
    """Of one run, or of the series of several. A copy goes to `file`, as PDF or HTML."""
    by = require_name(by)
    with ExitStack() as stack:
        # A file that cannot be written must be found before a number is spent on it.
        format = reports.format_of(file) if file else None
        draft = stack.enter_context(drafted(file)) if file else None
        busy = "another report is still being issued; try again"
        for run in runs:
            require_first_hand(store, store.find(run))
        with locks.hold(store.lock_folder, "register", busy, _PATIENCE_S):
            row = store.find(runs[0]) if len(runs) == 1 else kept_series(store, runs, by)
            item, paper, pdf = _issue(store, row, order, by, reason)
        if draft is not None:
            draft.write_bytes(pdf if format == "pdf" else reports.render(paper, "html"))
    return item


def _issue(
    store: Store, row: RunRow, order: Order, by: str, reason: str | None
) -> tuple[Item, Paper, bytes]:
    """With no number in `order`, a run's report is issued anew under the number that it has."""
    document = stored_document(store, row, curves=True)
    if any(revision_of(store, r) != n for r, n in document.get("revisions", {}).items()):
        raise InputError(
            f"a specimen of series {row.id} was amended after it; bring it up to date with "
            f"`daq amend {row.id}`"
        )
    grounds = grounds_of(store, document)
    typed = order.details.model_dump(exclude_defaults=True)
    number, before = _number(store, document, grounds.details | typed, order)
    if before is not None:
        reason = _reason(store, document, before, reason)
        typed = _still_typed(before, grounds.details) | typed
    elif reason:
        raise InputError(f"report {number} supersedes none, so it takes no --reason")
    if order.details.authorised_by not in ("", by):
        raise InputError("whoever issues a report authorises it; leave out authorised_by")
    superseded = before and {key: before[key] for key in ("number", "revision", "utc")}
    act = Issue(number, before["revision"] + 1 if before else 1, by, superseded, reason or "")
    order = order.with_details(typed)
    paper = paper_of(grounds, order, act)
    pdf, details = reports.render(paper, "pdf"), grounds.details | typed
    earlier = [store.last(each.id) for each in _issues_of(store, number)[-1:]]
    header = {
        **vars(act),
        "about": row.id,
        "title": document["title"],
        "customer": details.get("customer", ""),
        "item": details.get("item") or document["inputs"].get("product", ""),
        "language": order.words.language,
        "utc": iso(time.time()),
        "sha256": hashlib.sha256(pdf).hexdigest(),
        "typed": typed,
        "stored": grounds.details,
        "revisions": {each["run"]: each["revision"] for each in grounds.documents},
        "used": _used(grounds.documents),
        # With the report that it supersedes, which then cannot be removed unseen.
        "stands_on": list(map(footing, [*grounds.ends, *filter(None, earlier)])),
    }
    own = RunRow.new(_id(number, act.revision), REPORT, row.bench, row.simulated)
    try:
        write_record(store, own, header, [*file_parts(pdf), END])
    except TakenError:
        raise DaqError(
            f"someone else has just issued {number}, revision {act.revision}; see `daq reports`"
        ) from None
    return item_of(store, own), paper, pdf


def _number(
    store: Store, document: Document, details: Mapping[str, str], order: Order
) -> tuple[str, Item | None]:
    """The report's number, and the first entry of the report that it supersedes."""
    run = document["run"] or ""
    if not (number := " ".join(details.get("number", "").split())):
        earlier = [store.first(row.id).data for row in store.linked(run, ABOUT, REPORT)]
        alike = [each for each in earlier if each["language"] == order.words.language]
        if not earlier:
            return _next_number(store, order.laboratory.report_prefix), None
        number = (alike or earlier)[-1]["number"]
    if not number.isprintable() or len(number) > _LONGEST_NUMBER:
        raise InputError(
            f"a report's number must be plain text of {_LONGEST_NUMBER} letters at most"
        )
    if not (issues := _issues_of(store, number)):
        return number, None
    before = store.first(issues[-1].id).data
    # A series keeps its number when one of its specimens is replaced by another.
    if before["about"] != run and not set(document.get("runs", ())) & before["revisions"].keys():
        raise InputError(
            f"report number {number} was given to run {before['about']} on {before['utc'][:10]}; "
            "give another, or none to get the next"
        )
    return before["number"], before


def _next_number(store: Store, prefix: str) -> str:
    """Each bench's store counts by itself, so each needs a prefix of its own."""
    own = hashlib.sha256(f"{platform.node()} {store.path and store.path.resolve()}".encode())
    taken = {row.id for row in store.journals(REPORT)}
    stem = f"{prefix or own.hexdigest()[:4].upper()}-{today().year}"
    return next(number for n in count(1) if _id(number := f"{stem}-{n:04}", 1) not in taken)


def _reason(store: Store, document: Document, before: Item, given: str | None) -> str:
    """By default, the reasons of the amendments that were made since."""
    run = document["run"] or ""
    later = store.linked(run, ABOUT, AMENDMENT)[before["revisions"].get(run, 0) :]
    if given or later:
        reasons = dict.fromkeys(store.first(row.id).data["reason"] for row in later)
        return require_reason(given or "; ".join(reasons))
    number = before["number"]
    raise InputError(
        f"report {number} was issued by {before['by']} on {before['utc'][:10]}. To supersede it, "
        f"say why with --reason TEXT; for a copy, use `daq reports {number} -o FILE`"
    )


def _still_typed(before: Item, stored: Mapping[str, str]) -> dict[str, str]:
    """What was typed for the earlier report holds, unless an amendment has changed it since."""
    return {k: v for k, v in before["typed"].items() if stored.get(k) == before["stored"].get(k)}


def _used(documents: Iterable[Document]) -> list[dict[str, str]]:
    labels = {c["id"]: c["label"] for each in documents for c in each.get("calibrations", ())}
    return [{"id": ident, "label": label} for ident, label in labels.items()]
