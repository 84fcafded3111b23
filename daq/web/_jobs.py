"""The console's heavy work. Each of these runs in the child process, and so opens its own store."""

import base64
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import daq
from daq import records, registry, reports
from daq.errors import InputError
from daq.files import TomlFile
from daq.store import Store
from daq.web._forms import Json
from daq.web._history import History
from daq.web._result import result_view

_PREVIEW_PIXELS = 640


def draft(
    runs: Sequence[str], inputs: Json, trials: int | None, format: str, **options: Any
) -> bytes:
    """Of one run, or of the series of several with these `inputs`."""
    subject: Any = runs[0]
    if len(runs) > 1:
        subject = daq.series(*runs, db=options["db"], settings=inputs, trials=trials)
    with tempfile.TemporaryDirectory() as folder:
        return daq.report(subject, Path(folder, f"report.{format}"), **options).read_bytes()


def series_view(runs: Sequence[str], inputs: Json, db: str | None, trials: int | None) -> Json:
    document = daq.series(*runs, db=db, settings=inputs, trials=trials)
    with Store(db, create=False) as store:
        return History(store).series(document)


def attach(db: str | None, run: str, name: str, encoded: str, by: str, caption: str) -> Json:
    with Store(db, create=False) as store:
        return records.attach(store, store.find(run), name, _decoded(name, encoded), by, caption)


def issued(db: str | None, report: str) -> tuple[Json, bytes]:
    with Store(db, create=False) as store:
        return records.issued(store, report)


def attachment(db: str | None, run: str, ident: str, preview: bool) -> tuple[str, bytes]:
    """Its name and its content; a preview is a JPEG that is made here from its pixels."""
    with Store(db, create=False) as store:
        file, content = records.attachment(store, run, ident)
    if not preview:
        return file["name"], content
    if (picture := reports.as_jpeg(content, _PREVIEW_PIXELS)) is None:
        raise InputError(f"{file['name']} is no picture")
    return file["name"], picture[0]


def analysis(name: str, files: Mapping[str, str], inputs: Json, **options: Any) -> Json:
    """A .toml among the `files` holds inputs. Gives the view, with its `run` if it is kept."""
    procedure = registry.procedure(name)
    with tempfile.TemporaryDirectory() as folder:
        paths = [_written(Path(folder), *file) for file in files.items()]
        typed = [path for path in paths if path.suffix.lower() == ".toml"]
        try:
            named = set(_files_named([inputs, *(TomlFile.read(path).data for path in typed)]))
            # No request may name a file of this computer.
            for stray in named - {path.name for path in paths} | set(_files_named([inputs])):
                raise InputError(
                    f"the inputs name {stray}; open it with an inputs file that names it"
                )
            data = [str(path) for path in paths if path not in typed and path.name not in named]
            is_series = bool(data) and any(
                p.series == name and p.needs_file for p in registry.procedures()
            )
            if len(typed) > 1 or (len(data) > 1 and not is_series):
                raise InputError(f"{procedure.title} takes one data file, and one file of inputs")
            options |= {"inputs": typed[0] if typed else None, "settings": inputs}
            document = (
                daq.series(*data, **options) if is_series else daq.analyse(name, *data, **options)
            )
        except InputError as error:
            raise InputError(str(error).replace(str(Path(folder, "x"))[:-1], "")) from None
    return result_view(document) | {"run": document["run"]}


def _decoded(name: str, encoded: str) -> bytes:
    try:
        return base64.b64decode("".join(encoded.split()), validate=True)
    except ValueError:
        raise InputError(f"the content of {name} is not in base64; encode it so") from None


def _written(folder: Path, name: str, encoded: str) -> Path:
    if PureWindowsPath(name).name != name or not name.strip(". ") or not name.isprintable():
        raise InputError(f"{name!r} is no name for a file; rename it")
    try:
        (folder / name).write_bytes(_decoded(name, encoded))
    except OSError as error:
        raise InputError(f"{name!r} cannot be opened: {error.strerror}; rename it") from None
    return folder / name


def _files_named(value: Any) -> Iterator[str]:
    if isinstance(value, Mapping):
        if isinstance(value.get("file"), str):
            yield value["file"]
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from _files_named(item)
