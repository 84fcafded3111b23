"""Heavy work in a child process, so that it can neither delay a scan nor swell the scanner."""

from daq.child._child import Child, NotPortableError

__all__ = ["Child", "NotPortableError"]
