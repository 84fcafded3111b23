"""Headless logging, and a look at what is running."""

import re
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from daq import durations, places
from daq.acquisition import Stage
from daq.api import login
from daq.bench import load_bench
from daq.documents import Document
from daq.errors import DaqError, InputError
from daq.files import FilePath
from daq.logger import Logger, LogWatcher, log_file
from daq.settings import Layer, Settings
from daq.signals import stop_on_signals
from daq.store import RUNNING, Message, RunRow, Store, scan_readings
from drivers import Reading

_LATE_AFTER_SCANS, _LATE_AFTER_S = 3, 5.0


class _ToFile(LogWatcher):
    def __init__(self, write: Callable[[str, str], None], inner: LogWatcher) -> None:
        self._write, self._inner = write, inner

    def began(self, document: Document) -> None:
        label = ", SIMULATED" * document["simulated"]
        self._write("info", f"run {document['run']} on bench {document['bench']}{label}")
        self._inner.began(document)

    def said(self, message: Message) -> None:
        self._write(message.level, message.text)
        self._inner.said(message)

    def committed(self, time_s: float, readings: Mapping[str, Reading]) -> None:
        self._inner.committed(time_s, readings)


def log(
    bench: FilePath,
    *,
    duration: str | float | None = None,
    channels: Sequence[str] = (),
    interval: float | None = None,
    db: str | None = None,
    mqtt: str | None = None,
    sync: str | None = None,
    file: FilePath | None = None,
    simulate: bool = False,
    speed: float | None = None,
    settings: Settings | None = None,
    faults: Sequence[str] = (),
    seed: int = 0,
    operator: str | None = None,
    watcher: LogWatcher | None = None,
    ready: Callable[[Callable[[], None]], None] | None = None,
) -> Document:
    """Log until `duration` has passed or a stop signal comes. A log that was cut goes on.

    `file` is the text log. `ready` is called with a function that stops the log from any thread.
    A simulation with no `duration` keeps real time, unless it is given a `speed`.
    """
    loaded = load_bench(bench, for_procedures=False).with_outlets(mqtt, sync)
    loaded = loaded.with_only(channels) if channels else loaded
    duration_s = None if duration is None else durations.seconds(duration, "--duration")
    interval_s = loaded.sections.interval_s if interval is None else interval
    if duration_s == 0 or not 0.05 <= interval_s <= 3600:
        raise InputError("--duration must be above 0, and --interval from 0.05 to 3600 s")
    if simulate and speed is None and duration_s is None:
        speed = 1
    stage = Stage.choose(loaded, simulate, speed, Layer.for_rig(settings), seed, faults)
    name = re.sub(r"[^\w.-]", "_", loaded.name) + "-simulated" * stage.says_simulated
    with log_file(Path(file or places.data_folder() / "logs" / f"{name}.log")) as write:
        try:
            with Store(db, create=True, repeatable=stage.clock.virtual) as store:
                facts = {
                    "operator": operator or login(),
                    "interval_s": interval_s,
                    "duration_s": duration_s,
                }
                logger = Logger(stage, store, _ToFile(write, watcher or LogWatcher()), facts)
                with stop_on_signals(logger.stop):
                    if ready is not None:
                        ready(lambda: logger.stop("stopped by its program"))
                    document = stage.clock.run(logger.run())
        except DaqError as error:
            write("error", str(error))
            raise
        ending = f"{document['state']} with {document['scans']} scans"
        write("info", "; ".join(filter(None, (ending, document.get("reason")))))
    return document


def status(*, db: str | None = None, bench: str | None = None) -> list[dict[str, Any]]:
    """Each run that has not ended, with its last scan. It is well if it has no `problems`."""
    with Store(db, create=False) as store:
        going = (row for row in store.runs() if row.state == RUNNING and bench in (None, row.bench))
        return [_status(store, row) for row in going]


def _status(store: Store, row: RunRow) -> dict[str, Any]:
    first = store.first(row.id)
    header, scan, phase = first.data, store.last(row.id, "scan"), store.last(row.id, "phase")
    age_s = max(time.time() - (scan or first).utc_us / 1e6, 0)
    standing: dict[tuple[str, str], str] = {}
    for entry in store.events(row.id):
        data = entry.data
        if entry.kind == "gap":
            standing.clear()
        elif entry.kind in ("limit", "link"):
            key = (entry.kind, data.get("channel") or data["instrument"])
            standing[key] = "" if data["level"] == "info" else data["words"]
    problems = list(filter(None, standing.values()))
    if abandoned := store.is_abandoned(row):
        problems = ["the program or the computer stopped"]
    elif age_s > max(_LATE_AFTER_SCANS * header["interval_s"], _LATE_AFTER_S):
        problems.append(f"no scan has been stored for {age_s:.0f} s")
    readings = scan_readings(header["channels"], scan.data) if scan else {}
    return {
        "run": row.id,
        "procedure": row.procedure,
        "bench": row.bench,
        "host": row.host,
        "simulated": row.simulated,
        "state": "interrupted" if abandoned else RUNNING,
        "phase": phase.data["phase"] if phase else None,
        "scans": store.count_scans(row.id),
        "last_scan_utc": scan.utc if scan else None,
        "age_s": round(age_s, 1),
        "channels": {
            name: {"value": r.value, "unit": r.unit, "quality": r.quality.value, "cause": r.cause}
            for name, r in readings.items()
        },
        "problems": problems,
    }
