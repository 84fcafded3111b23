"""Stored runs to and from files and arrays."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from daq.documents import Document
from daq.errors import InputError
from daq.exchange import importing, tables
from daq.exchange.archive import Archive, is_archive, write_archive
from daq.files import FilePath, drafted
from daq.files.benchlink import ImportOptions, read_benchlink
from daq.settings import Layer, Settings, combine
from daq.store import Store, stored_document

if TYPE_CHECKING:
    from daq.exchange.arrays import Channels

Format = Literal["csv", "xlsx", "json", "sbi", "archive"]
_BY_SUFFIX = {".csv": "csv", ".xlsx": "xlsx", ".json": "json", ".zip": "archive"}


def export(
    run: str,
    file: FilePath,
    *,
    db: str | None = None,
    format: Format | None = None,
    decimal_comma: bool = False,
    force: bool = False,
) -> Path:
    """Write a stored run to a file, whose suffix gives the format unless `format` does.

    With `decimal_comma`, CSV has semicolons between its cells. The file appears whole, or not.
    """
    path = Path(file)
    chosen = format or _BY_SUFFIX.get(path.suffix.lower())
    if chosen not in get_args(Format):
        raise InputError(f"{path}: end the name in {', '.join(_BY_SUFFIX)}, or give --format")
    if path.exists() and not force:
        raise InputError(f"{path} exists already; give another name, or --force")
    with Store(db, create=False) as store:
        row = store.find(run)
        document = stored_document(store, row, curves=chosen == "json")
        with drafted(path) as draft:
            if chosen == "archive":
                write_archive(store, row, draft)
            elif chosen == "sbi":
                from daq.exchange.sbi_file import write_sbi_file

                write_sbi_file(store, document, draft, decimal_comma)
            elif chosen == "csv":
                tables.write_csv(store, document, draft, decimal_comma)
            elif chosen == "xlsx":
                tables.write_xlsx(store, document, draft)
            else:
                tables.write_json(store, document, draft)
    return path


def import_(file: FilePath, *, db: str | None = None, settings: Settings | None = None) -> Document:
    """Store the run in an archive, a BenchLink Data Logger export or a rescue file.

    `settings` settle an ambiguous export: file.date_order, file.decimal and file.timezone.
    """
    options = combine(ImportOptions, Layer.only("file", settings))
    rescued = Path(file).suffix.lower() == ".jsonl"
    read = None if rescued else Archive(file) if is_archive(file) else read_benchlink(file, options)
    with Store(db, create=True) as store:
        if read is None:
            run = importing.import_rescued(store, file)
        elif isinstance(read, Archive):
            run = importing.import_archive(store, read)
        else:
            run = importing.import_benchlink(store, read, file)
        return stored_document(store, store.find(run))


def channels(run: str, *, db: str | None = None) -> "Channels":
    """Every scan of a stored run, as an array for each channel."""
    from daq.exchange.arrays import read_channels

    with Store(db, create=False) as store:
        return read_channels(store, store.find(run).id)
