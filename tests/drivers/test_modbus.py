"""The driver against a pymodbus server and the specification's bytes, and then its simulator."""

import asyncio
import os
import struct
from contextlib import asynccontextmanager

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from daq.acquisition import Station
from daq.bench import load_bench
from daq.clock import Clock
from daq.errors import InputError
from drivers import DRIVERS, LinkError, Quality, _modbus
from drivers._modbus_device import Channel, Output, Settings
from tests.drivers.benches import on_a_panel, values, written
from tests.support import ScriptedPeer, in_virtual_time, posix_only

framings = pytest.mark.parametrize("framing", ["tcp", "rtu", "ascii"])
FRAMERS = {"tcp": FramerType.SOCKET, "rtu": FramerType.RTU, "ascii": FramerType.ASCII}

# 123.456 is 42F6 E979 in IEEE 754, and -100000 is FFFE 7960.
INPUTS = [0xFF85, 0xFF85, 0x42F6, 0xE979, 0xE979, 0x42F6, 0xFFFE, 0x7960, 0x7FFF, 0b100]
CHANNELS = {
    "signed": {"table": "input", "register": 0, "scale": 0.1, "unit": "°C"},
    "unsigned": {"table": "input", "register": 1, "type": "uint16", "unit": "rpm"},
    "big": {"table": "input", "register": 2, "type": "float32", "unit": "Pa"},
    "little": {
        "table": "input", "register": 4, "type": "float32", "word_order": "little",
        "sent_in": "kPa", "unit": "Pa",
    },
    "long": {"table": "input", "register": 6, "type": "int32", "offset": 1, "unit": "g"},
    "open": {"table": "input", "register": 8, "scale": 0.1, "unit": "°C"},
    "flag": {"table": "input", "register": 9, "bit": 2, "unit": "1"},
    "door": {"table": "discrete", "register": 1, "unit": "1"},
    "held": {"table": "holding", "register": 0, "unit": "V"},
}  # fmt: skip
READ = {
    "signed": -12.3, "unsigned": 65413, "big": 123.456, "little": 123456, "long": -99999,
    "open": None, "flag": 1, "door": 1,
}  # fmt: skip
OUTPUTS = {
    "valve": {"table": "coil", "register": 2},
    "vent": {"table": "coil", "register": 3, "safe": True},
    "setpoint": {"table": "holding", "register": 1, "scale": 0.1, "unit": "°C", "safe": 200},
    "flow": {"table": "holding", "register": 2, "type": "float32", "unit": "mg/s"},
}


def node(number):
    def bits(*states):
        return [SimData(0, values=[*states, *[False] * 12], datatype=DataType.BITS)]

    def registers(words):
        return [SimData(0, values=words, datatype=DataType.REGISTERS)]

    tables = (bits(False, False, True, False), bits(False, True, False, False))
    return SimDevice(number, (*tables, registers([number, 999, 0x4120, 0]), registers(INPUTS)))


@asynccontextmanager
async def pymodbus_server(framing, *numbers):
    server = ModbusTcpServer(
        [node(n) for n in numbers], framer=FRAMERS[framing], address=("127.0.0.1", 0)
    )
    await server.serve_forever(background=True)
    try:
        yield server, server.transport.sockets[0].getsockname()[1]
    finally:
        await server.shutdown()


@asynccontextmanager
async def connected(path):
    bench = load_bench(path, for_procedures=False)
    station = Station(bench, bench.transports())
    try:
        assert await station.connect() == {}
        yield station
    finally:
        await station.close()


def module(address, **keys):
    return {"driver": "modbus", "address": address, "timeout_s": 30} | keys


@framings
def test_a_pymodbus_server_is_read_and_written(framing):
    async def main():
        async with pymodbus_server(framing, 7) as (server, port):

            async def state():
                coils = await server.async_getValues(7, 1, 2, 2)
                return coils + await server.async_getValues(7, 3, 1, 3)

            instruments = {"m": module(f"tcp://127.0.0.1:{port}", framing=framing, node=7)}
            wrong = {"wrong": {"table": "input", "register": 10, "unit": "V"}}
            async with connected(written(instruments, CHANNELS | wrong, OUTPUTS)) as station:
                assert await state() == [False, True, 200, 0, 0]
                assert await values(station, 60) == READ | {"held": 7, "wrong": None}
                assert "illegal data address" in (await station.read(60))["wrong"].cause
                commands = [("valve", 1), ("vent", 1), ("setpoint", 105.5), ("flow", 123.456)]
                assert await station.apply(commands) == {}
                assert await state() == [True, False, 1055, 0x42F6, 0xE979]
                assert "does not fit" in (await station.apply([("setpoint", 4000)]))["setpoint"]
                assert await station.make_safe(OUTPUTS) == {}
                assert await state() == [False, True, 200, 0, 0]

    Clock().run(main())


@posix_only
def test_two_nodes_of_a_pymodbus_server_share_one_pty():
    import tty

    async def main():
        loop, (far, near) = asyncio.get_running_loop(), os.openpty()
        tty.setraw(near)
        async with pymodbus_server("rtu", 1, 2) as (server, port):
            reader, writer = await asyncio.open_connection("127.0.0.1", port)
            loop.add_reader(far, lambda: writer.write(os.read(far, 999)))

            async def carry_back():
                while data := await reader.read(999):
                    os.write(far, data)

            carrying = asyncio.create_task(carry_back())
            instruments = {f"n{n}": module(os.ttyname(near), node=n) for n in (1, 2)}
            channels = {name: CHANNELS["held"] | {"instrument": name} for name in instruments}
            outputs = {"valve": OUTPUTS["valve"] | {"instrument": "n2"}}
            async with connected(written(instruments, channels, outputs)) as station:
                for _ in range(3):
                    assert await values(station, 60) == {"n1": 1, "n2": 2}
                coils = [await server.async_getValues(n, 1, 2, 1) for n in (1, 2)]
                assert coils == [[True], [False]]
            loop.remove_reader(far)
            writer.close()
            await carrying
        os.close(far), os.close(near)

    Clock().run(main())


def driver_on(replies, channels, outputs=None, byte_by_byte=False):
    link = ScriptedPeer(replies, byte_by_byte).link()
    return DRIVERS["modbus"](link, Settings(node=17), channels, outputs or {})


def with_crc(text):
    body, crc = bytes.fromhex(text), 0xFFFF
    for byte in body:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ 0xA001 * (crc & 1)
    return body + struct.pack("<H", crc)


@pytest.mark.parametrize("byte_by_byte", [False, True])
@pytest.mark.parametrize("echoes", [False, True])
@in_virtual_time
async def test_the_specifications_examples_pass_an_adapter_that_hears_itself(echoes, byte_by_byte):
    replies = {
        with_crc("11 03 006B 0003"): with_crc("11 03 06 022B 0000 0064"),
        with_crc("11 01 00AC 0001"): with_crc("11 01 01 01"),
        with_crc("11 05 00AC FF00"): with_crc("11 85 01"),
        with_crc("11 0F 00AC 0001 01 01"): with_crc("11 0F 00AC 0001"),
    }
    channels = {n: Channel(table="holding", register=107 + n, unit="V") for n in range(3)}
    driver = driver_on(
        lambda request: request * echoes + b"\x00" + replies[request],
        channels,
        {"valve": Output(table="coil", register=172)},
        byte_by_byte,
    )
    await driver.connect()
    assert [reading.value for reading in (await driver.read()).values()] == [555, 0, 100]
    await driver.write("valve", 1)


@in_virtual_time
async def test_an_exception_is_named_in_words():
    channels = {"a": Channel(table="input", register=0, unit="V")}
    driver = driver_on(lambda _: with_crc("11 84 04"), channels)
    await driver.connect()
    reading = (await driver.read())["a"]
    assert (reading.quality, "device failure" in reading.cause) == (Quality.INVALID, True)
    with pytest.raises(LinkError, match="gateway target failed to respond"):
        await driver_on(lambda _: with_crc("11 84 0B"), channels).connect()


@given(st.binary(max_size=30), st.integers(1, 9))
def test_on_tcp_only_the_reply_to_this_request_is_taken(noise, size):
    stream = noise + bytes.fromhex("0006 0000 0005 01 04 02 0001  0107 0000 0005 01 04 02 0002")
    buffer, found = bytearray(), []
    for start in range(0, len(stream), size):
        buffer += stream[start : start + size]
        found += filter(None, [_modbus.cut_reply("tcp", 1, buffer, 0x107)])
    assert found == [bytes.fromhex("04 02 0002")]


@framings
@in_virtual_time
async def test_the_simulator_shows_its_rig_and_drives_it(framing):
    instruments = {"m": {"driver": "modbus", "address": "COM3", "framing": framing}}
    shown = READ | {"open": 20, "held": 3}
    async with on_a_panel(written(instruments, CHANNELS, OUTPUTS), **shown) as (station, world):
        assert await station.connect() == {}
        assert await values(station) == shown
        world.wires["open"].overloaded = True
        assert (await station.read(2))["open"].quality is Quality.OVERLOAD
        commands = {"valve": 1, "vent": 1, "setpoint": 60, "flow": 2.5}
        assert await station.apply([*commands.items()]) == {}
        assert world.rig.outputs == commands
        await station.make_safe(commands)
        assert not any(world.rig.outputs.values())


def shared_bench():
    line = {"address": "COM3", "line": {"baud": 19200}}
    return written(
        {
            "a": {"driver": "modbus", "node": 1} | line,
            "b": {"driver": "modbus", "node": 2} | line,
            "c": {"driver": "modbus", "node": 3} | line,
            "probe": {"driver": "rotronic", "node": 4} | line,
            "other": {"driver": "rotronic", "node": 5} | line,
        },
        {n: {"instrument": n, "table": "input", "register": 0, "unit": "V"} for n in "abc"}
        | {n: {"instrument": n, "quantity": "humidity", "unit": "%"} for n in ("probe", "other")},
        {"valve": {"instrument": "c", "table": "coil", "register": 0}},
    )


@in_virtual_time
async def test_on_a_shared_port_a_dead_node_costs_only_its_own_readings():
    shown = {"a": 1, "b": 2, "c": 3, "probe": 40, "other": 50}
    async with on_a_panel(shared_bench(), **shown) as (station, world):
        assert await station.connect() == {}
        world.ports["a"].silent = True
        for _ in range(12):
            assert await values(station, 2.4) == shown | {"a": None}
            await asyncio.sleep(2)
        world.ports["a"].silent = False
        world.ports["b"].plug(False)
        assert not any((await values(station, 2.4)).values())
        world.ports["b"].plug(True)
        await asyncio.sleep(20)
        assert await values(station, 2.4) == shown


@in_virtual_time
async def test_on_a_shared_port_a_safe_command_goes_before_those_that_wait():
    async with on_a_panel(shared_bench()) as (station, world):
        await station.connect()
        await station.apply([("valve", 1)])
        for name in ("a", "b", "probe", "other"):
            world.ports[name].silent = True
        reading = [asyncio.create_task(station.instruments[n].read()) for n in ("a", "b", "probe")]
        await asyncio.sleep(0.1)
        shutting = asyncio.create_task(station.make_safe(["valve"]))
        await asyncio.sleep(1.1)
        assert world.rig.outputs["valve"] == 0
        await asyncio.gather(shutting, *reading)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"driver": "modbus", "node": 1}, "each has a node of its own"),
        ({"driver": "rotronic", "line": {"baud": 9600}}, "each has a node of its own"),
        ({"driver": "fluke-1502a"}, "each has a node of its own"),
        ({"driver": "servomex-modbus"}, "another line: 9600 baud"),
    ],
)
def test_a_port_is_shared_only_by_nodes_with_one_line(second, words):
    instruments = {"a": module("COM3"), "b": second | {"address": "com3"}}
    with pytest.raises(InputError, match=f"instruments.b.address: a has this address.*{words}"):
        load_bench(written(instruments, {"x": CHANNELS["held"]}), for_procedures=False)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"table": "input", "registr": 0}, "registr: unknown key; did you mean 'register'"),
        ({"table": "input"}, r"register: this is required \(from 0"),
        ({"table": "coil", "register": 0, "type": "float32"}, "a coil is one bit"),
        ({"table": "input", "register": 65535, "type": "int32"}, "takes two registers"),
        ({"table": "input", "register": 0, "scale": 0}, "scale: must not be 0"),
        ({"table": "input", "register": 0, "sent_in": "Pa"}, "cannot be converted"),
    ],
)
def test_a_wrong_point_is_refused_with_its_line(keys, words):
    with pytest.raises(InputError, match=rf"line \d+: .*{words}"):
        load_bench(written({"m": module("COM3")}, {"x": keys | {"unit": "V"}}), False)
