"""A serial port, through pyserial."""

import os
import sys

import serial

from drivers.transports._base import LineSettings
from drivers.transports._threaded import POLL_S, WRITE_TIMEOUT_S, ThreadedTransport


def canonical_port(device: str) -> str:
    return os.path.realpath(device) if device.startswith("/") else device.upper()


class SerialTransport(ThreadedTransport):
    is_serial = True

    def __init__(self, device: str, line: LineSettings) -> None:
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

    def _open(self) -> None:
        self._serial.open()

    def _close(self) -> None:
        self._serial.close()

    def _write(self, data: bytes) -> None:
        self._serial.write(data)

    def _read(self, timeout_s: float) -> bytes:
        first = self._serial.read(1) if timeout_s > 0 else b""
        return first + self._serial.read(self._serial.in_waiting)
