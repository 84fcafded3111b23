"""Instruments as seen on the wire. None shares a codec with its driver."""

from simulators._device import Device
from simulators.instruments.agilent_34970a import Agilent34970A
from simulators.instruments.bronkhorst import Bronkhorst
from simulators.instruments.rotronic import Rotronic
from simulators.instruments.servomex import Servomex

DEVICES: dict[str, type[Device]] = {
    "34970a": Agilent34970A,
    "34972a": Agilent34970A,
    "bronkhorst": Bronkhorst,
    "rotronic": Rotronic,
    "servomex": Servomex,
}
"""The built-in simulators, by the name of their driver."""
