"""Results from data files and typed values, which say what they did not use or overrode."""

from daq.analysis._analysis import Typed, analysed, compute, compute_typed, typed_inputs
from daq.analysis._overrides import Override, state_overrides, typed_specimens
from daq.analysis._use import not_applying, set_aside, state_unused, warnings_of, watched, watching

__all__ = [
    "Override",
    "Typed",
    "analysed",
    "compute",
    "compute_typed",
    "not_applying",
    "set_aside",
    "state_overrides",
    "state_unused",
    "typed_inputs",
    "typed_specimens",
    "warnings_of",
    "watched",
    "watching",
]
