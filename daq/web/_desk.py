"""What the routes of stored runs share."""

import asyncio
import re
from collections.abc import Callable
from typing import ParamSpec, TypeVar
from urllib.parse import quote

from fastapi import HTTPException
from fastapi.responses import Response

from daq.errors import InputError
from daq.store import stored_document
from daq.web._service import Console

P = ParamSpec("P")
T = TypeVar("T")

_LONGEST_PART = 40
_MEDIA = {"pdf": "application/pdf", "html": "text/html"}


class Desk:
    def __init__(self, console: Console) -> None:
        self.console = console
        self._one_at_a_time = asyncio.Lock()

    async def in_child(self, job: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Long work is queued, so that any number of requests takes one thread from the bench."""
        async with self._one_at_a_time:
            return await asyncio.to_thread(lambda: self.console.child.call(job, *args, **kwargs))

    def stored(self, run: str) -> str:
        """Only whole ids go on, so that no request can name a file of this computer."""
        try:
            return self.console.store.find(run).id
        except InputError as error:
            raise HTTPException(404, str(error)) from None

    async def all_stored(self, *runs: str) -> list[str]:
        return await asyncio.to_thread(lambda: list(map(self.stored, runs)))

    async def file_name(self, *runs: str) -> str:
        """For a file of a run, or of a series: its product, its specimen and its id."""

        def named() -> str:
            store = self.console.store
            document = stored_document(store, store.find(runs[0]))
            product = document["inputs"].get("product", "") or document["details"].get("item", "")
            if len(runs) > 1:
                return file_name(product, f"{document['procedure']} series", runs[0])
            specimen = document["details"].get("specimen", "")
            return file_name(product, specimen, document["procedure"], runs[0])

        return await asyncio.to_thread(named)


def safe_name(name: str) -> str:
    """An imported run's id, or an uploaded file's name, could be anything."""
    return re.sub(r"[^\w.-]+", "-", name).strip(".-") or "file"


def file_name(*parts: str) -> str:
    return "_".join(safe_name(part)[:_LONGEST_PART] for part in parts if part)


def download(content: bytes, name: str, format: str = "") -> Response:
    """With no `format` it is a user's own file, which no browser may open as a page of ours."""
    name = safe_name(f"{name}.{format}" if format else name)
    stated = f'filename="{name}"' if name.isascii() else f"filename*=utf-8''{quote(name)}"
    headers = {
        "Content-Disposition": f"attachment; {stated}",
        "Content-Security-Policy": "default-src 'none'; sandbox",
    }
    return Response(content, 200, headers, _MEDIA.get(format, "application/octet-stream"))
