"""Instruments as seen on the wire, and the physical rigs behind them."""

from simulators._device import Device, LineDevice, Reply, Wire, Wiring
from simulators._port import Port, cable_of
from simulators._rig import Answer, Rig, RigOptions
from simulators._servers import LOOPBACK, serve_on_pty, serve_on_tcp
from simulators.instruments import DEVICES
from simulators.rigs import RIGS

__all__ = [
    "DEVICES",
    "LOOPBACK",
    "RIGS",
    "Answer",
    "Device",
    "LineDevice",
    "Port",
    "Reply",
    "Rig",
    "RigOptions",
    "Wire",
    "Wiring",
    "cable_of",
    "serve_on_pty",
    "serve_on_tcp",
]
