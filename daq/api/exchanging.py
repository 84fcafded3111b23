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
from daq.stretches import Moment, stated_stretch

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
    from_: Moment = None,
    to: Moment = None,
) -> Path:
    """Write a stored run to a file, whose suffix gives the format unless `format` does.

    With `decimal_comma`, CSV has semicolons between its cells. The file appears whole, or not.
    `from_` and `to` choose a stretch, as in `stretch`.
    """
    path = Path(file)
    chosen = format or _BY_SUFFIX.get(path.suffix.lower())
    if chosen not in get_args(Format):
        raise InputError(f"{path}: end the name in {', '.join(_BY_SUFFIX)}, or give --format")
    if chosen in ("archive", "sbi") and (from_, to) != (None, None):
        raise InputError(f"{path}: this format holds a whole run; give .csv, .xlsx or .json")
    if path.exists() and not force:
        raise InputError(f"{path} exists already; give another name, or --force")
    with Store(db, create=False) as store:
        row = store.find(run)
        document = stored_document(store, row, curves=chosen == "json")
        stretch = stated_stretch(store, row.id, from_, to)
        with drafted(path) as draft:
            if chosen == "archive":
                write_archive(store, row, draft)
            elif chosen == "sbi":
                from daq.exchange.sbi_file import write_sbi_file

                write_sbi_file(store, document, draft, decimal_comma)
            elif chosen == "csv":
                tables.write_csv(store, document, draft, decimal_comma, stretch)
            elif chosen == "xlsx":
                tables.write_xlsx(store, document, draft, stretch)
            else:
                tables.write_json(store, document, draft, stretch)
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


def channels(
    run: str, *, db: str | None = None, from_: Moment = None, to: Moment = None
) -> "Channels":
    """Every scan of a stored run, or of a stretch of it, as an array for each channel."""
    from daq.exchange.arrays import read_channels

    with Store(db, create=False) as store:
        ident = store.find(run).id
        return read_channels(store, ident, stated_stretch(store, ident, from_, to))
