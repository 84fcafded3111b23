"""Importing a module adds its commands to the `daq` command."""

from daq.cli.commands import (
    amending,
    benches,
    logging,
    methods,
    quality,
    results,
    running,
    showing,
    stored,
)

__all__ = [
    "amending",
    "benches",
    "logging",
    "methods",
    "quality",
    "results",
    "running",
    "showing",
    "stored",
]
