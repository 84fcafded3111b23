"""Reads and writes the files that users name, with errors in their words."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from daq.errors import InputError

FilePath = str | PathLike[str]

LARGEST_FILE_BYTES = 512 * 2**20


def read_bytes(path: FilePath, most_bytes: int = LARGEST_FILE_BYTES) -> bytes:
    try:
        if Path(path).stat().st_size > most_bytes:
            raise InputError(
                f"{path} is over the limit of {most_bytes >> 20} MiB; split it, or check that it "
                "is the right file"
            )
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}; check the name") from None


def write_text(path: FilePath, text: str, overwrite: bool) -> None:
    try:
        with Path(path).open("w" if overwrite else "x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already; give another name, or --force") from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from None


def write_bytes(path: FilePath, content: bytes, overwrite: bool) -> None:
    if Path(path).exists() and not overwrite:
        raise InputError(f"{path} exists already; give another name, or --force")
    with drafted(path) as draft:
        draft.write_bytes(content)


def sha256_of(path: FilePath) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


@contextmanager
def drafted(path: FilePath) -> Iterator[Path]:
    """Yields a draft to write, which then takes the file's place: it appears whole, or not."""
    draft = Path(f"{path}.part")
    try:
        draft.touch()
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}; close it, or give another name"
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
