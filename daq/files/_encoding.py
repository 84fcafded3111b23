"""Bytes to text, for every file that a user gives."""

import codecs
import locale
import re
import sys
from typing import NamedTuple

from daq.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LONGEST_LINE = 100_000

_CONTROL = re.compile(r"[\x01-\x08\x0e-\x1f]")
_MOST_CONTROLS = 10
"""In the first 2000 characters. Random bytes have about 200."""
_NULS_IN_A_NUMBER = re.compile(r"(?<=[-\d.,])\x00++(?=[\d.,])")
_WESTERN = "cp1252"
_STRAY = re.compile("[\udc80-\udcff]")
# What other scripts become in Windows-1252: accents in a row, signs inside words, unused bytes.
_NOT_WESTERN = re.compile(r"[À-ÿ]{4}|[£¥¨¯³¸¹¼¾ƒ†‡ˆ˜‚][^\W\d]|[^\W\d][¡¿£¥]|\ufffd")


class Decoded(NamedTuple):
    """`text` has LF line ends. `assumed` is the code page, where the file does not show its own."""

    text: str
    assumed: str | None = None


def decode(data: bytes, name: str, encoding: str | None = None) -> Decoded:
    """A byte-order mark outweighs `encoding`."""
    encoding = next((own for mark, own in _MARKS if data.startswith(mark)), encoding)
    head, assumed = data[:2000], None
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding is not None:
            raise InputError(
                f"{name} is damaged or cut short: it is not valid {encoding}"
            ) from None
        text = _from_code_page(data, assumed := usual_code_page())
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        if len(_CONTROL.findall(text[:2000])) > _MOST_CONTROLS:
            raise InputError(f"{name} is not a text file; export it as text, CSV or xlsx")
        # Some programs pad their words with NULs. Beside a figure they may stand for lost digits.
        text = _NULS_IN_A_NUMBER.sub("\N{SYMBOL FOR NULL}", text).replace("\x00", "")
    text = text.replace("\r\n", "\n")
    if "\r" in text:
        text = re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n")
    return Decoded(text, assumed)


def require_short_lines(text: str, name: str) -> None:
    at = 0
    while at + LONGEST_LINE < len(text):
        if (end := text.rfind("\n", at, at + LONGEST_LINE + 1)) < 0:
            line = text.count("\n", 0, at) + 1
            raise InputError(
                f"{name}, line {line} is over the limit of {LONGEST_LINE} characters; break it, "
                "or check that it is the right file"
            )
        at = end + 1


def usual_code_page() -> str:
    """The one that this computer's programs save in, if it has one byte to a letter."""
    own = locale.getencoding() if sys.platform == "win32" else _WESTERN
    return own if re.fullmatch(r"cp125\d", own) else _WESTERN


def is_garbled(text: str, assumed: str | None) -> bool:
    """Whether it was plainly saved in another code page. Not every such text shows it."""
    if assumed == _WESTERN:
        return _NOT_WESTERN.search(text) is not None
    return assumed is not None and "\ufffd" in text


def _from_code_page(data: bytes, code_page: str) -> str:
    """UTF-8 into which a few bytes of a code page were pasted is still UTF-8."""
    text = data.decode("utf-8", "surrogateescape")
    if len(_STRAY.findall(text)) >= len(data) - len(text):
        return data.decode(code_page, "replace")
    return _STRAY.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(code_page, "replace"), text)
