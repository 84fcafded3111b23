"""A product's result from the stored runs, or the data files, of its specimens."""

from daq.combining._files import series_of_files
from daq.combining._runs import series_of

__all__ = ["series_of", "series_of_files"]
