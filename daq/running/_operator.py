"""The simulated operator, who answers prompts and reports what the rig lets them see."""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING

from daq.errors import DaqError, InputError
from daq.running._run import Run

if TYPE_CHECKING:
    from daq.simulation import World

NAME = "simulated operator"


async def attend(run: Run, world: "World", answers: bool) -> None:
    """With `answers` off, a person answers, and this only does the work that prompts ask for."""
    done = None
    while True:
        # A served simulator that has gone away shows as lost instruments.
        with suppress(DaqError):
            if (asking := run.machine.asking) is not None and asking is not done:
                answer = await world.operate(asking.prompt, {**run.plan.context, **asking.context})
                done = asking
                await asyncio.sleep(answer.after_s if answers else 0)
                if answers and run.machine.asking is asking:
                    try:
                        run.enter(asking.prompt, answer.values, NAME)
                    except InputError as error:
                        run.abort(f"the simulated operator cannot answer {asking.prompt}: {error}")
            if answers and run.plan.procedure.observations:
                for sighting in await world.sightings():
                    run.enter(sighting, by=NAME)
        if answers:
            await asyncio.sleep(run.plan.interval_s)
        else:
            # A person may answer before the next scan, and the work must be done by then.
            await run.prompted.wait()
            run.prompted.clear()
