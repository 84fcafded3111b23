"""The ports of this computer, and what is on one of them, as lines for the bench file."""

import json
from typing import Any, TypedDict

from daq.acquisition._ports import claim_address
from daq.errors import DaqError, InputError
from drivers import DRIVERS, QUESTIONS, TRIES, AddressError, LinkError, Recognised, ask_what_it_is
from drivers.transports import (
    ADAPTER_PREFIX,
    LineSettings,
    serial_ports,
    transport_for,
    visa_resources,
)


class Answer(TypedDict):
    """`instrument` is None where nothing known answered; `heard` then helps to find out why."""

    address: str
    instrument: str | None
    driver: str | None
    serial: str | None
    heard: str
    lines: str | None


class PortList(TypedDict):
    """`asked` is what the port that was named has answered."""

    serial: list[dict[str, Any]]
    visa: list[str]
    asked: Answer | None


def plugged_in(visa_library: str = "@py") -> PortList:
    try:
        visa = visa_resources(visa_library)
    except (OSError, ValueError) as error:
        cause = " ".join(str(error).split())
        raise DaqError(
            f"the VISA library {visa_library!r} does not load ({cause}); install the VISA of "
            "Keysight or NI, or leave out --visa-library"
        ) from None
    return PortList(
        serial=[
            {
                "port": port.device,
                "description": port.description,
                "serial_number": port.serial_number,
                "address": ADAPTER_PREFIX + port.adapter if port.adapter else port.device,
            }
            for port in serial_ports()
        ],
        visa=visa,
        asked=None,
    )


async def ask_port(address: str, baud: int | None, visa_library: str) -> Answer:
    """On a serial port it tries the factory settings of each instrument that has a driver."""
    try:
        first = transport_for(address, LineSettings(), visa_library)
    except AddressError as error:
        raise InputError(str(error)) from None
    tries = TRIES
    if not first.is_stream:
        tries = ((LineSettings(), ("scpi",)),)
    elif baud is not None or not first.is_serial:
        tries = ((LineSettings(baud=baud or 9600), (*QUESTIONS, "listen")),)
    found, heard, refusals = None, b"", []
    with claim_address(address, first.port):
        for line, questions in tries:
            try:
                found, more = await ask_what_it_is(
                    transport_for(address, line, visa_library), questions
                )
            # Some ports refuse a setting, such as parity, and take the others.
            except LinkError as error:
                refusals.append(str(error))
                continue
            heard = more or heard
            if found is not None:
                break
    if len(refusals) == len(tries):
        raise DaqError(refusals[0])
    return Answer(
        address=address,
        instrument=found.name if found else None,
        driver=found.driver if found else None,
        serial=found.serial or None if found else None,
        heard=heard[-200:].decode("latin-1"),
        lines=_lines(found, address, line if first.is_serial else None, visa_library)
        if found
        else None,
    )


def _lines(found: Recognised, address: str, line: LineSettings | None, library: str) -> str:
    adapters = [port.adapter for port in serial_ports() if port.device.upper() == address.upper()]
    keys = {
        "driver": found.driver or "text",
        "address": ADAPTER_PREFIX + adapters[0] if adapters and adapters[0] else address,
        "visa_library": library if library != "@py" and "::" in address else None,
        "serial": found.serial,
    }
    if found.driver is None:
        keys |= {"identity_query": "*IDN?", "identity": "^[^,]+,[^,]+,([^,]*),"}
    lines = ["[instruments.NAME]", f"# {found.name}"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in keys.items() if value]
    if line is not None:
        # The flow control was not tried, so the factory's is kept.
        factory = DRIVERS[found.driver or "text"].factory_line
        shown = [f"baud = {line.baud}"]
        for key in ("data_bits", "parity"):
            if getattr(line, key) != getattr(factory, key):
                shown.append(f"{key} = {json.dumps(getattr(line, key))}")
        lines.append(f"line = {{ {', '.join(shown)} }}")
    return "\n".join(lines)
