"""Instruments as seen on the wire. None shares a codec with its driver."""

from simulators._device import Device
from simulators.instruments.agilent_34970a import Agilent34970A
from simulators.instruments.balances import MettlerToledo, Sartorius
from simulators.instruments.bronkhorst import Bronkhorst
from simulators.instruments.multimeters import Agilent34401A, Keithley2000
from simulators.instruments.rotronic import Rotronic
from simulators.instruments.servomex import Servomex
from simulators.instruments.servomex_modbus import ServomexModbus
from simulators.instruments.supply import Supply
from simulators.instruments.thermometers import Fluke1502A, Fluke1594A, MilliK

DEVICES: dict[str, type[Device]] = {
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
    "scpi-supply": Supply,
    "servomex": Servomex,
    "servomex-modbus": ServomexModbus,
}
"""The built-in simulators, by the name of their driver."""
