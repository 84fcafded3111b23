"""The API of what is added to stored runs: amendments, files, kept results and issued reports."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Query
from fastapi.responses import JSONResponse, Response
from pydantic import BaseModel, Field

import daq
from daq import records, registry
from daq.store import Details, RunRow, Store, carried, stored_document
from daq.web import _jobs as jobs
from daq.web._amendable import amendable
from daq.web._desk import Desk, download, file_name
from daq.web._forms import detail_fields, fields_of, is_of_a_specimen
from daq.web._requests import Action, Values
from daq.web._wording import declared

_RUNS_LOOKED_BACK = 100

_Text = Annotated[str, Field(max_length=2000)]
_Texts = Annotated[list[_Text], Field(max_length=50)]


class Amendment(Action):
    reason: _Text
    settings: Values = Field(default_factory=dict, description="As `daq amend --set` takes them.")
    exclude: _Texts = Field(default_factory=list, description="Each is CHANNEL@START+LENGTH.")
    detach: _Texts = Field(default_factory=list, description="Attachments to take off.")
    revert: int | None = Field(None, description="The revision to go back to.")


class File(BaseModel):
    name: str = Field(min_length=1, max_length=200)
    content: str = Field(description="In base64; 20 MiB at most.")


class Attachment(Action, File):
    caption: str = Field("", max_length=200)


class Analysis(Action):
    procedure: str = Field(max_length=100)
    files: list[File] = Field(default_factory=list, max_length=20, description="Data, and a .toml.")
    inputs: Values = Field(default_factory=dict)
    calibrated: bool = False
    keep: bool = False
    details: Details = Details()


class Series(Action):
    runs: _Texts = Field(min_length=2)
    inputs: Values = Field(default_factory=dict)


class Issue(Action):
    language: Literal["en", "pt"] = "en"
    details: Details = Field(Details(), description="They override those stored with the run.")
    reason: _Text = Field("", description="Why an earlier report is superseded.")


def _tests_on(store: Store, bench: str) -> Iterator[RunRow]:
    """Newest first. The day's calibrations come between specimens, and have no customer."""
    for row in islice(store.newest(bench), _RUNS_LOOKED_BACK if bench else 0):
        if row.bench == bench and is_of_a_specimen(declared(row.procedure)):
            yield row


def record_routes(desk: Desk) -> APIRouter:
    api, console = APIRouter(), desk.console
    store, db = console.store, console.db

    @api.get("/details")
    def details(bench: str = "", like: str = "") -> Any:
        """The `fields` of a run's details, and those `carried` over to the next specimen.

        They are those of the run `like`, or else of the last specimen on `bench`.
        """
        rows = [store.find(desk.stored(like))] if like else _tests_on(store, bench)
        if (row := next(iter(rows), None)) is None:
            return {"fields": detail_fields(), "carried": {}, "procedure": None, "product": ""}
        last = stored_document(store, row)
        return {
            "fields": detail_fields(),
            "carried": carried(last["details"]),
            "procedure": row.procedure,
            "product": last["inputs"].get("product", ""),
            "specimen": last["details"].get("specimen", ""),
        }

    @api.get("/runs/{run}/amendments")
    def can_be_amended(run: str) -> Any:
        """What an amendment can change, with each value as it now is."""
        return JSONResponse(amendable(store, store.find(desk.stored(run))))

    @api.post("/runs/{run}/amendments", status_code=201)
    async def amend(run: str, asked: Amendment) -> Any:
        """Correct the run, as a new revision. Gives its document."""
        (ident,) = await desk.all_stored(run)
        return JSONResponse(await desk.in_child(daq.amend, ident, db=db, **dict(asked)), 201)

    @api.post("/runs/{run}/files", status_code=201)
    async def attach(run: str, file: Attachment) -> Any:
        """Attach a photograph or a document."""
        (ident,) = await desk.all_stored(run)
        stated = file.name, file.content, file.by, file.caption
        return await desk.in_child(jobs.attach, db, ident, *stated)

    @api.get("/runs/{run}/files/{file}")
    async def attachment(run: str, file: str, preview: bool = False) -> Response:
        """An attachment, to be saved; or with `preview`, a small JPEG of a photograph."""
        (ident,) = await desk.all_stored(run)
        name, content = await desk.in_child(jobs.attachment, db, ident, file, preview)
        if not preview:
            return download(content, name)
        # An attachment never changes, and each preview costs the child a whole photograph.
        return Response(content, 200, {"Cache-Control": "private, max-age=86400"}, "image/jpeg")

    @api.post("/series", status_code=201)
    async def keep_series(series: Series) -> Any:
        """Keep a series. Gives its id, as `run`."""
        options: dict[str, Any] = {"settings": series.inputs, "trials": console.trials, "db": db}
        ids = await desk.all_stored(*series.runs)
        kept = await desk.in_child(daq.series, *ids, keep=True, by=series.by, **options)
        return {"run": kept["run"]}

    @api.get("/analyses")
    def analyses() -> Any:
        """The procedures that data files and typed values can be given to, with their fields."""
        return [
            {
                "name": procedure.name,
                "title": procedure.title,
                "calibrated": bool(procedure.uses),
                "fields": fields_of(procedure.inputs, live=False),
            }
            for procedure in registry.procedures()
        ]

    @api.post("/analyses/files")
    async def analyse(asked: Analysis) -> Any:
        """The result of data files and typed values, as tables and figures; `keep` stores it."""
        options: dict[str, Any] = {"db": db, "trials": console.trials}
        options |= {"calibrated": True} if asked.calibrated else {}
        inputs, files = asked.inputs, {file.name: file.content for file in asked.files}
        if len(files) < len(asked.files):
            raise HTTPException(422, "two of the files have one name; rename one")
        if asked.keep:
            if store.holds_copies:
                raise HTTPException(409, "this store holds the benches' copies; keep it at a bench")
            options |= {"keep": True, "by": asked.by}
            inputs = inputs | {"report": asked.details.model_dump(exclude_defaults=True)}
        view = await desk.in_child(jobs.analysis, asked.procedure, files, inputs, **options)
        return JSONResponse(view)

    @api.post("/runs/{run}/reports", status_code=201)
    async def issue(run: str, asked: Issue) -> Any:
        """Issue the run's report. Gives its item in the register."""
        (ident,) = await desk.all_stored(run)
        return await desk.in_child(
            daq.issue_report,
            ident,
            by=asked.by,
            reason=asked.reason,
            language=asked.language,
            settings=asked.details.model_dump(exclude_defaults=True),
            laboratory=console.laboratory,
            db=db,
        )

    @api.get("/reports")
    def register(
        search: Annotated[str, Query(max_length=200)] = "",
        limit: Annotated[int, Query(ge=1, le=500)] = 100,
    ) -> Any:
        """The register of issued reports, newest first."""
        return records.register(store, search, limit)[::-1]

    @api.get("/reports/{report}.pdf")
    async def issued(report: str) -> Response:
        """The PDF that was issued, by its item's `id`."""
        item, pdf = await desk.in_child(jobs.issued, db, report)
        name = file_name(item["number"], f"revision {item['revision']}", item["item"])
        return download(pdf, name, "pdf")

    return api
