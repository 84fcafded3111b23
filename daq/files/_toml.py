"""TOML files, and the line on which each key stands."""

import re
import tomllib
from dataclasses import dataclass
from typing import Any

from daq.errors import InputError
from daq.files._disk import FilePath, read_bytes
from daq.files._encoding import decode, is_garbled, require_short_lines
from daq.validation import Key, Place, dotted

LARGEST_TOML_BYTES = 4 * 2**20
DEEPEST = 32

# Each may be left open, so that a stray quote is passed over once and not searched from again.
_TEXT_OR_COMMENT = re.compile(
    r'''"""(?:\\.|[^\\])*?(?:"{3,5}|\Z)|"(?:\\.|[^"\\\n])*+"?'''
    r"""|'''.*?(?:'{3,5}|\Z)|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_HINTS = (
    (r"=\s*[-+]?\d+,\d", "write the number with a decimal point, or put it in quotes"),
    (r"[“”‘’]", "use plain quotes"),
    (r"\\", "put text that holds a backslash in single quotes"),
    (r"=\s*[^\d\s\"'\[{+-]", "put text in quotes, and write true and false in lower case"),
)


def _require_shallow(bare: str, name: str) -> None:
    """`bare` has no text and no comments. Parsing a deep key takes a time of its depth squared."""
    brackets = dots = 0
    for sign in re.finditer(r"[][{}.=,\n]", bare):
        brackets += (sign[0] in "[{") - (sign[0] in "]}")
        dots = dots + 1 if sign[0] == "." else 0
        if max(brackets, dots + 1) > DEEPEST:
            line = bare.count("\n", 0, sign.start()) + 1
            raise InputError(
                f"{name}, line {line} nests too deeply: the limit is {DEEPEST} levels; mend it"
            )


@dataclass(frozen=True)
class TomlFile:
    name: str
    text: str
    data: dict[str, Any]

    @classmethod
    def read(cls, path: FilePath) -> "TomlFile":
        text, assumed = decode(read_bytes(path, LARGEST_TOML_BYTES), str(path))
        if not text.strip():
            # An empty budget would give every result an uncertainty of 0.
            raise InputError(f"{path} is empty; check that it is the right file")
        require_short_lines(text, str(path))
        bare = _TEXT_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
        _require_shallow(bare, str(path))
        kept = _TEXT_OR_COMMENT.sub(lambda found: found[0] * (found[0][0] != "#"), text)
        for number, line in enumerate(kept.split("\n"), 1):
            if is_garbled(line, assumed):
                raise InputError(
                    f"{path}, line {number}: {line.strip()[:80]!r} is not in {assumed}; save the "
                    "file as UTF-8"
                )
        return cls.parse(text, str(path))

    @classmethod
    def parse(cls, text: str, name: str) -> "TomlFile":
        try:
            return cls(name, text, tomllib.loads(text.replace("\u00a0", " ")))
        except tomllib.TOMLDecodeError as error:
            number = re.search(r"line (\d+)", str(error))
            line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
            hint = next((words for sign, words in _HINTS if re.search(sign, line)), "mend it")
            shown = f" in {line[:80]!r}" if line else ""
            raise InputError(f"{name} is not valid TOML: {error}{shown}; {hint}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{name} nests too deeply, or has a number too long") from None

    def place(self, *prefix: int | str) -> Place:
        def describe(key: Key) -> str:
            whole = (*prefix, *key)
            line = self._line_of(whole)
            where = f"{self.name}, line {line}" if line else self.name
            return f"{where}: {dotted(whole)}" if whole else where

        return describe

    def _line_of(self, key: Key) -> int | None:
        """The line that spells out the longest beginning of the key."""
        names = [part for part in key if isinstance(part, str)]
        item = next((part for part in key if isinstance(part, int)), None)
        table: list[str] = []
        best, depth, items_seen = None, 0, -1
        for number, line in enumerate(self.text.split("\n"), 1):
            if header := re.match(r"\s*\[\[?([\w.\"' -]+)\]", line):
                path = table = [part.strip("\"' ") for part in header[1].split(".")]
            elif assignment := re.match(r"\s*([\w.-]+)\s*=", line):
                path = table + assignment[1].split(".")
            else:
                path = []
            if best is not None and item is not None and re.match(r"\s*\{", line):
                items_seen += 1
                if items_seen == item:
                    return number
            elif path and path == names[: len(path)] and len(path) > depth:
                best, depth = number, len(path)
        # In repeated [[tables]] the first match may belong to another item.
        return best if item in (None, 0) or "[[" not in self.text else None
