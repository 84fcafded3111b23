"""Wires the simulators to a bench file, in this process or for others."""

from daq.simulation._control import RemoteWorld
from daq.simulation._faults import Fault
from daq.simulation._serve import Links, serve
from daq.simulation._world import LocalWorld, World, build_rig

__all__ = ["Fault", "Links", "LocalWorld", "RemoteWorld", "World", "build_rig", "serve"]
