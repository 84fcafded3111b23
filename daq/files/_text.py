"""Bytes to text, for every file that a user gives."""

import codecs
import hashlib
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from daq.errors import InputError

FilePath = str | PathLike[str]

LARGEST_FILE_BYTES = 512 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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


def decode(data: bytes, name: str) -> str:
    """Text with LF line ends. With no mark, what is not UTF-8 is taken as Windows-1252."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:2000]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise InputError(
                f"{name} is damaged or cut short: it is not valid {encoding}"
            ) from None
        text = _from_code_page(data.removeprefix(codecs.BOM_UTF8))
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{name} is not a text file; export it as text, CSV or xlsx")
    return re.sub(r"\r+\n|\r", "\n", text) if "\r" in text else text


def _from_code_page(data: bytes) -> str:
    """UTF-8 into which a few bytes of a code page were pasted is still UTF-8."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if len(stray.findall(text)) >= len(data) - len(text):
        return data.decode("cp1252", "replace")
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
