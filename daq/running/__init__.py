"""Runs procedures on a bench."""

from daq.running._cut import CutRun, stage_for
from daq.running._header import opening_document, plan_of
from daq.running._plan import Plan
from daq.running._planning import Request, plan_run
from daq.running._run import Run
from daq.running._session import Session
from daq.running._signals import stop_on_signals
from daq.running._stage import Stage
from daq.running._watcher import Message, Status, Watcher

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
    "opening_document",
    "plan_of",
    "plan_run",
    "stage_for",
    "stop_on_signals",
]
