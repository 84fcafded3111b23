"""A serial port, through pyserial."""

import os
import sys

import serial

from drivers.transports._base import LineSettings
from drivers.transports._plugged import ADAPTER_PREFIX, serial_ports
from drivers.transports._threaded import POLL_S, WRITE_TIMEOUT_S, ThreadedTransport


def canonical_port(device: str) -> str:
    return os.path.realpath(device) if device.startswith("/") else device.upper()


class AdapterWatch:
    """Names the adapter behind a port in the same way each time, whatever else is plugged in."""

    _by_socket: bool | None = None

    def at(self, device: str) -> str:
        port = next((p for p in serial_ports() if canonical_port(p.device) == device), None)
        if port is None or not port.adapter:
            return ""
        if self._by_socket is None:
            self._by_socket = port.adapter == port.location
        return (port.location if self._by_socket else port.serial_number) or port.adapter


def _port_of(adapter: str) -> str:
    found = [
        port.device
        for port in serial_ports()
        if adapter.upper() in ((port.serial_number or "").upper(), (port.location or "").upper())
    ]
    if len(found) != 1:
        what = f"{' and '.join(found)} have this number" if found else "no such adapter is in"
        raise OSError(f"{what}; see `daq ports`")
    return found[0]


class SerialTransport(ThreadedTransport):
    """`device` may name a USB adapter, which is then looked for at each opening."""

    is_serial = True

    def __init__(self, device: str, line: LineSettings) -> None:
        self._device, self._line, self._adapters = device, line, AdapterWatch()
        self.description = f"{device} ({line})"
        self.port = self.bus = canonical_port(device)
        # Everything is set before opening: some ports refuse a change once they are open.
        self._serial = serial.Serial(
            baudrate=line.baud,
            bytesize=line.data_bits,
            parity=line.parity[0].upper(),
            stopbits=line.stop_bits,
            xonxoff=line.flow_control == "xon-xoff",
            rtscts=line.flow_control == "rts-cts",
            dsrdtr=line.flow_control == "dtr-dsr",
            timeout=POLL_S,
            write_timeout=WRITE_TIMEOUT_S,
            exclusive=None if sys.platform == "win32" else True,
        )
        self._serial.port = device
        self._serial.dtr = line.dtr
        self._serial.rts = line.rts

    async def adapter(self) -> str:
        device = canonical_port(self._serial.port or "")
        return await self._call(lambda: self._adapters.at(device), "cannot list the ports")

    def set_baud(self, baud: int) -> None:
        self._serial.baudrate = baud
        self.description = f"{self._device} ({self._line.model_copy(update={'baud': baud})})"

    def _open(self) -> None:
        if self._device.lower().startswith(ADAPTER_PREFIX):
            self._serial.port = _port_of(self._device[len(ADAPTER_PREFIX) :])
        self._serial.open()

    def _close(self) -> None:
        self._serial.close()

    def _write(self, data: bytes) -> None:
        self._serial.write(data)

    def _read(self, timeout_s: float) -> bytes:
        first = self._serial.read(1) if timeout_s > 0 else b""
        return first + self._serial.read(self._serial.in_waiting)
