"""Heavy work in a child process, so that it can neither delay a scan nor swell the scanner."""

from daq.child._child import Child, NotPortableError
from daq.child._priority import ahead_of_others

__all__ = ["Child", "NotPortableError", "ahead_of_others"]
