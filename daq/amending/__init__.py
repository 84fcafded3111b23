"""Corrects stored runs. A journal that has ended never changes: an amendment is one of its own."""

from daq.amending._corrections import (
    Change,
    Computed,
    Corrections,
    Stretch,
    value_at,
    with_values,
)
from daq.amending._kept import budget_of, kept_files, kept_layers
from daq.amending._recomputing import amended_evidence, amended_header, computed
from daq.amending._trying import recompute
from daq.amending._typed import standing_entries, with_typed

__all__ = [
    "Change",
    "Computed",
    "Corrections",
    "Stretch",
    "amended_evidence",
    "amended_header",
    "budget_of",
    "computed",
    "kept_files",
    "kept_layers",
    "recompute",
    "standing_entries",
    "value_at",
    "with_typed",
    "with_values",
]
