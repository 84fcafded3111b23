"""Any stretch of a stored run: where it lies, its clock times, its figures and its alarms."""

from daq.stretches._channels import channel_titles
from daq.stretches._figures import (
    Figures,
    breaks_of,
    figures_of,
    is_beyond,
    points_of,
    rounded,
    stretch_figures,
)
from daq.stretches._finding import Moment, Stretch, find_stretch, required_stretch, stated_stretch
from daq.stretches._wall_clock import WallClock, local_text, zone_named, zone_text

__all__ = [
    "Figures",
    "Moment",
    "Stretch",
    "WallClock",
    "breaks_of",
    "channel_titles",
    "figures_of",
    "find_stretch",
    "is_beyond",
    "local_text",
    "points_of",
    "required_stretch",
    "rounded",
    "stated_stretch",
    "stretch_figures",
    "zone_named",
    "zone_text",
]
