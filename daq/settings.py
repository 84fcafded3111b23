"""Gathers a procedure's inputs and budget from files and the command line."""

import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel

from daq.errors import InputError
from daq.files import FilePath, TomlFile
from daq.validation import Key, Place, dotted, validate

M = TypeVar("M", bound=BaseModel)

Settings = Mapping[str, Any]
"""Values as --set gives them. A dotted key such as "rig.specimen" reaches into a table."""


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """From KEY=VALUE. Lists and tables are TOML; all else stays text until its type is known."""
    parsed: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set {assignment!r} must be written KEY=VALUE")
        parsed[key] = text
        if text.startswith(("[", "{", '"')):
            try:
                parsed[key] = tomllib.loads(f"value = {text}")["value"]
            except tomllib.TOMLDecodeError as error:
                raise InputError(f"--set {key}: {text!r} is not valid TOML ({error})") from None
    return parsed


@dataclass(frozen=True)
class Layer:
    """Values from one source, and the way to say where each stands."""

    values: Mapping[str, Any]
    place: Place

    @classmethod
    def from_file(cls, path: FilePath | None) -> "Layer":
        if path is None:
            return cls({}, dotted)
        file = TomlFile.read(path)
        return cls(file.data, file.place())

    @classmethod
    def from_settings(cls, settings: Settings | None) -> "Layer":
        nested: dict[str, Any] = {}
        for key, value in (settings or {}).items():
            *path, last = key.split(".")
            table = nested
            for part in path:
                table = table.setdefault(part, {})
                if not isinstance(table, dict):
                    raise InputError(f"--set {key}: {part} has a value of its own already")
            table[last] = value
        return cls(nested, lambda key: f"--set {dotted(key)}")

    @classmethod
    def only(cls, table: str, settings: Settings | None) -> "Layer":
        """The keys under `table`, for a command that has no others."""
        inner, rest = cls.from_settings(settings).split(table)
        for key in rest.values:
            raise InputError(
                f"--set {key}: only the {table} can be set here, as in {table}.{key}=VALUE"
            )
        return inner

    def split(self, table: str) -> tuple["Layer", "Layer"]:
        """The keys under `table`, and the rest."""
        inner = self.values.get(table, {})
        if not isinstance(inner, Mapping):
            raise InputError(f"{self.place((table,))}: write {table}.KEY=VALUE")
        rest = {key: value for key, value in self.values.items() if key != table}
        return Layer(inner, lambda key: self.place((table, *key))), Layer(rest, self.place)


def combine(model: type[M], *layers: Layer) -> M:
    """Later layers override earlier ones."""

    def place(key: Key) -> str:
        if not key:
            return "the inputs"
        holders = [layer for layer in layers if key[0] in layer.values]
        return holders[-1].place(key) if holders else f"--set {dotted(key)}=VALUE"

    return validate(model, {k: v for layer in layers for k, v in layer.values.items()}, place)
