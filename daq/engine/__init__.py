"""Owns a bench, and takes every run through its life. It loads no numerical library.

A log is a run with no procedure. `daq.running` adds the procedure, and `daq.logger` a duration.
"""

from daq.engine._bare_run import BareRun, Ending, Job, Step
from daq.engine._engine import Engine
from daq.engine._limits import Limits
from daq.engine._slots import Slot
from daq.engine._status import status_of
from daq.engine._watch import Watch

__all__ = ["BareRun", "Ending", "Engine", "Job", "Limits", "Slot", "Step", "Watch", "status_of"]
