"""Apprise, as jobs for a child process: its hundred plugins would add a third to a log's memory."""

from daq.messaging._apprise import deliver, examine

__all__ = ["deliver", "examine"]
