"""Puts what happens in a run into its journal, and then tells whoever watches."""

import asyncio
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daq import places
from daq.alarms import Alarms, Said
from daq.clock import Clock, on_loop_s
from daq.documents import Document, finite
from daq.errors import DaqError, StoreError
from daq.store._entries import Entry, has_missing, scan_body
from daq.store._journal import Journal
from daq.store._outlines import LIVE_BEFORE
from daq.store._store import Store
from drivers import Quality, Reading

_LAST_TRIES, _LAST_PATIENCE_S = 5, 3.0
_SCANS_PER_CHECKPOINT = 5000
_ALARMS_KEPT = 100
_CLOCK_STEP_S = 5.0
_HELD = "Scans are held in memory until it can be written"


@dataclass(frozen=True)
class Message:
    """`level` is phase, prompt, entry, info, warning or alarm."""

    time_s: float
    level: str
    text: str


def count_bad_readings(document: Document, scan: Mapping[str, Any]) -> None:
    for name, (quality, _) in scan.get("faults", {}).items():
        if quality != Quality.IDLE:
            counts = document.setdefault("bad_readings", {}).setdefault(name, {})
            counts[str(quality)] = counts.get(quality, 0) + 1


def _rescue_files(run: str) -> list[Path]:
    folders = (places.data_folder(), Path(), Path(tempfile.gettempdir()))
    return [folder / f"{run}-rescued.jsonl" for folder in folders]


def unimported_rescue(store: Store, run: str) -> Path | None:
    """A file with the entries that follow the run's last one in the store."""
    for path in _rescue_files(run):
        with suppress(OSError, ValueError, TypeError, IndexError):
            rescued, last = Entry.from_line(path.read_bytes().splitlines()[-1]), store.last(run)
            if last is not None and last.seq < rescued.seq:
                return path.resolve()
    return None


class Recorder:
    """Keeps the counts and alarms of `document` up to date."""

    def __init__(
        self,
        journal: Journal,
        document: Document,
        header: Mapping[str, Any],
        clock: Clock,
        tell: Callable[[Message], None],
    ) -> None:
        self.journal = journal
        self.time_s = 0.0
        self.alarms = Alarms()
        self._document = document
        document.setdefault("bad_readings", {})
        self._header = header
        self._channels = list(header["channels"])
        self._clock = clock
        self._tell = tell
        self._troubled = False
        self._next_scan = 0
        self._utc_at_zero_s: float | None = None
        self._live: dict[str, list[float | None]] = {}
        journal.prepare_outlines(header)

    async def begin(self) -> None:
        await self.record("start", self._header)
        if trouble := self.journal.trouble:
            self.journal.close()
            raise DaqError(f"{trouble}; the run was not started")

    async def record(
        self,
        kind: str,
        body: Mapping[str, Any],
        utc_s: float | None = None,
        state: str | None = None,
    ) -> None:
        await self.journal.append(kind, self.time_s, utc_s or self._clock.utc_s(), body, state)
        if kind == "start":
            return
        if state is None and (restored := self.journal.restoration()):
            await self.say("alarm", restored)
        if (trouble := self.journal.trouble) and not self._troubled and kind != "end":
            self._troubled = True
            await self.raise_alarm("database", f"{trouble}. {_HELD}")
        elif self._troubled and not trouble and state is None:
            self._troubled = False
            await self.clear_alarm("database", "the database is back, and holds every scan")

    async def say(
        self, level: str, text: str, kind: str = "notice", body: Mapping[str, Any] | None = None
    ) -> None:
        data = Said(level, text, kind, body or {}).data
        await self.record(kind, data)
        self.alarms.hear(kind, data)
        if level == "alarm":
            self._document["alarms"].append(text)
            # The journal has them all; months of them must not fill the memory.
            del self._document["alarms"][_ALARMS_KEPT:-_ALARMS_KEPT]
        self._tell(Message(self.time_s, level, text))

    async def raise_alarm(self, key: str, text: str, level: str = "alarm") -> None:
        """It stands in the console, `daq status`, MQTT and the notices until it is cleared."""
        await self.say(*Said.alarm(key, text, level=level))

    async def clear_alarm(self, key: str, text: str) -> None:
        await self.say(*Said.alarm(key, text, active=False))

    async def link(self, name: str, online: bool, text: str) -> None:
        level, words = ("info", "is back") if online else ("warning", "is lost")
        body = {"instrument": name, "online": online, "text": text}
        await self.say(level, f"{name} {words}: {text}", "link", body)

    async def scan(self, readings: Mapping[str, Reading], utc_s: float, late_s: float) -> None:
        self.time_s = round(self._next_scan * self._header["interval_s"], 6)
        self._next_scan += 1
        body = scan_body(self._channels, readings, late_s)
        self._document["scans"] += 1
        self._document["missing_scans"] += has_missing(body)
        count_bad_readings(self._document, body)
        body |= self._live
        self._live = {}
        await self.record("scan", body, utc_s)
        if late_s > 1:
            return
        before_s, self._utc_at_zero_s = self._utc_at_zero_s, utc_s - self.time_s
        if before_s is not None and abs(step_s := self._utc_at_zero_s - before_s) > _CLOCK_STEP_S:
            text = f"the computer's clock was set by {step_s:+.0f} s; the scans keep their interval"
            await self.say("warning", text)

    def showed(self, values: Mapping[str, float]) -> None:
        """What the machine made of the last scan, for its charts."""
        live = [finite(values.get(name)) for name in self._header.get("live", ())]
        if any(value is not None for value in live):
            self._live = {LIVE_BEFORE: [value and float(f"{value:.7g}") for value in live]}

    async def outline(self, is_last: bool = False) -> None:
        """Writes the outlines that are due. After the last scan, one takes its live values."""
        outliner = self.journal.outliner
        if outliner is not None and (outliner.is_due or (is_last and self._live)):
            live, self._live = self._live, {}
            for kind, body in outliner.outlines(live):
                await self.record(kind, body)

    @property
    def checkpoint_is_due(self) -> bool:
        return self._next_scan % _SCANS_PER_CHECKPOINT == 0

    async def checkpoint(self, **state: Any) -> None:
        """So that going on after a crash need not read every scan."""
        counts = {key: self._document.get(key) for key in ("missing_scans", "bad_readings")}
        await self.record("checkpoint", state | counts)

    async def gap(self, time_s: float, length_s: float, **facts: Any) -> None:
        """The next scan is at `time_s`, on the run's own grid."""
        self.time_s, self._utc_at_zero_s = time_s, None
        self._next_scan = round(time_s / self._header["interval_s"])
        self._document["gaps"].append({"to_s": time_s, "length_s": length_s})
        await self.record("gap", {"length_s": length_s} | facts, state="running")
        self.alarms.hear("gap", {})

    def require_room(self) -> None:
        if self.journal.is_full:
            raise StoreError(f"{self.journal.trouble}, and no more scans can be held in memory")

    async def end(self) -> None:
        document = self._document
        if document.get("curves"):
            await self.record("curves", document["curves"])
        summary = {key: value for key, value in document.items() if key != "curves"}
        await self.record("end", summary, state=document["state"])
        await self.close()

    async def close(self) -> None:
        """Where the database still lacks something, the run has failed, and says what."""
        document, journal = self._document, self.journal
        for _ in range(_LAST_TRIES):
            await journal.flush(_LAST_PATIENCE_S)
            if not journal.held:
                break
            await asyncio.sleep(on_loop_s(1))
        journal.close()
        if journal.held:
            first, last = journal.held[0], journal.held[-1]
            scans = sum(entry.kind == "scan" for entry in journal.held)
            document["state"], document["reason"] = (
                "failed",
                f"{journal.trouble}. It lacks entries {first.seq} to {last.seq}: {scans} scans, "
                f"from {first.time_s:g} to {last.time_s:g} s. {self._rescue()}",
            )

    def _rescue(self) -> str:
        text = "".join(entry.as_line() for entry in self.journal.held)
        for path in _rescue_files(self.journal.row.id):
            try:
                path.write_text(text, encoding="utf-8")
            except OSError:
                continue
            return f"They are saved in {path.resolve()}; `daq import` puts them back"
        return "They could not be saved anywhere else"
