"""Importing a module adds its commands to the `daq` command."""

from daq.cli.commands import benches, logging, methods, results, running, showing, stored

__all__ = ["benches", "logging", "methods", "results", "running", "showing", "stored"]
