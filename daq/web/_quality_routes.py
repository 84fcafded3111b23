"""The API of the laboratory's own quality."""

from typing import Annotated, Any

from fastapi import APIRouter, Query
from pydantic import Field

import daq
from daq import quality, registry
from daq.reports import Words
from daq.reports.details import read_laboratory
from daq.rounding import with_uncertainty
from daq.web._desk import Desk
from daq.web._forms import Json
from daq.web._requests import Action
from daq.web._service import Service


class Withdrawal(Action):
    reason: str = Field(max_length=2000)


def _as_shown(record: Json) -> Json:
    """Its title, and each of its values with its unit, rounded as its uncertainty allows."""
    procedures = registry.procedures()
    maker = next((p for p in procedures if p.gives and p.gives.name == record["kind"]), None)
    inputs = maker.gives.values if maker and maker.gives else {}
    results = {inputs.get(q.name, q.name): q for q in (maker.results if maker else ())}
    shown = []
    for key, found in record["values"].items():
        title, unit = (q.title, q.unit) if (q := results.get(key)) else Words().key(key)
        _, value = with_uncertainty(found["u"], found["value"])
        shown.append((title, f"{value} {unit}".strip().replace("-", "−")))
    return {"title": maker.title if maker else record["kind"], "shown": shown}


def quality_routes(desk: Desk) -> APIRouter:
    api, console = APIRouter(), desk.console
    store = console.store

    @api.get("/quality")
    def overview() -> Any:
        """All that is `due`, the calibration `records`, and the `procedures` that have results."""
        benches = {
            bench.name: (bench, simulated) for bench, simulated in quality.stored_benches(store)
        }
        if isinstance(console, Service):
            benches[console.bench.name] = console.bench, console.is_simulated
        laboratory, records = read_laboratory(console.laboratory), quality.calibration_list(store)
        kinds = {record["kind"] for record in records}
        return {
            "due": quality.due_list(store, laboratory, benches.values(), only_these=False),
            "records": [record | _as_shown(record) for record in reversed(records)],
            "procedures": [
                {"name": p.name, "title": p.title, "calibrates": p.gives is not None}
                for p in registry.procedures()
                if next(store.newest(procedure=p.name), None) or (p.gives and p.gives.name in kinds)
            ],
        }

    @api.post("/calibrations/{record}/withdrawal", status_code=201)
    async def withdraw(record: str, asked: Withdrawal) -> Any:
        """Keep later runs from using a calibration record. `affected` lists what stands on it."""
        return await desk.in_child(daq.withdraw_calibration, record, db=console.db, **dict(asked))

    @api.get("/trends/{procedure}")
    async def trend(
        procedure: str,
        name: Annotated[str | None, Query(description="Default: its first result.")] = None,
        item: str | None = None,
        last: Annotated[int, Query(ge=1, le=1000)] = 100,
    ) -> Any:
        """A control chart, as `daq trend --json` prints it."""
        return await desk.in_child(daq.trend, procedure, name, item=item, last=last, db=console.db)

    @api.get("/capability/{procedure}")
    async def capability(procedure: str) -> Any:
        """The uncertainty over the range, as `daq capability --json` prints it, and its `table`."""
        found = await desk.in_child(daq.capability, procedure, db=console.db)
        return found | {"table": quality.capability_table(found)}

    return api
