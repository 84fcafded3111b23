"""A run in one zip file: its whole journal, so that it can be verified, imported and replayed.

Its amendments, attachments and issued reports go with it, and a kept series takes its runs.
"""

import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from daq.errors import InputError
from daq.files import FilePath
from daq.store import RUNNING, Entry, RunRow, Source, Store, family_of, stored_document

FORMAT = 1
# An earlier version must refuse this, and not take an amended run for the original.
_WITH_RECORDS = "1, with records"
_MANIFEST, _JOURNAL = "manifest.json", "journal.jsonl"
_OF_THE_STORE = ("order_us", "copied")
_LONGEST_LINE_BYTES = 64 * 2**20


def write_archive(store: Store, row: RunRow, path: Path) -> None:
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        own, *others = [
            _write_journal(store, source.row, archive, _name(source.row.id, row.id))
            for source in family_of(store, row)
        ]
        manifest = {
            "calorbench_archive": _WITH_RECORDS if others else FORMAT,
            **own,
            "records": others,
        }
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        # For people; the journals alone are read back.
        archive.writestr("result.json", json.dumps(stored_document(store, row), indent=1))
        header = store.first(row.id).data
        for key in ("bench", "budget"):
            if header.get(key):
                archive.writestr(f"{key}.toml", header[key]["text"])


def _name(journal: str, run: str) -> str:
    return _JOURNAL if journal == run else f"records/{journal}.jsonl"


def _write_journal(
    store: Store, row: RunRow, archive: zipfile.ZipFile, name: str
) -> dict[str, Any]:
    """Returns its part of the manifest. A run that is going is written as far as it has got."""
    last = store.last(row.id) or store.first(row.id)
    with archive.open(name, "w", force_zip64=True) as journal:
        for entry in islice(store.counted_entries(row.id, f"Writing {row.id}"), last.seq + 1):
            journal.write(entry.as_line().encode())
    row = row._replace(state=last.data["state"] if last.kind == "end" else RUNNING)
    fields = {key: value for key, value in row._asdict().items() if key not in _OF_THE_STORE}
    return {"run": fields, "entries": last.seq + 1, "order_us": row.order_us}


def is_archive(path: FilePath) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return _MANIFEST in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return Path(path).suffix.lower() == ".zip"


def read_lines(lines: Iterable[bytes], name: str) -> Iterator[Entry]:
    for number, line in enumerate(lines, 1):
        try:
            yield Entry.from_line(line)
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{name}, line {number} is damaged; get the file again") from None


def _row(listed: dict[str, Any]) -> RunRow:
    row = TypeAdapter(RunRow).validate_python({**listed["run"], "order_us": listed.get("order_us")})
    if not re.fullmatch(r"[\w-]{1,40}", row.id):
        raise ValueError("files are named after the id")
    # It takes the place among the runs that its date gives it.
    return row._replace(order_us=row.order_us or row.created_us, copied=False)


class Archive:
    """`row` and `count` are of its own run, which is the first of `journals`."""

    def __init__(self, path: FilePath) -> None:
        self.path = path
        with self._opened() as archive, archive.open(_MANIFEST) as file:
            manifest = json.loads(file.read(_LONGEST_LINE_BYTES))
            if manifest["calorbench_archive"] not in (FORMAT, _WITH_RECORDS):
                raise InputError(f"{path} is from a newer calorbench; upgrade calorbench")
            listed = manifest, *manifest.get("records", ())
            rows, counts = list(map(_row, listed)), [int(each["entries"]) for each in listed]
            self.row, self.count = rows[0], counts[0]
            if {_name(row.id, self.row.id) for row in rows} != {
                name for name in archive.namelist() if name.endswith(".jsonl")
            }:
                raise ValueError("a journal has been added or taken away")
        self.journals = [
            Source(row, partial(self.entries, row.id), count)
            for row, count in zip(rows, counts, strict=True)
        ]

    def entries(self, journal: str | None = None) -> Iterator[Entry]:
        name = _name(journal or self.row.id, self.row.id)
        with self._opened() as archive, archive.open(name) as file:
            lines = iter(lambda: file.readline(_LONGEST_LINE_BYTES), b"")
            yield from read_lines(lines, f"{self.path}: {name}")

    @contextmanager
    def _opened(self) -> Iterator[zipfile.ZipFile]:
        try:
            with zipfile.ZipFile(self.path) as archive:
                yield archive
        except FileNotFoundError:
            raise InputError(f"there is no file {self.path}; check the name") from None
        except (
            OSError,
            EOFError,
            LookupError,
            RuntimeError,
            TypeError,
            ValueError,
            zipfile.BadZipFile,
            zlib.error,
        ):
            raise InputError(
                f"{self.path} is damaged, or is no archive that `daq export` wrote; get it again"
            ) from None
