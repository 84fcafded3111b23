"""Owns a bench, and takes every run through its life. It loads no numerical library.

A log is a run with no procedure. `daq.running` adds the procedure, and `daq.logger` a duration.
"""

from daq.engine._bare_run import BareRun, Ending, Job, Step
from daq.engine._engine import Engine
from daq.engine._limits import Limits

__all__ = ["BareRun", "Ending", "Engine", "Job", "Limits", "Step"]
