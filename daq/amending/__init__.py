"""Corrects stored runs. A journal that has ended never changes: an amendment is one of its own."""

from daq.amending._corrections import amended_entries
from daq.amending._recomputing import amended_header, amended_plan
from daq.amending._trying import recompute

__all__ = ["amended_entries", "amended_header", "amended_plan", "recompute"]
