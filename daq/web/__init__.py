"""The HTTP API of a bench or of a store, and the console that uses it."""

from daq.web._app import build_app
from daq.web._guard import Access
from daq.web._service import Service, StoreConsole

__all__ = ["Access", "Service", "StoreConsole", "build_app"]
