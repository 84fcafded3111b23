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
from drivers.fluke_1502a import Fluke1502A
from drivers.fluke_1594a import Fluke1594A
from drivers.isotech_millik import MilliK
from drivers.mettler_toledo import MettlerToledo
from drivers.multimeter import Agilent34401A, Keithley2000
from drivers.rotronic import Rotronic
from drivers.sartorius import Sartorius
from drivers.scpi_supply import ScpiSupply
from drivers.servomex import Servomex
from drivers.servomex_modbus import ServomexModbus

DRIVERS: dict[str, type[Driver[Any, Any, Any]]] = {
    "34970a": Agilent34970A,
    "34972a": Agilent34970A,
    "bronkhorst": Bronkhorst,
    "34401a": Agilent34401A,
    "fluke-1502a": Fluke1502A,
    "fluke-1594a": Fluke1594A,
    "keithley-2000": Keithley2000,
    "mettler-toledo": MettlerToledo,
    "millik": MilliK,
    "rotronic": Rotronic,
    "sartorius": Sartorius,
    "scpi-supply": ScpiSupply,
    "servomex": Servomex,
    "servomex-modbus": ServomexModbus,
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
