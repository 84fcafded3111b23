"""calorbench: acquisition and test control for construction-materials laboratories.

Each command has a function of the same name here; those of import and reports end in an underscore.
They load on first use, so that the command line starts without NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from daq.documents import Document, exit_status
from daq.errors import DaqError, InputError, StoreError

if TYPE_CHECKING:
    from daq.api.amending import amend, attach, attachment
    from daq.api.analysing import analyse
    from daq.api.benches import check, fault, init, ports, simulate
    from daq.api.calibrating import add_calibration, calibrations, withdraw_calibration
    from daq.api.combining import series
    from daq.api.exchanging import channels, export, import_
    from daq.api.logging import log
    from daq.api.quality import capability, due, trend
    from daq.api.replaying import replay
    from daq.api.reporting import issue_report, issued_report, report, reports_
    from daq.api.running import demo, resume, run, run_together
    from daq.api.serving import serve
    from daq.api.stored import runs, show, stretch, sync, verify
    from daq.api.validating import validate
    from daq.api.watching import status
    from daq.logger import LogWatcher
    from daq.running import Message, Run, Status, Watcher

_HOMES = {
    "api.amending": ("amend", "attach", "attachment"),
    "api.quality": ("capability", "due", "trend"),
    "api.analysing": ("analyse",),
    "api.combining": ("series",),
    "api.benches": ("check", "fault", "init", "ports", "simulate"),
    "api.exchanging": ("channels", "export", "import_"),
    "api.logging": ("log",),
    "api.watching": ("status",),
    "api.reporting": ("issue_report", "issued_report", "report", "reports_"),
    "api.validating": ("validate",),
    "api.serving": ("serve",),
    "api.replaying": ("replay",),
    "api.calibrating": ("add_calibration", "calibrations", "withdraw_calibration"),
    "api.running": ("demo", "resume", "run", "run_together"),
    "api.stored": ("runs", "show", "stretch", "sync", "verify"),
    "logger": ("LogWatcher",),
    "running": ("Message", "Run", "Status", "Watcher"),
}

__all__ = [
    "DaqError",
    "Document",
    "InputError",
    "LogWatcher",
    "Message",
    "Run",
    "Status",
    "StoreError",
    "Watcher",
    "add_calibration",
    "amend",
    "analyse",
    "attach",
    "attachment",
    "calibrations",
    "capability",
    "channels",
    "check",
    "demo",
    "due",
    "exit_status",
    "export",
    "fault",
    "import_",
    "init",
    "issue_report",
    "issued_report",
    "log",
    "ports",
    "replay",
    "report",
    "reports_",
    "resume",
    "run",
    "run_together",
    "runs",
    "series",
    "serve",
    "show",
    "simulate",
    "status",
    "stretch",
    "sync",
    "trend",
    "validate",
    "verify",
    "withdraw_calibration",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"daq.{module}"), name)
    raise AttributeError(f"module 'daq' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
