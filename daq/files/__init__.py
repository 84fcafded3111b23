"""Users' files, as people and their programs save them. Every reader goes through here."""

from daq.files._disk import FilePath, drafted, read_bytes, sha256_of, write_bytes, write_text
from daq.files._toml import TomlFile

__all__ = [
    "FilePath",
    "TomlFile",
    "drafted",
    "read_bytes",
    "sha256_of",
    "write_bytes",
    "write_text",
]
