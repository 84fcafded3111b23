"""A paper as HTML or PDF. Both templates take it as data, so that no text can become markup."""

import json
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from daq.errors import InputError
from daq.files import FilePath, drafted
from daq.reports._paper import Block, Figures, Paper
from daq.reports._plot import svg
from daq.reports._words import Words

_TEMPLATES = Path(__file__).parent / "templates"
_FORMATS = {".html": "html", ".htm": "html", ".pdf": "pdf"}
_WHOLE_WIDTH, _HALF_WIDTH = 620, 305


def format_of(file: FilePath) -> str:
    """Call it before long work, to refuse a name that cannot be written."""
    path = Path(file)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"{file}: a report's name must end in .pdf or .html")
    if not path.parent.is_dir():
        raise InputError(f"{file} cannot be written: there is no folder {path.parent}")
    return _FORMATS[path.suffix.lower()]


def write(paper: Paper, file: FilePath) -> Path:
    """In the format of the file's suffix."""
    content = render(paper, format_of(file))
    with drafted(file) as draft:
        draft.write_bytes(content)
    return Path(file)


def render(paper: Paper, format: str) -> bytes:
    """`format` is html or pdf."""
    words = Words(paper.language)
    page, of, _ = words("Page {} of {}", "#", "#").split("#")
    blocks = [_data(block, words) for block in paper.blocks]
    data = vars(paper) | {"blocks": blocks, "page": page, "of": of}
    return _pdf(data) if format == "pdf" else _html(data)


def _data(block: Block, words: Words) -> dict[str, Any]:
    if not isinstance(block, Figures):
        return asdict(block)
    width = _WHOLE_WIDTH if len(block.figures) == 1 else _HALF_WIDTH
    drawn = [{"caption": f.caption, "svg": svg(f, words, width)} for f in block.figures]
    return {"kind": block.kind, "figures": drawn}


@cache
def _html_template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return environment.from_string((_TEMPLATES / "paper.html").read_text(encoding="utf-8"))


def _html(data: dict[str, Any]) -> bytes:
    return _html_template().render(data).encode(errors="replace")


def _pdf(data: dict[str, Any]) -> bytes:
    import typst

    source = (_TEMPLATES / "paper.typ").read_bytes()
    inputs = {"paper": json.dumps(data, ensure_ascii=False).encode(errors="replace").decode()}
    try:
        return typst.compile(
            source, format="pdf", sys_inputs=inputs, ignore_system_fonts=True, pdf_standards="a-2b"
        )
    except typst.TypstError:
        # PDF/A refuses a letter that the built-in fonts lack; this computer's fonts may have it.
        return typst.compile(source, format="pdf", sys_inputs=inputs)
