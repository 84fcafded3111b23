"""The board is now in `daq.service`."""

from daq.service import messages

__all__ = ["messages"]
