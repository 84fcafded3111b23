"""Results that no instrument is needed for: of data files, of typed values, and of series."""

from daq.analysis._analysis import Typed, analysed, compute, typed_inputs

__all__ = ["Typed", "analysed", "compute", "typed_inputs"]
