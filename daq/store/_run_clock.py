"""The clock that a run's times are shown on: its procedure's own, or else the run's."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

from daq import registry
from daq.errors import InputError
from daq.store._store import Store

RUN_TIME = "Run time"


class RunClock(NamedTuple):
    """A reader sees a journal's `time_s` less `zero_s`, which is None until the zero has come."""

    title: str = RUN_TIME
    zero_s: float | None = 0.0


def run_clock(store: Store, run: str, header: Mapping[str, Any] | None = None) -> RunClock:
    """Of any run, going or ended. `header` is its first entry, where the caller has that."""
    if (zero := _declared(header or store.first(run).data)) is None:
        return RunClock()
    if zero["entry"]:
        entries = (entry.data for entry in store.entries(run, kind="entry"))
        times = (entry["at_s"] for entry in entries if entry["name"] == zero["entry"])
    else:
        phases = store.entries(run, kind="phase")
        times = (phase.time_s for phase in phases if phase.data["phase"] == zero["phase"])
    return RunClock(zero["title"], next(times, None))


def _declared(header: Mapping[str, Any]) -> Mapping[str, str] | None:
    if "zero" in header or header["procedure"] == "log":
        return header.get("zero")
    # The headers of earlier versions do not state it.
    try:
        zero = registry.procedure(header["procedure"]).zero
    except InputError:
        return None
    return None if zero is None else asdict(zero)
