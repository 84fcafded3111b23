"""Ways to move bytes to and from an instrument. The address picks one."""

from drivers.transports._address import transport_for
from drivers.transports._base import LineSettings, Relay, Transport
from drivers.transports._memory import MemoryTransport, Peer
from drivers.transports._plugged import ADAPTER_PREFIX, serial_ports, visa_resources
from drivers.transports._serial import SerialTransport
from drivers.transports._shared import Drop, SharedPort
from drivers.transports._tcp import TcpTransport
from drivers.transports._visa import VisaTransport

__all__ = [
    "ADAPTER_PREFIX",
    "Drop",
    "LineSettings",
    "MemoryTransport",
    "Peer",
    "Relay",
    "SerialTransport",
    "SharedPort",
    "TcpTransport",
    "Transport",
    "VisaTransport",
    "serial_ports",
    "transport_for",
    "visa_resources",
]
