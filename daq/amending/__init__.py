"""Corrects stored runs. A journal that has ended never changes: an amendment is one of its own."""

from daq.amending._corrections import (
    Change,
    Computed,
    Corrections,
    Stretch,
    amended_entries,
    value_at,
    with_values,
)
from daq.amending._kept import budget_of, kept_files, kept_layers
from daq.amending._recomputing import amended_header, computed, corrected_evidence
from daq.amending._trying import recompute
from daq.amending._typed import standing_entries, with_typed

__all__ = [
    "Change",
    "Computed",
    "Corrections",
    "Stretch",
    "amended_entries",
    "amended_header",
    "budget_of",
    "computed",
    "corrected_evidence",
    "kept_files",
    "kept_layers",
    "recompute",
    "standing_entries",
    "value_at",
    "with_typed",
    "with_values",
]
