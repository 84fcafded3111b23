"""What is plugged into this computer. Nothing here sends a byte, or looks at a network."""

from collections import Counter
from contextlib import suppress
from typing import NamedTuple

ADAPTER_PREFIX = "usb:"


class SerialPort(NamedTuple):
    """`adapter` tells a USB adapter from all others here: its serial number, or else its socket."""

    device: str
    description: str
    serial_number: str | None
    location: str | None
    adapter: str


def serial_ports() -> list[SerialPort]:
    from serial.tools.list_ports import comports

    found = sorted(comports())
    # The ports of one adapter share its number, and so do all adapters of some cheap makes.
    counts = Counter(port.serial_number for port in found)
    return [
        SerialPort(
            port.device,
            "" if port.description == "n/a" else port.description,
            port.serial_number or None,
            port.location or None,
            (counts[port.serial_number] == 1 and port.serial_number) or port.location or "",
        )
        for port in found
    ]


def visa_resources(library: str = "@py") -> list[str]:
    """Those on GPIB and USB. Raises OSError or ValueError if the library does not load."""
    import pyvisa

    if library != "@py":
        with suppress(pyvisa.VisaIOError):  # which is how it says that there are none
            return list(pyvisa.ResourceManager(library).list_resources("(GPIB|USB)?*INSTR"))
        return []
    # pyvisa-py's own listing broadcasts on every network, whatever it is asked for.
    from pyvisa.constants import InterfaceType
    from pyvisa_py.sessions import Session  # type: ignore[import-untyped]

    found: list[str] = []
    for kind, session in Session.iter_valid_session_classes():
        if kind in ((InterfaceType.gpib, "INSTR"), (InterfaceType.usb, "INSTR")):
            # A bus whose system library is absent has no resources, and may say so in any way.
            with suppress(Exception):
                found += session.list_resources()
    return found
