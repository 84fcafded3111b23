import asyncio
import os
import socket
from types import SimpleNamespace

import pytest
import pyvisa

from daq.clock import Clock
from drivers import AddressError, LinkError
from drivers.transports import (
    LineSettings,
    SerialTransport,
    TcpTransport,
    VisaTransport,
    transport_for,
)
from tests.support import posix_only

LINE = LineSettings()


@pytest.mark.parametrize(
    ("address", "kind", "port"),
    [
        ("COM3", SerialTransport, "COM3"),
        ("com12", SerialTransport, "COM12"),
        ("ASRL3::INSTR", VisaTransport, "COM3"),
        ("tcp://bench.invalid:4001", TcpTransport, "tcp://bench.invalid:4001"),
        ("TCPIP::bench.invalid::5025::SOCKET", VisaTransport, "tcp://bench.invalid:5025"),
        ("GPIB::9::INSTR", VisaTransport, "GPIB0::9::INSTR"),
    ],
)
def test_the_address_picks_the_transport(address, kind, port):
    transport = transport_for(address, LINE)
    assert (type(transport), transport.port) == (kind, port)


@pytest.mark.parametrize(
    "address",
    ["", "COM", "ttyUSB0", "tcp://host", "tcp://host:99999", "FOO::1", "TCPIP::h::x::SOCKET"],
)
def test_a_wrong_address_is_refused(address):
    with pytest.raises(AddressError, match=r"address|VISA|port"):
        transport_for(address, LINE)


async def read_until(transport, length):
    data = b""
    while len(data) < length:
        piece = await transport.read(30)
        assert piece
        data += piece
    return data


@pytest.mark.parametrize("form", ["tcp://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
def test_bytes_cross_a_socket_with_no_line_end(form):
    async def main():
        transport = transport_for(form.format(server.getsockname()[1]), LINE)
        await transport.open()
        with server.accept()[0] as far:
            await transport.write(b"\x10\x02ask")
            assert far.recv(99) == b"\x10\x02ask"
            assert await transport.read(0) == b""
            far.sendall(b"half\x00\xff")
            assert await read_until(transport, 6) == b"half\x00\xff"
        await transport.close()

    with socket.create_server(("127.0.0.1", 0)) as server:
        Clock().run(main())


def test_a_refused_connection_names_the_address():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(LinkError, match=f"{address}: cannot connect"):
            Clock().run(transport_for(address, LINE).open())


@posix_only
@pytest.mark.parametrize("form", ["{}", "ASRL{}::INSTR"])
def test_line_settings_reach_the_port_and_its_loss_is_a_link_error(form):
    import termios

    async def main():
        line = LineSettings(baud=2400, stop_bits=2, flow_control="xon-xoff")
        transport = transport_for(form.format(os.ttyname(near)), line)
        await transport.open()
        input_flags, _, control_flags, _, speed, *_ = termios.tcgetattr(near)
        assert speed == termios.B2400
        assert control_flags & termios.CSTOPB
        assert input_flags & termios.IXON

        await transport.write(b"ask\n")
        assert os.read(far, 99) == b"ask\n"
        os.write(far, b"half")
        assert await read_until(transport, 4) == b"half"

        asyncio.get_running_loop().call_soon(os.close, far)
        with pytest.raises(LinkError, match="2400 baud, 8N2, flow control xon-xoff"):
            await transport.read(30)
        await transport.close()

    far, near = os.openpty()
    Clock().run(main())
    os.close(near)


def test_seven_bits_and_parity_are_passed_to_pyserial_and_shown_in_errors(tmp_path):
    transport = SerialTransport(str(tmp_path / "absent"), LineSettings(data_bits=7, parity="even"))
    assert (transport._serial.bytesize, transport._serial.parity) == (7, "E")
    with pytest.raises(LinkError, match=r"absent \(9600 baud, 7E1.*cannot open"):
        Clock().run(transport.open())


def test_gpib_is_cleared_on_opening_and_read_a_message_at_a_time(monkeypatch):
    calls = []

    class Instrument(pyvisa.resources.MessageBasedResource):
        timeout = None
        __init__ = __del__ = close = lambda self: None

        def clear(self):
            calls.append("clear")

        def write_raw(self, data):
            calls.append(data)

        def read_bytes(self, count):
            calls.append(self.timeout)
            return b"+"

        def read_raw(self):
            calls.append(self.timeout)
            return b"1.0"

    manager = SimpleNamespace(open_resource=lambda *_, **__: Instrument())
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: manager)

    async def main():
        transport = transport_for("GPIB0::9::INSTR", LINE)
        await transport.open()
        await transport.write(b"READ?\n")
        return await transport.read(2)

    assert Clock().run(main()) == b"+1.0\n"
    assert calls == ["clear", b"READ?\n", 50, 2000]
    assert transport_for("GPIB0::22::INSTR", LINE).bus == transport_for("GPIB::9", LINE).bus
