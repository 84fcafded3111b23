"""Runs procedures on a bench."""

from daq.running._plan import Plan
from daq.running._run import Run
from daq.running._session import Session, opening_document
from daq.running._signals import stop_on_signals
from daq.running._stage import Stage
from daq.running._watcher import Message, Status, Watcher

__all__ = [
    "Message",
    "Plan",
    "Run",
    "Session",
    "Stage",
    "Status",
    "Watcher",
    "opening_document",
    "stop_on_signals",
]
