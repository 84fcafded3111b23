"""The API of the bench and of the runs that are going.

What an operator does in a hurry is `async`, so that it waits for no pool of threads.
"""

import asyncio
import re
from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import JSONResponse
from pydantic import Field

from daq.checking import plugged_in
from daq.engine import BareRun
from daq.errors import InputError
from daq.service import LiveRun
from daq.store import Details
from daq.web import _requests as body
from daq.web._forms import offered
from daq.web._service import Service
from daq.web._views import bench_view, due_view, live_view, log_view
from daq.web._wording import wording_of

# A form has a field where the command line has an option.
_SETTING = re.compile(r"--set (\S+)=VALUE")


class Resume(body.Action):
    gap: str | None = Field(
        None, max_length=40, description="Its true length, such as `2h`; or `clock`, to confirm it."
    )


class Start(body.Start):
    details: Details = Field(Details(), description="The customer, the item and so on.")


def live_routes(service: Service) -> APIRouter:
    api = APIRouter(prefix="/api")

    def going(run: str) -> LiveRun:
        live = service.live_runs().get(run)
        if live is None or live.run.is_ending:
            raise HTTPException(409, f"run {run} is not going in this service")
        return live

    def test_or_log(run: str) -> BareRun:
        found = service.going_runs().get(run)
        return going(run).run if found is None or found.is_ending else found

    @api.get("/bench")
    async def bench(run: str | None = None) -> Any:
        """Each instrument with its readings and outputs, the alarms, and the runs that are going.

        `live` holds the phases, values, prompt and messages of `run`, while that is going.
        """
        live = service.live_runs().get(run or "")
        shown = live_view(service, live) if live else log_view(service, run)
        return JSONResponse(bench_view(service) | {"live": shown})

    @api.post("/acknowledge", status_code=202)
    def acknowledge_all(action: body.Action) -> Any:
        """Silence every alarm. One whose cause still holds stays up until that ends."""
        service.acknowledge(action.by)
        return {}

    @api.get("/calibrations")
    def calibrations() -> Any:
        """Calibrations and certificates, by the date on which they are due."""
        return due_view(service)

    @api.get("/ports")
    def ports() -> Any:
        """This computer's serial ports and VISA resources. Nothing is sent to them."""
        return plugged_in()

    @api.get("/procedures")
    def procedures() -> Any:
        """The procedures that this bench can run, each with the fields of its form."""
        return offered(service.stage)

    @api.post("/plans")
    def try_start(start: Start) -> Any:
        """Try a start without making it. Gives the `problems`, or all the `inputs` it would use."""
        try:
            plan = service.plan(start.procedure, start.position, start.inputs, start.by)
        except InputError as error:
            return {"problems": _SETTING.sub(r"\1", str(error)).splitlines()}
        warnings = [*plan.warnings, *filter(None, (c.overdue() for c in plan.calibrations))]
        wording = wording_of(plan.procedure.name)
        return {
            "problems": [],
            "inputs": plan.inputs.model_dump(mode="json"),
            "calibrations": [c.label for c in plan.calibrations],
            "warnings": warnings,
            "shown": {text: wording.text(text) for text in warnings},
            "records": [
                f"{wording.words.names.get(c.kind, c.kind)}, of {c.date}" for c in plan.calibrations
            ],
        }

    @api.post("/runs", status_code=201)
    def start(start: Start) -> Any:
        """Start a test. Gives its id, as `run`."""
        plan = service.plan(start.procedure, start.position, start.inputs, start.by)
        details = start.details.model_dump(exclude_defaults=True)
        return {"run": service.start(plan, start.attended, details)}

    @api.post("/runs/{run}/entries", status_code=202)
    async def enter(run: str, entry: body.Entry) -> Any:
        """Answer the open prompt, or make an observation."""
        live = going(run)
        opened = live.open_prompt
        is_answer = any(p.name == entry.name for p in live.run.plan.procedure.prompts)
        if is_answer and (opened is None or entry.prompt not in (None, opened[0])):
            raise HTTPException(409, "that prompt is not open; it may have been answered already")
        live.run.enter(entry.name, entry.values, entry.by)
        if is_answer and opened is not None:
            live.answered = opened[0]
        return {"run": run}

    @api.post("/runs/{run}/notes", status_code=202)
    async def note(run: str, note: body.Note) -> Any:
        """Add a note to the journal and to the report."""
        test_or_log(run).note(note.text, note.by)
        return {"run": run}

    @api.post("/runs/{run}/acknowledge", status_code=202)
    async def acknowledge(run: str, action: body.Action) -> Any:
        """Silence the alarms of one run. They stay in its journal and its report."""
        test_or_log(run).acknowledge(action.by)
        return {"run": run}

    @api.post("/runs/{run}/abort", status_code=202)
    async def abort(run: str, abort: body.Abort) -> Any:
        """Make the outputs safe, and end the run with no result. It also closes one that waits."""
        why = f": {abort.reason}" if abort.reason else ""
        if run in service.going_on.waiting:
            await asyncio.to_thread(service.going_on.give_up, run, f"aborted by {abort.by}{why}")
        elif run in service.live_runs() or run not in service.going_runs():
            going(run).run.abort(f"aborted by {abort.by}{why}")
        else:
            raise HTTPException(409, "the log goes on for as long as the service does")
        return {"run": run}

    @api.post("/runs/{run}/speed", status_code=202)
    async def speed(run: str, pace: body.Pace) -> Any:
        """Change the speed of the simulation that the run is in."""
        live = going(run)
        if not live.board.clock.virtual:
            raise HTTPException(409, "only a bench under --simulate can change its speed")
        live.set_speed(body.speed_of(pace.speed))
        return {"run": run}

    @api.post("/runs/{run}/resume", status_code=202)
    def resume(run: str, action: Resume) -> Any:
        """Go on with a run that was cut short, or close it if its method allows no break."""
        return {"run": service.resume(run, action.by, action.gap)}

    @api.post("/runs/{run}/replay", status_code=201)
    def replay(run: str, replay: body.Replay) -> Any:
        """Play a stored run through simulated instruments, as a new run. Gives its id."""
        return {"run": service.replay(run, replay.by, body.speed_of(replay.speed))}

    return api
