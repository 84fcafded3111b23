"""The serial number of a simulated instrument."""

from simulators._device import Wiring


def serial_of(wiring: Wiring) -> str:
    """Its last word marks every run on it as simulated."""
    number = wiring.settings.get("serial")
    return f"{number}-SIMULATED" if number else "SIMULATED"
