"""A name for a report's file that tells what is in it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from daq import registry
from daq.documents import Document

_LONGEST_PART = 40


def file_stem(documents: Sequence[Document], details: Mapping[str, str] | None = None) -> str:
    """Of one stored result, or of the series of several: the item, the test and the first run."""
    first = documents[0]
    stated = {**first.get("details", {}), **{k: v for k, v in (details or {}).items() if v}}
    title = first["title"]
    if len(documents) > 1 and (series := registry.procedure(first["procedure"]).series):
        title = registry.procedure(series).title
    run = (first["run"] or "") + (f"-and-{len(documents) - 1}-more" if len(documents) > 1 else "")
    specimen = stated.get("specimen", "") if len(documents) == 1 else ""
    parts = stated.get("item") or first["inputs"].get("product", ""), specimen, title, run
    return "_".join(filter(None, map(_plain, parts)))


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return re.sub(r"[^A-Za-z0-9]+", "-", letters)[:_LONGEST_PART].strip("-")
