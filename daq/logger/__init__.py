"""Logging with no procedure and no screen. It loads no numerical library, to stay small."""

from daq.logger._file import log_file
from daq.logger._log import Log, LogWatcher, keep_log
from daq.logger._logger import Logger, Source

__all__ = ["Log", "LogWatcher", "Logger", "Source", "keep_log", "log_file"]
