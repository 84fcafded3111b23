"""Keeps a bench on line for as long as a program serves it. It knows nothing of the web."""

from daq.service._board import Board, LiveRun, messages
from daq.service._service import BenchService

__all__ = ["BenchService", "Board", "LiveRun", "messages"]
