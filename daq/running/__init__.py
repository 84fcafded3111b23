"""Runs procedures on a bench."""

from daq.acquisition import Stage
from daq.running._cut import CutRun, event_of, relive, stage_for
from daq.running._header import plan_of
from daq.running._plan import Plan
from daq.running._planning import Request, plan_run
from daq.running._run import Run
from daq.running._session import Session
from daq.running._watcher import Status, Watcher
from daq.signals import stop_on_signals
from daq.store import Message, opening_document

__all__ = [
    "CutRun",
    "Message",
    "Plan",
    "Request",
    "Run",
    "Session",
    "Stage",
    "Status",
    "Watcher",
    "event_of",
    "opening_document",
    "plan_of",
    "plan_run",
    "relive",
    "stage_for",
    "stop_on_signals",
]
