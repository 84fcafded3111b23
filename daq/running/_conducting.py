"""Takes a bench for some runs, on a loop of their own, and gives it back when they have ended."""

import asyncio
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import combinations
from pathlib import Path

from daq.bench import Bench
from daq.documents import Document
from daq.errors import InputError
from daq.running._cut import CutRun
from daq.running._plan import Plan
from daq.running._revival import stage_for
from daq.running._session import Session
from daq.running._watcher import Watcher
from daq.signals import stop_on_signals
from daq.store import Store


def conduct(
    session: Session, plans: list[Plan], starts: list[Callable[[], Awaitable[Document]]]
) -> list[Document]:
    for one, other in combinations(plans, 2):
        if shared := one.shared_outputs(other):
            raise InputError(f"two runs would drive {shared}; run them in turn")
        if one.position == other.position:
            raise InputError(f"two runs are at position {one.position}; give each its own")

    async def main() -> list[Document]:
        async with session.open():
            # One run's failure to begin must not cut the others short.
            ends = await asyncio.gather(*(start() for start in starts), return_exceptions=True)
        for end in ends:
            if isinstance(end, BaseException):
                raise end
        return [end for end in ends if not isinstance(end, BaseException)]

    with stop_on_signals(session.stop):
        return session.stage.clock.run(main())


def resume_runs(
    runs: Sequence[str],
    db: str | None,
    bench: Bench | None,
    speed: float | None,
    operator: str,
    watcher: Watcher,
    *,
    mqtt: str | None = None,
    sync: str | None = None,
    gap: str | float | None = None,
    trace: Path | None = None,
) -> list[Document]:
    with ExitStack() as stack:
        store = stack.enter_context(Store(db, create=False))
        cuts = []
        for ident in dict.fromkeys(store.find(reference).id for reference in runs):
            stack.enter_context(store.own(ident))
            cuts.append(CutRun(store, store.find(ident), bench, operator, gap))
        if not cuts:
            raise InputError("name the run to resume; `daq runs` lists them")
        stage = stage_for(store, cuts, speed)
        stage.bench, stage.trace = stage.bench.with_outlets(mqtt, sync), trace
        writing = stack.enter_context(Store(db, create=True, repeatable=stage.clock.virtual))
        session = Session(stage, writing, cuts[0].plan.interval_s, watcher)
        return conduct(
            session, [cut.plan for cut in cuts], [partial(session.resume, cut) for cut in cuts]
        )
