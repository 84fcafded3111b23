"""From a bench file to scans on a fixed grid, and from commands to outputs."""

from daq.acquisition._grid import SHARE_FOR_READING, Sweep, scan_for_ever
from daq.acquisition._ports import claim, turn_at
from daq.acquisition._stage import Stage
from daq.acquisition._station import Station, Veto

__all__ = [
    "SHARE_FOR_READING",
    "Stage",
    "Station",
    "Sweep",
    "Veto",
    "claim",
    "scan_for_ever",
    "turn_at",
]
