"""Ways to move bytes to and from an instrument. The address picks one."""

from drivers.transports._address import transport_for
from drivers.transports._base import LineSettings, Transport
from drivers.transports._memory import MemoryTransport, Peer
from drivers.transports._serial import SerialTransport
from drivers.transports._tcp import TcpTransport
from drivers.transports._visa import VisaTransport

__all__ = [
    "LineSettings",
    "MemoryTransport",
    "Peer",
    "SerialTransport",
    "TcpTransport",
    "Transport",
    "VisaTransport",
    "transport_for",
]
