"""Instruments as seen on the wire. Each has its driver's module name, and none of its code."""

from simulators._device import Device
from simulators.instruments._modbus_device import ModbusDevice
from simulators.instruments._text import TextInstrument
from simulators.instruments.agilent_34970a import Agilent34970A
from simulators.instruments.bronkhorst import Bronkhorst
from simulators.instruments.fluke_1502a import Fluke1502A
from simulators.instruments.fluke_1594a import Fluke1594A
from simulators.instruments.isotech_millik import MilliK
from simulators.instruments.mettler_toledo import MettlerToledo
from simulators.instruments.multimeter import Agilent34401A, Keithley2000, Keysight34461A
from simulators.instruments.rotronic import Rotronic
from simulators.instruments.sartorius import Sartorius
from simulators.instruments.scpi_supply import ScpiSupply
from simulators.instruments.servomex import Servomex
from simulators.instruments.servomex_modbus import ServomexModbus

DEVICES: dict[str, type[Device]] = {
    "34970a": Agilent34970A,
    "34972a": Agilent34970A,
    "daq970a": Agilent34970A,
    "daq973a": Agilent34970A,
    "bronkhorst": Bronkhorst,
    "34401a": Agilent34401A,
    **dict.fromkeys(("34460a", "34461a", "34465a", "34470a"), Keysight34461A),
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
"""The built-in simulators, by the name of their driver."""
