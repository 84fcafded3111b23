"""Bench files: which instruments there are, and what is wired to them."""

from daq.bench._load import load_bench, parse_bench
from daq.bench._model import Bench, ChannelSpec, InstrumentSpec, OutputSpec, Served

__all__ = [
    "Bench",
    "ChannelSpec",
    "InstrumentSpec",
    "OutputSpec",
    "Served",
    "load_bench",
    "parse_bench",
]
