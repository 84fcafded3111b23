"""Runs procedures on a bench."""

from daq.running._conducting import conduct, resume_runs
from daq.running._cut import CutRun, event_of, gap_of, relive
from daq.running._header import plan_of
from daq.running._plan import Plan
from daq.running._planning import Request, plan_run
from daq.running._revival import stage_for
from daq.running._run import Run
from daq.running._session import Session
from daq.running._watcher import Status, Watcher
from daq.store import Message

__all__ = [
    "CutRun",
    "Message",
    "Plan",
    "Request",
    "Run",
    "Session",
    "Status",
    "Watcher",
    "conduct",
    "event_of",
    "gap_of",
    "plan_of",
    "plan_run",
    "relive",
    "resume_runs",
    "stage_for",
]
