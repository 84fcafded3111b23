"""Headless logging."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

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
from daq.store import Message, Store, split_details
from drivers import Reading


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
    trace: FilePath | None = None,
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
    details, rest = split_details(Layer.from_settings(settings), db)
    stage = Stage.choose(loaded, simulate, speed, Layer.only("rig", rest.values), seed, faults)
    stage.trace = Path(trace) if trace else None
    name = re.sub(r"[^\w.-]", "_", loaded.name) + "-simulated" * stage.says_simulated
    with log_file(Path(file or places.data_folder() / "logs" / f"{name}.log")) as write:
        try:
            with Store(db, create=True, repeatable=stage.clock.virtual) as store:
                facts = {
                    "operator": operator or login(),
                    "interval_s": interval_s,
                    "duration_s": duration_s,
                    "details": details,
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
