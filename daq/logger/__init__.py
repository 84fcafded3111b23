"""Logging with no procedure and no screen. It loads no numerical library, to stay small."""

from daq.logger._file import log_file
from daq.logger._logger import Logger, LogWatcher, Source

__all__ = ["LogWatcher", "Logger", "Source", "log_file"]
