"""The API of a console with no bench: what every bench that writes to its store is doing."""

import time
from typing import Any

from fastapi import APIRouter, HTTPException

from daq.engine import status_of
from daq.errors import StoreError
from daq.service import messages
from daq.store import RunClock
from daq.web import _requests as body
from daq.web._forms import Json
from daq.web._service import Console
from daq.web._views import plain_live_view
from daq.web._wording import wording_of

_RUNS_FRESH_S, _BENCHES_FRESH_S = 2.0, 30.0
_MOST_MESSAGES = 200


class _Overview:
    """It asks the store seldom, however many browsers ask it."""

    def __init__(self, console: Console) -> None:
        self._store = console.store
        self._going: list[Json] = []
        self._benches: list[Json] = []
        self._alarms: dict[tuple[str, str], tuple[str, bool]] = {}
        self._silenced: set[tuple[str, str]] = set()
        self._asked_at = self._listed_at = -_BENCHES_FRESH_S

    def acknowledge(self) -> None:
        """Only here: a journal is written by its own bench alone."""
        self._silenced = set(self._alarms)

    def view(self, run: str | None) -> Json:
        if time.monotonic() - self._asked_at > _RUNS_FRESH_S:
            self._asked_at = time.monotonic()
            self._refresh()
        alarms, shown = self._alarms, next((s for s in self._going if s["run"] == run), None)
        return {
            "bench": None,
            "store": self._store.name,
            "benches": self._benches,
            "simulated": False,
            "stale": False,
            "instruments": [],
            "computed": [],
            "waiting": [],
            "alarms": [text for text, _ in alarms.values()],
            "unacknowledged": [
                text
                for key, (text, seen) in alarms.items()
                if not seen and key not in self._silenced
            ],
            "shown": {
                f"{run['bench']}: {alarm['text']}": (
                    f"{run['bench']}: {wording_of(run['procedure']).text(alarm['text'])}"
                )
                for run in self._going
                for alarm in run["alarms"]
            },
            "runs": list(map(_summary, self._going)),
            "live": self._live(shown) if shown and shown["state"] == "running" else None,
        }

    def _refresh(self) -> None:
        try:
            self._going = status_of(self._store)
            if time.monotonic() - self._listed_at > _BENCHES_FRESH_S or not (
                {run["bench"] for run in self._going} <= {b["bench"] for b in self._benches}
            ):
                latest = {row.bench: row for row in self._store.runs() if row.bench}
                self._listed_at = time.monotonic()
                self._benches = [
                    {"bench": name, "host": row.host, "last_run": row.id}
                    for name, row in sorted(latest.items())
                ]
        except StoreError as error:
            self._alarms = {("", "database"): (f"{error}. What is shown is old", False)}
            return
        self._alarms = {
            (run["bench"], alarm["key"]): (
                f"{run['bench']}: {alarm['text']}",
                alarm["acknowledged"],
            )
            for run in self._going
            for alarm in run["alarms"]
        }
        self._silenced &= self._alarms.keys()

    def _live(self, run: Json) -> Json:
        told = messages(self._store, run["run"])[-_MOST_MESSAGES:]
        facts = {key: run[key] for key in ("operator", "interval_s", "time_s", "age_s")}
        stale = any(alarm["key"].startswith("late:") for alarm in run["alarms"])
        facts |= _summary(run) | {"stale": stale}
        clock = RunClock(run["clock"], run["zero_s"])
        return plain_live_view(facts, run["channels"], told, wording_of(run["procedure"]), clock)


def _summary(run: Json) -> Json:
    same = ("run", "bench", "procedure", "title", "position", "product", "simulated", "problems")
    phase = run["phase_title"] or "Logging" if run["state"] == "running" else "Interrupted"
    fixed = {"ending": False, "asking": False, "abortable": False, "read_only": True}
    return {key: run[key] for key in same} | fixed | {"phase": phase}


def overview_routes(console: Console) -> APIRouter:
    api, overview = APIRouter(prefix="/api"), _Overview(console)

    @api.get("/bench")
    def benches(run: str | None = None) -> Any:
        """The benches of the store, the runs that are going on them, and their alarms."""
        return overview.view(run)

    @api.post("/acknowledge", status_code=202)
    def acknowledge(action: body.Action) -> Any:
        """Silence this console. The benches' own consoles are not told."""
        overview.acknowledge()
        return {}

    @api.get("/procedures", include_in_schema=False)
    @api.post("/plans", include_in_schema=False)
    @api.post("/runs", include_in_schema=False)
    def refuse() -> Any:
        raise HTTPException(409, "this console has no bench; use that of `daq serve --bench B`")

    for action in ("entries", "notes", "acknowledge", "abort", "speed", "resume", "replay"):
        api.post(f"/runs/{{run}}/{action}", include_in_schema=False)(refuse)
    return api
