"""The API of stored runs: finding them, and their documents, charts, exports and draft reports."""

import tempfile
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request
from fastapi.responses import FileResponse, JSONResponse, Response
from starlette.background import BackgroundTask

import daq
from daq.errors import InputError
from daq.settings import parse_assignments
from daq.store import Details
from daq.stretches import zone_named
from daq.validation import dotted, validate
from daq.web import _jobs as jobs
from daq.web._desk import Desk, download
from daq.web._history import History
from daq.web._quality_routes import quality_routes
from daq.web._record_routes import record_routes
from daq.web._service import Console

_Runs = Annotated[list[str], Query(min_length=2, max_length=50, description="Each specimen's.")]
_Language = Annotated[Literal["en", "pt"], Query()]
_Revision = Annotated[
    int | None, Query(ge=0, description="Default: the latest; 0 is the original.")
]
_Zone = Annotated[
    str | None, Query(max_length=64, description="Of clock times. Default: the service's own.")
]
_NO_DETAILS = ("run", "language", "set", "from_s", "to_s", "from", "to", "zone")


def _ends(
    from_s: Annotated[float | None, Query(description="Seconds from the run's start.")] = None,
    to_s: float | None = None,
    from_: Annotated[str | None, Query(alias="from", description="As --from takes it.")] = None,
    to: str | None = None,
) -> dict[str, Any]:
    """Of a stretch, as the functions of `daq` take them."""
    if None not in (from_s, from_) or None not in (to_s, to):
        raise InputError("give each end of the stretch once: from_s or from, and to_s or to")
    return {"from_": from_ if from_s is None else from_s, "to": to if to_s is None else to_s}


def _details(request: Request) -> dict[str, str]:
    stated = {k: v for k, v in request.query_params.items() if k not in _NO_DETAILS}
    return validate(Details, stated, dotted).model_dump(exclude_defaults=True)


def _inputs(
    assignments: Annotated[list[str] | None, Query(alias="set", description="KEY=VALUE.")] = None,
) -> dict[str, Any]:
    return parse_assignments(assignments or ())


_Ends = Annotated[dict[str, Any], Depends(_ends)]
_Stated = Annotated[dict[str, str], Depends(_details)]
_Inputs = Annotated[dict[str, Any], Depends(_inputs)]


def stored_routes(service: Console) -> APIRouter:
    api, history, desk = APIRouter(prefix="/api"), History(service.store), Desk(service)

    async def draft(
        runs: list[str], format: str, inputs: dict[str, Any], **stated: Any
    ) -> Response:
        ids = await desk.all_stored(*runs)
        stated |= {"db": service.db, "laboratory": service.laboratory}
        content = await desk.in_child(jobs.draft, ids, inputs, service.trials, format, **stated)
        return download(content, f"{await desk.file_name(*ids)}_draft", format)

    @api.get("/runs")
    def runs(
        search: Annotated[str, Query(max_length=200)] = "",
        offset: Annotated[int, Query(ge=0, le=10**9)] = 0,
        limit: Annotated[int, Query(ge=1, le=500)] = 100,
    ) -> Any:
        """Stored runs, newest first, that have every word of `search`."""
        return list(map(history.line, islice(service.store.newest(search), offset, offset + limit)))

    @api.get("/runs/{run}")
    def document(run: str, revision: _Revision = None) -> Any:
        """The run's result document, as `daq show --json` prints it."""
        return JSONResponse(daq.show(desk.stored(run), db=service.db, revision=revision))

    @api.get("/runs/{run}/view")
    def view(run: str, revision: _Revision = None) -> Any:
        """The result as rounded tables and figures, with the run's messages and reports."""
        return JSONResponse(history.view(desk.stored(run), revision))

    @api.get("/runs/{run}/chart")
    def chart(run: str, ends: _Ends, zone: _Zone = None) -> Any:
        """Every channel and live value over the run or a stretch, with its true extremes.

        `read` is below 1 while samples stand in for a part of an earlier version's journal.
        """
        options = {"zone": zone_named(zone), "child": service.child, **ends}
        return JSONResponse(service.charts.chart(desk.stored(run), **options))

    @api.get("/runs/{run}/report.{format}")
    async def report(
        run: str,
        format: Literal["pdf", "html"],
        details: _Stated,
        ends: _Ends,
        language: _Language = "en",
        zone: _Zone = None,
    ) -> Response:
        """A draft report, or that of a stretch of a log.

        Further parameters are its details, such as `customer` and `item`.
        """
        return await draft(
            [run], format, {}, language=language, settings=details, zone=zone, **ends
        )

    @api.get("/runs/{run}/export.{format}")
    async def export(
        run: str, format: Literal["csv", "xlsx", "json", "zip"], ends: _Ends
    ) -> Response:
        """The data of the run or of a stretch, as `daq export` writes it."""
        (ident,), folder = await desk.all_stored(run), tempfile.TemporaryDirectory()
        path = Path(folder.name) / f"{await desk.file_name(ident)}.{format}"
        try:
            await desk.in_child(daq.export, ident, path, db=service.db, **ends)
        except BaseException:
            folder.cleanup()
            raise
        return FileResponse(path, filename=path.name, background=BackgroundTask(folder.cleanup))

    @api.get("/series")
    async def series(run: _Runs, inputs: _Inputs) -> Any:
        """The product's result from the runs of its specimens, as tables and figures."""
        ids = await desk.all_stored(*run)
        view = await desk.in_child(jobs.series_view, ids, inputs, service.db, service.trials)
        return JSONResponse(view)

    @api.get("/series/report.{format}")
    async def series_report(
        run: _Runs,
        format: Literal["pdf", "html"],
        details: _Stated,
        inputs: _Inputs,
        language: _Language = "en",
    ) -> Response:
        """One draft report of a series."""
        return await draft(run, format, inputs, language=language, settings=details)

    api.include_router(record_routes(desk))
    api.include_router(quality_routes(desk))
    return api
