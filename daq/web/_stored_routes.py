"""The API of stored runs."""

import asyncio
import re
import tempfile
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Query, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from starlette.background import BackgroundTask

import daq
from daq import reports
from daq.api.reporting import Subject, compose
from daq.errors import InputError
from daq.reports.details import Details
from daq.validation import dotted, validate
from daq.web._history import History, result_view
from daq.web._service import Console

T = TypeVar("T")

_Runs = Annotated[list[str], Query(min_length=2, max_length=50, description="Each specimen's.")]
_Language = Annotated[Literal["en", "pt"], Query()]
_MEDIA = {"pdf": "application/pdf", "html": "text/html"}


def _details(request: Request) -> Details:
    stated = {k: v for k, v in request.query_params.items() if k not in ("run", "language")}
    return validate(Details, stated, dotted)


_Stated = Annotated[Details, Depends(_details)]


def stored_routes(service: Console) -> APIRouter:
    api, history, one_at_a_time = APIRouter(prefix="/api"), History(service.store), asyncio.Lock()

    async def in_turn(work: Callable[[], T]) -> T:
        """Long work is queued, so that any number of requests takes one thread from the bench."""
        async with one_at_a_time:
            return await asyncio.to_thread(work)

    def stored(run: str) -> str:
        try:
            return service.store.find(run).id
        except InputError as error:
            raise HTTPException(404, str(error)) from None

    def combined(runs: list[str]) -> daq.Document:
        # Only ids go on: no request may name a file of this computer.
        return daq.series(*map(stored, runs), db=service.db, trials=service.trials)

    def paper(
        subject: Subject, name: str, format: str, language: str, details: Details
    ) -> Response:
        composed = compose(subject, service.db, language, details, service.laboratory)
        headers = {"Content-Disposition": f'attachment; filename="{_safe(name)}.{format}"'}
        return Response(reports.render(composed, format), 200, headers, _MEDIA[format])

    @api.get("/runs")
    def runs(
        search: Annotated[str, Query(max_length=200)] = "",
        offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
        limit: Annotated[int, Query(ge=1, le=500)] = 100,
    ) -> Any:
        """Stored runs, newest first, that have every word of `search`."""
        return list(islice(history.search(search), offset, offset + limit))

    @api.get("/runs/{run}")
    def document(run: str) -> Any:
        """The run's result document, as `daq show --json` prints it."""
        return JSONResponse(daq.show(stored(run), db=service.db))

    @api.get("/runs/{run}/view")
    def view(run: str) -> Any:
        """The result as rounded tables and figures, with the run's messages."""
        return JSONResponse(history.view(stored(run)))

    @api.get("/runs/{run}/chart")
    def chart(run: str) -> Any:
        """Every channel and live value against time, thinned with its spikes and gaps kept.

        `read` is below 1 while samples stand in for a part of the journal.
        """
        return JSONResponse(service.charts.chart(stored(run)))

    @api.get("/runs/{run}/report.{format}")
    async def report(
        run: str, format: Literal["pdf", "html"], details: _Stated, language: _Language = "en"
    ) -> Response:
        """The report. Further parameters are its details, such as `customer` and `item`."""
        return await in_turn(lambda: paper(ident := stored(run), ident, format, language, details))

    @api.get("/runs/{run}/export.{format}")
    async def export(run: str, format: Literal["csv", "xlsx", "json", "zip"]) -> Response:
        """The run's data, as `daq export` writes it."""

        def write() -> Response:
            ident, folder = stored(run), tempfile.TemporaryDirectory()
            path = Path(folder.name) / f"{_safe(ident)}.{format}"
            try:
                daq.export(ident, path, db=service.db)
            except BaseException:
                folder.cleanup()
                raise
            return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))

        return await in_turn(write)

    @api.get("/series")
    async def series(run: _Runs) -> Any:
        """The product's result from the runs of its specimens, as tables and figures."""
        return await in_turn(lambda: JSONResponse(result_view(combined(run))))

    @api.get("/series/report.{format}")
    async def series_report(
        run: _Runs, format: Literal["pdf", "html"], details: _Stated, language: _Language = "en"
    ) -> Response:
        """One report of a series."""
        return await in_turn(lambda: paper(combined(run), "series", format, language, details))

    return api


def _safe(name: str) -> str:
    """An imported run's id could be anything."""
    return re.sub(r"[^A-Za-z0-9-]", "_", name)
