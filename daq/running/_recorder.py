"""Puts what happens in a run into its journal, and then tells the watcher."""

import asyncio
import json
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from daq import places
from daq.clock import Clock
from daq.errors import StoreError
from daq.running._watcher import Message
from daq.store import Journal

_LAST_TRIES, _LAST_PATIENCE_S = 5, 3.0


class Recorder:
    def __init__(self, journal: Journal, clock: Clock, tell: Callable[[Message], None]) -> None:
        self.journal = journal
        self.time_s = 0.0
        self.alarms: list[str] = []
        self._clock = clock
        self._tell = tell
        self._troubled = False

    async def record(
        self,
        kind: str,
        body: Mapping[str, Any],
        utc_s: float | None = None,
        state: str | None = None,
    ) -> None:
        await self.journal.append(kind, self.time_s, utc_s or self._clock.utc_s(), body, state)
        if (trouble := self.journal.trouble) and not self._troubled:
            self._troubled = True
            await self.say("alarm", f"{trouble}. Scans are held in memory until it can be written")
        elif self._troubled and not trouble and state is None:
            self._troubled = False
            await self.say("info", "the database is back, and holds every scan")

    async def say(
        self, level: str, text: str, kind: str = "notice", body: Mapping[str, Any] | None = None
    ) -> None:
        await self.record(kind, body or {"level": level, "text": text})
        if level == "alarm":
            self.alarms.append(text)
        self._tell(Message(self.time_s, level, text))

    def require_room(self) -> None:
        if self.journal.is_full:
            raise StoreError(f"{self.journal.trouble}, and no more scans can be held in memory")

    async def close(self) -> str | None:
        """Returns what is missing from the database, if anything is."""
        journal = self.journal
        for _ in range(_LAST_TRIES):
            await journal.flush(_LAST_PATIENCE_S)
            if not journal.held:
                break
            await asyncio.sleep(1)
        journal.close()
        if not journal.held:
            return None
        first, last = journal.held[0], journal.held[-1]
        scans = sum(entry.kind == "scan" for entry in journal.held)
        return (
            f"{journal.trouble}. It lacks entries {first.seq} to {last.seq}: {scans} scans, from "
            f"{first.time_s:g} to {last.time_s:g} s. {self._rescue()}"
        )

    def _rescue(self) -> str:
        lines = [json.dumps(e._asdict() | {"hash": e.hash.hex()}) + "\n" for e in self.journal.held]
        for folder in (places.data_folder(), Path(), Path(tempfile.gettempdir())):
            path = folder / f"{self.journal.row.id}-rescued.jsonl"
            try:
                path.write_text("".join(lines), encoding="utf-8")
            except OSError:
                continue
            return f"They are saved in {path.resolve()}"
        return "They could not be saved anywhere else"
