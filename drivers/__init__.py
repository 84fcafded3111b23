"""From bytes to readings: transports, and one module per instrument."""

from typing import Any

from drivers._driver import Driver
from drivers._errors import AddressError, DriverError, FrameError, InstrumentError, LinkError
from drivers._link import Link, cut_line
from drivers._modbus_device import ModbusDevice
from drivers._options import Options
from drivers._reading import ON_CALIBRATION_GAS, Quality, Reading
from drivers._recognising import QUESTIONS, TRIES, Recognised, ask_what_it_is, recognise
from drivers._text import TextInstrument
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
    "daq970a": Agilent34970A,
    "daq973a": Agilent34970A,
    "bronkhorst": Bronkhorst,
    "34401a": Agilent34401A,
    "34460a": Agilent34401A,
    "34461a": Agilent34401A,
    "34465a": Agilent34401A,
    "34470a": Agilent34401A,
    "fluke-1502a": Fluke1502A,
    "fluke-1594a": Fluke1594A,
    "keithley-2000": Keithley2000,
    "mettler-toledo": MettlerToledo,
    "millik": MilliK,
    "modbus": ModbusDevice,
    "rotronic": Rotronic,
    "sartorius": Sartorius,
    "scpi-supply": ScpiSupply,
    "servomex": Servomex,
    "servomex-modbus": ServomexModbus,
    "text": TextInstrument,
}
"""The built-in drivers, by their name in a bench file."""

__all__ = [
    "DRIVERS",
    "ON_CALIBRATION_GAS",
    "QUESTIONS",
    "TRIES",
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
    "Recognised",
    "ask_what_it_is",
    "cut_line",
    "recognise",
]
