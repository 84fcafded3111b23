"""Photographs and documents that belong to a run, each in a journal of its own."""

import hashlib
import time
from contextlib import suppress
from pathlib import PureWindowsPath
from typing import Any

from daq.documents import iso
from daq.errors import InputError
from daq.reports import as_jpeg
from daq.store import (
    ABOUT,
    ATTACHMENT,
    END,
    RunRow,
    Store,
    TakenError,
    file_of,
    file_parts,
    footing,
    record_id,
    require_first_hand,
    require_name,
    write_record,
)

LARGEST_ATTACHMENT_BYTES = 20 * 2**20
_LONGEST_TEXT = 200


def attach(
    store: Store, row: RunRow, name: str, content: bytes, by: str, caption: str = ""
) -> dict[str, Any]:
    """The run may still be going. A file that it has already is not stored again."""
    require_first_hand(store, row)
    name, caption = PureWindowsPath(name).name, " ".join(caption.split())
    if not name or not (name + caption).isprintable() or len(name + caption) > 2 * _LONGEST_TEXT:
        raise InputError(
            f"a file's name and its caption must be plain text of {_LONGEST_TEXT} letters"
        )
    if not 0 < len(content) <= LARGEST_ATTACHMENT_BYTES:
        limit = f"over the limit of {LARGEST_ATTACHMENT_BYTES >> 20} MiB; make it smaller"
        raise InputError(
            f"{name} is {limit if content else 'empty; check that it is the right file'}"
        )
    sha256 = hashlib.sha256(content).hexdigest()
    file = {
        "name": name,
        "caption": caption,
        "bytes": len(content),
        "sha256": sha256,
        "photograph": as_jpeg(content, 64) is not None,
        "by": require_name(by),
        "utc": iso(time.time()),
    }
    own = RunRow.new(record_id(row.id, f"a{sha256[:10]}"), ATTACHMENT, row.bench, row.simulated)
    header = {"about": row.id, "stands_on": [footing(store.first(row.id))], "file": file}
    with suppress(TakenError):
        write_record(store, own, header, [*file_parts(content), END])
    return {"run": row.id, "id": own.id, **store.first(own.id).data["file"]}


def attachment(store: Store, run: str, reference: str) -> tuple[dict[str, Any], bytes]:
    """One of a run's, by its id, or the latest of that name."""
    for row in reversed(store.linked(run, ABOUT, ATTACHMENT)):
        file = store.first(row.id).data["file"]
        if reference in (row.id, file["name"]):
            return file, file_of(store, row)
    raise InputError(f"run {run} has no attachment {reference!r}; `daq show` lists them")
