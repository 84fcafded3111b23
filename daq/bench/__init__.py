"""Bench files: which instruments there are, and what is wired to them."""

from daq.bench._correction import uncorrected
from daq.bench._load import bench_of, load_bench, parse_bench
from daq.bench._model import (
    Bench,
    ChannelSpec,
    InstrumentSpec,
    Limit,
    MqttSpec,
    OutputSpec,
    Served,
    SyncSpec,
)

__all__ = [
    "Bench",
    "ChannelSpec",
    "InstrumentSpec",
    "Limit",
    "MqttSpec",
    "OutputSpec",
    "Served",
    "SyncSpec",
    "bench_of",
    "load_bench",
    "parse_bench",
    "uncorrected",
]
