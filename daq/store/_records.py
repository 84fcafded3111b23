"""Small journals that are written whole: amendments, attachments, kept results, issued reports."""

import base64
import hashlib
import platform
import time
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from daq.errors import InputError, StoreError
from daq.store._chain import BrokenChainError, checked_run
from daq.store._entries import Entry
from daq.store._rows import RunRow
from daq.store._store import Store

# SQLite reads a whole entry to compare its key, so a large one would slow its neighbours.
_PIECE_BYTES = 48 * 2**10
_LONGEST_NAME, _LONGEST_REASON = 100, 2000

Part = tuple[str, float, Mapping[str, Any]]
"""An entry's kind, time and body."""

END: Part = "end", 0, {"state": "completed"}
"""Of a journal that holds no result."""


def record_id(run: str, suffix: str) -> str:
    """The same wherever it is made, so that two records of one meaning cannot both be stored."""
    stem = run if len(run) <= 28 else hashlib.sha256(run.encode()).hexdigest()[:28]
    return f"{stem}-{suffix}"


def amendment_id(run: str, revision: int) -> str:
    return record_id(run, f"r{revision}")


def write_record(
    store: Store, row: RunRow, header: Mapping[str, Any], parts: Iterable[Part]
) -> Entry:
    """In one commit; the last of `parts` is its end, which is returned. Raises TakenError."""
    opening = {"procedure": row.procedure, "simulated": row.simulated, **header}
    batch = [Entry.after(None, row.id, "start", 0, now_s := time.time(), opening)]
    for kind, time_s, body in parts:
        batch.append(Entry.after(batch[-1], row.id, kind, time_s, now_s, body))
    store.append(batch, row._replace(state=batch[-1].data["state"]), new=True)
    return batch[-1]


def footing(entry: Entry) -> dict[str, Any]:
    """How a record names, under `stands_on`, a journal as it was up to this entry."""
    return {"journal": entry.run, "seq": entry.seq, "hash": entry.hash.hex()}


def file_parts(content: bytes) -> Iterator[Part]:
    for start in range(0, len(content), _PIECE_BYTES):
        piece = base64.b64encode(content[start : start + _PIECE_BYTES]).decode()
        yield "file", 0, {"base64": piece}


def intact_entries(store: Store, row: RunRow) -> Iterator[Entry]:
    try:
        yield from checked_run(row, store.entries(row.id))
    except BrokenChainError as error:
        raise StoreError(f"in the journal of {row.id}, {error}; restore a backup") from None


def file_of(store: Store, row: RunRow) -> bytes:
    """An attachment, or an issued report."""
    pieces = [entry.data["base64"] for entry in intact_entries(store, row) if entry.kind == "file"]
    return b"".join(map(base64.b64decode, pieces))


def require_first_hand(store: Store, row: RunRow) -> None:
    """A copy that was changed would disagree with the store that it comes from."""
    unknown = row.copied is None and store.path is None
    if row.copied or (unknown and row.host != platform.node()):
        raise InputError(
            f"run {row.id} is a copy of what is stored on {row.host}; do this there, and "
            "`daq sync` brings it here"
        )


def require_name(by: str | None) -> str:
    name = (by or "").strip()
    if not name or not name.isprintable() or len(name) > _LONGEST_NAME:
        raise InputError(
            f"say who does this, with --by NAME, in one line of {_LONGEST_NAME} letters at most"
        )
    return name


def require_reason(reason: str | None) -> str:
    text = " ".join((reason or "").split())
    if not text or not text.isprintable() or len(text) > _LONGEST_REASON:
        raise InputError(
            f"say why, with --reason TEXT, in plain text of {_LONGEST_REASON} letters at most"
        )
    return text
