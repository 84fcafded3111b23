"""A run in one zip file: its whole journal, so that it can be verified, imported and replayed."""

import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from pydantic import TypeAdapter

from daq.errors import InputError
from daq.files import FilePath
from daq.store import RUNNING, Entry, RunRow, Store, stored_document

FORMAT = 1
_MANIFEST, _JOURNAL = "manifest.json", "journal.jsonl"
_LONGEST_LINE_BYTES = 64 * 2**20


def write_archive(store: Store, row: RunRow, path: Path) -> None:
    first, last = store.first(row.id), store.last(row.id)
    count = (last or first).seq + 1
    row = row._replace(state=last.data["state"] if last and last.kind == "end" else RUNNING)
    manifest = {"calorbench_archive": FORMAT, "run": row._asdict(), "entries": count}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        with archive.open(_JOURNAL, "w", force_zip64=True) as journal:
            for entry in islice(store.entries(row.id), count):
                journal.write(entry.as_line().encode())
        # For people; the journal alone is read back.
        archive.writestr("result.json", json.dumps(stored_document(store, row), indent=1))
        for key in ("bench", "budget"):
            if first.data.get(key):
                archive.writestr(f"{key}.toml", first.data[key]["text"])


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


class Archive:
    def __init__(self, path: FilePath) -> None:
        self.path = path
        with self._opened() as archive, archive.open(_MANIFEST) as file:
            manifest = json.loads(file.read(_LONGEST_LINE_BYTES))
            if manifest["calorbench_archive"] != FORMAT:
                raise InputError(f"{path} is from a newer calorbench; upgrade calorbench")
            self.row = TypeAdapter(RunRow).validate_python(manifest["run"])
            if not re.fullmatch(r"[\w-]{1,40}", self.row.id):
                raise ValueError("files are named after the id")
            self.count = int(manifest["entries"])

    def entries(self) -> Iterator[Entry]:
        with self._opened() as archive, archive.open(_JOURNAL) as journal:
            lines = iter(lambda: journal.readline(_LONGEST_LINE_BYTES), b"")
            yield from read_lines(lines, f"{self.path}: {_JOURNAL}")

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
