"""First contact with instruments: what is on a port, what a bench answers, and its trace again."""

from daq.checking._asking import PortList, ask_port, plugged_in
from daq.checking._report import BenchReport, check_bench, check_trace
from daq.checking._retrace import TraceFile

__all__ = [
    "BenchReport",
    "PortList",
    "TraceFile",
    "ask_port",
    "check_bench",
    "check_trace",
    "plugged_in",
]
