"""From bytes to readings: transports, and one module per instrument."""

from typing import Any

from drivers._driver import Driver
from drivers._errors import AddressError, DriverError, FrameError, InstrumentError, LinkError
from drivers._link import Link, cut_line
from drivers._options import Options
from drivers._reading import Quality, Reading
from drivers.agilent_34970a import Agilent34970A
from drivers.analog import AnalogSensor
from drivers.bronkhorst import Bronkhorst
from drivers.rotronic import Rotronic
from drivers.servomex import Servomex

DRIVERS: dict[str, type[Driver[Any, Any, Any]]] = {
    "34970a": Agilent34970A,
    "34972a": Agilent34970A,
    "bronkhorst": Bronkhorst,
    "rotronic": Rotronic,
    "servomex": Servomex,
}
"""The built-in drivers, by their name in a bench file."""

__all__ = [
    "DRIVERS",
    "AddressError",
    "AnalogSensor",
    "Driver",
    "DriverError",
    "FrameError",
    "InstrumentError",
    "Link",
    "LinkError",
    "Options",
    "Quality",
    "Reading",
    "cut_line",
]
