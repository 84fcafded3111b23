"""A stand-in for the VISA library, with simulated instruments behind it."""

import time
from types import SimpleNamespace

import pyvisa
from pyvisa.constants import StatusCode


class Resource(pyvisa.resources.MessageBasedResource):
    """Answers at once. With nothing to say it blocks for its whole timeout, as VISA does."""

    timeout = None
    __del__ = close = lambda self: None

    def __init__(self, device, calls):
        self.device, self.calls, self.unread = device, calls, b""

    def clear(self):
        self.unread = b""

    def write_raw(self, data):
        self.calls.append((self, data))
        if self.device is not None:
            # As IEEE 488.2 has it, a new message discards a reply that has not been read.
            self.unread = b"".join(r.data for r in self.device.receive(data, time.monotonic())[-1:])

    def read_bytes(self, count):
        self.calls.append((self, self.timeout))
        if not self.unread:
            time.sleep(self.timeout / 1000)
            raise pyvisa.VisaIOError(StatusCode.error_timeout)
        data, self.unread = self.unread[:count], self.unread[count:]
        return data

    def read_raw(self):
        return self.read_bytes(len(self.unread))


def install_visa(monkeypatch, devices):
    """`devices` are by address; None is mute. Returns the resources, and a list of all calls."""
    calls = []
    resources = {address: Resource(device, calls) for address, device in devices.items()}
    manager = SimpleNamespace(
        open_resource=lambda address, **_: resources[address],
        list_resources=lambda query: tuple(resources),
    )
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: manager)
    return resources, calls
