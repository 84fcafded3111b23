"""How far long work has got. The work counts, and whoever watches may show it."""

from daq.progress._steps import Step, counted, step, watched

__all__ = ["Step", "counted", "step", "watched"]
