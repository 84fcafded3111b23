"""Shows a log as plain lines."""

from collections.abc import Mapping
from typing import TextIO

from daq.cli._printer import Printer
from daq.documents import SIMULATED, Document
from daq.logger import LogWatcher
from daq.rounding import duration
from daq.store import Message
from drivers import Reading


class LogLines(Printer, LogWatcher):
    def __init__(self, stream: TextIO, with_scans: bool) -> None:
        super().__init__(lambda text, _: print(text, file=stream, flush=True))
        self._with_scans = with_scans

    def began(self, document: Document) -> None:
        label = f" | {SIMULATED}" if document["simulated"] else ""
        self.print(f"Run {document['run']} on bench {document['bench']}{label}")

    def said(self, message: Message) -> None:
        label = "" if message.level == "info" else f"{message.level.upper()}: "
        self.print(f"{duration(message.time_s):>12}  {label}{message.text}")

    def committed(self, time_s: float, readings: Mapping[str, Reading]) -> None:
        if self._with_scans:
            values = (
                f"{name} {r.quality.upper() if r.value is None else f'{r.value:.7g} {r.unit}'}"
                for name, r in readings.items()
            )
            self.print(f"{time_s:10.10g} s  {', '.join(values)}")
