"""The service: a bench kept on line, its HTTP API, and the console that uses it."""

from daq.web._app import build_app
from daq.web._guard import Access
from daq.web._service import Service

__all__ = ["Access", "Service", "build_app"]
