"""A VISA resource (GPIB, LAN, USB or serial), through pyvisa."""

from typing import TYPE_CHECKING, Any

from drivers._errors import AddressError
from drivers.transports._base import LineSettings
from drivers.transports._serial import AdapterWatch, canonical_port
from drivers.transports._threaded import POLL_S, WRITE_TIMEOUT_S, ThreadedTransport

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource

_OPEN_TIMEOUT_MS = 5000
_MOST_BYTES_PER_READ = 4096
# An instrument that hangs in a write or a clear holds up the whole of a shared bus.
_BUS_WRITE_TIMEOUT_S = 0.3


class VisaTransport(ThreadedTransport):
    """`library` is "@py" for pyvisa-py, "@ivi" for an installed VISA, or the path of one."""

    def __init__(self, address: str, line: LineSettings, library: str = "@py") -> None:
        # pyvisa brings NumPy in, which a logger with no VISA instrument can do without.
        from pyvisa import rname

        try:
            name = rname.parse_resource_name(address)
        except ValueError as error:
            raise AddressError(f"{address!r} is not a VISA resource name ({error})") from None
        self._address = address
        self._line = line
        self._library = library
        self._adapters = AdapterWatch()
        self._resource: MessageBasedResource | None = None
        self.is_serial = isinstance(name, rname.ASRLInstr)
        self.is_stream = self.is_serial or isinstance(name, rname.TCPIPSocket)
        self.description = f"{address} ({line})" if self.is_serial else address
        self.port = self.bus = str(name)
        if isinstance(name, rname.ASRLInstr):
            self.port = canonical_port(f"COM{name.board}" if name.board.isdigit() else name.board)
        elif isinstance(name, rname.TCPIPSocket):
            if not name.port.isdigit() or not 0 < int(name.port) < 65536:
                raise AddressError(f"{address!r} needs a port number from 1 to 65535")
            self.port = f"tcp://{name.host_address}:{name.port}"
        elif isinstance(name, rname.GPIBInstr):
            self.bus = f"GPIB{name.board}"
        elif isinstance(name, rname.TCPIPInstr) and "," in name.lan_device_name:
            self.bus = f"{name.host_address} {name.lan_device_name.partition(',')[0]}"
        if library == "@py" and isinstance(name, rname.GPIBInstr | rname.USBInstr):
            needs = "libusb" if isinstance(name, rname.USBInstr) else "linux-gpib or gpib-ctypes"
            self.opening_remedy = (
                'check the address. To use the VISA of Keysight or NI, add visa_library = "@ivi" '
                f"to the instrument; the built-in one needs {needs}"
            )
        self._shares_its_bus = self.bus != str(name)
        self._write_timeout_s = _BUS_WRITE_TIMEOUT_S if self._shares_its_bus else WRITE_TIMEOUT_S

    async def adapter(self) -> str:
        if not self.is_serial:
            return ""
        return await self._call(lambda: self._adapters.at(self.port), "cannot list the ports")

    def set_baud(self, baud: int) -> None:
        self._line = self._line.model_copy(update={"baud": baud})
        if self.is_serial:
            self.description = f"{self._address} ({self._line})"

    def _open(self) -> None:
        import pyvisa
        from pyvisa.resources import MessageBasedResource

        options = self._line_attributes() if self.is_serial else {}
        resource = pyvisa.ResourceManager(self._library).open_resource(
            self._address, open_timeout=_OPEN_TIMEOUT_MS, **options
        )
        if not isinstance(resource, MessageBasedResource):
            resource.close()
            raise ValueError("not a message-based instrument")
        self._resource = resource
        if self.is_serial:
            self._lower_handshake_lines(resource)
        elif not self.is_stream:
            self._clear()

    def _clear(self) -> None:
        """A device clear drops a reply that is still owed; it moves no relay."""
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        try:
            self._opened(self._write_timeout_s).clear()
        except VisaIOError as error:
            # pyvisa-py has none for USB, where the next query drops that reply anyway.
            if error.error_code != StatusCode.error_nonsupported_operation:
                raise

    def _lower_handshake_lines(self, resource: Any) -> None:
        """Both are high after opening."""
        from pyvisa.constants import LineState, ResourceAttribute

        for name in ("dtr", "rts"):
            if getattr(self._line, name):
                continue
            if self._library == "@py":
                # pyvisa-py lacks these attributes, but the port of pyserial behind it has them.
                setattr(resource.visalib.sessions[resource.session].interface, name, False)
            else:
                attribute = ResourceAttribute[f"asrl_{name}_state"]
                resource.set_visa_attribute(attribute, LineState.unasserted)

    def _line_attributes(self) -> dict[str, Any]:
        from pyvisa.constants import ControlFlow, Parity, StopBits

        return {
            "baud_rate": self._line.baud,
            "data_bits": self._line.data_bits,
            "parity": Parity[self._line.parity],
            "stop_bits": StopBits(round(10 * self._line.stop_bits)),
            "flow_control": ControlFlow[self._line.flow_control.replace("-", "_")],
        }

    def _close(self) -> None:
        resource, self._resource = self._resource, None
        if resource is not None:
            resource.close()

    def _opened(self, timeout_s: float) -> "MessageBasedResource":
        if self._resource is None:
            raise ConnectionError("the resource is closed")
        self._resource.timeout = 1000 * timeout_s
        return self._resource

    def _write(self, data: bytes) -> None:
        self._opened(self._write_timeout_s).write_raw(data)

    def _read_message(self, timeout_s: float) -> bytes:
        first = b""
        if self._shares_its_bus:
            # Only the first byte is polled for: a poll that ended in mid-message would cut it.
            first = self._opened(min(timeout_s, POLL_S)).read_bytes(1)
        rest = b"" if first == b"\n" else self._opened(timeout_s).read_raw()
        # The end of a message may be signalled by the bus alone, with no terminator.
        return (first + rest).rstrip(b"\r\n") + b"\n"

    def _read(self, timeout_s: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        data = b""
        try:
            if not self.is_stream:
                return self._read_message(timeout_s)
            # VISA drops the bytes of a read that times out, and errors must show them.
            data = self._opened(min(timeout_s, POLL_S)).read_bytes(1)
            resource = self._opened(0)
            while len(data) < _MOST_BYTES_PER_READ:
                data += resource.read_bytes(1)
        except VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
        return data
