"""From the address in a bench file to a transport."""

import re

from drivers._errors import AddressError
from drivers.transports._base import LineSettings, Transport
from drivers.transports._serial import SerialTransport
from drivers.transports._tcp import TcpTransport
from drivers.transports._visa import VisaTransport


def transport_for(address: str, line: LineSettings, visa_library: str = "@py") -> Transport:
    """Build the transport without opening it."""
    if match := re.fullmatch(r"tcp://(?:\[([0-9a-f:]+)\]|([\w.-]+)):(\d{1,5})", address, re.I):
        if 0 < int(match[3]) < 65536:
            return TcpTransport(match[1] or match[2], int(match[3]))
    elif "::" in address:
        return VisaTransport(address, line, visa_library)
    elif re.fullmatch(r"COM\d+|/.+|usb:\S+", address, re.I):
        return SerialTransport(address, line)
    raise AddressError(
        f"{address!r} is not an address. Write a serial port (COM3, /dev/ttyUSB0), "
        "its adapter as `daq ports` shows it (usb:FT4ZK2QA), "
        "tcp://HOST:PORT, or a VISA name (GPIB0::9::INSTR, TCPIP::HOST::5025::SOCKET)"
    )
